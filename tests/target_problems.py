"""Small problems, written out or drawn at random, for the tests of targets and layouts."""

from hypothesis import strategies as st

import hen_pyomo as hen


def stream(name, t_in, t_out, cp, **more):
    return {"name": name, "t_in": t_in, "t_out": t_out, "cp": cp, "h": 1} | more


def latent(name, kind, level, duty):
    return {"name": name, "kind": kind, "t_in": level, "t_out": level, "duty": duty, "h": 1}


def utility(name, kind, t_in, t_out=None, price=1):
    t_out = t_in if t_out is None else t_out
    return {"name": name, "kind": kind, "t_in": t_in, "t_out": t_out, "price": price, "h": 1}


AMPLE = (utility("steam", "hot", 400, price=100), utility("brine", "cold", -40, price=10))


def plant(*streams, **more):
    cost = {"exchanger": {"fixed": 100, "coefficient": 50, "exponent": 0.8}}
    usual = {"temperature_unit": "degC", "dt_min": 10, "utilities": AMPLE, "cost": cost}
    return hen.Problem(streams=streams, **usual | more)


@st.composite
def plants(draw):
    """Sensible, latent, segmented and soft streams, on a coarse grid so that levels coincide."""
    streams = []
    for number in range(draw(st.integers(2, 6))):
        kind = ("hot", "cold")[number % 2]
        levels = draw(st.lists(st.integers(2, 20), min_size=2, max_size=4))
        first, *rest = sorted((10 * level for level in levels), reverse=kind == "hot")
        streams.append(
            {
                "name": f"S{number}",
                "kind": kind,
                "t_in": first,
                "segments": [{"t_out": end, "duty": draw(st.integers(10, 500))} for end in rest],
                "h": 1,
                "soft": draw(st.sampled_from([False, False, False, True])),
                "dt_contribution": draw(st.sampled_from([None, None, 2.5, 15])),
            }
        )
    return plant(*streams)
