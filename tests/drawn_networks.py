"""Networks with every kind of piping, for the tests of diagrams, reports and the terminal."""

import random
from itertools import pairwise

from hen_pyomo import Flow, Network, Problem, Result, Split, Unit, load, pipe

AWKWARD_NAMES = ["<b>x</b>", "=1+1", "$a^^$", "[red]"]


def plain():
    """4sp with no splits."""
    problem = load("4sp")
    units = [
        Unit("E1", "H1", "C2", 2400),
        Unit("E2", "H1", "C1", 900),
        Unit("E3", "H2", "C1", 1200),
        Unit("R1", "Steam", "C1", 200),
        Unit("K1", "H2", "Water", 600),
    ]
    routes = {"H1": ["E1", "E2"], "H2": ["E3", "K1"], "C1": ["E2", "E3", "R1"], "C2": ["E1"]}
    return Result(problem, pipe(problem, units, routes))


def utilities_finish(streams, exchangers, routes, **keys):
    """The given matches, and a heater or cooler at the end of each stream."""
    problem = Problem(
        dt_min=1,
        temperature_unit="degC",
        streams=[{"name": n, "t_in": a, "t_out": b, "cp": cp, "h": 1} for n, a, b, cp in streams],
        cost={"exchanger": {"coefficient": 1000, "exponent": 0.6}},
        **{
            "utilities": [
                {"name": "Oil", "kind": "hot", "t_in": 600, "t_out": 550, "h": 1, "price": 80},
                {"name": "Air", "kind": "cold", "t_in": 0, "t_out": 10, "h": 1, "price": 10},
            ],
            **keys,
        },
    )
    units, routes = list(exchangers), dict(routes)
    for number, stream in enumerate(problem.streams, 1):
        left = stream.duty - sum(u.duty for u in exchangers if stream.name in (u.hot, u.cold))
        if stream.kind == "hot":
            units.append(Unit(f"K{number}", stream.name, problem.cold_utilities[-1].name, left))
        else:
            units.append(Unit(f"R{number}", problem.hot_utilities[-1].name, stream.name, left))
        routes[stream.name] = [*routes.get(stream.name, ()), units[-1].name]
    return Result(problem, pipe(problem, units, routes))


def nested():
    """A split inside a split, a bypass, and a mixer that feeds a splitter."""
    streams = [("H1", 400, 100, 20), ("H2", 380, 120, 10), ("C1", 30, 250, 20), ("C2", 50, 200, 9)]
    pairs = ["H1 C1", "H1 C2", "H1 C1", "H1 C2", "H2 C1", "H2 C1"]
    units = [Unit(f"E{k}", *pair.split(), 200 + 30 * k) for k, pair in enumerate(pairs, 1)]
    routes = {
        "H1": [Split([(0.6, [Split([(0.5, ["E1"]), (0.5, ["E2"])]), "E3"]), (0.4, ["E4"])])],
        "H2": [Split([(0.8, ["E5"]), (0.2, [])]), Split([(0.7, ["E6"]), (0.3, [])])],
        "C1": [Split([(0.3, ["E6"]), (0.7, ["E3"])]), Split([(0.45, ["E5"]), (0.55, ["E1"])])],
        "C2": ["E4", "E2"],
    }
    return utilities_finish(streams, units, routes, name="nested")


def conflicting():
    """Both streams meet E1 first, so the two matches cannot both be straight."""
    units = [Unit("E1", "H", "C", 300), Unit("E2", "H", "C", 200)]
    routes = {"H": ["E1", "E2"], "C": ["E1", "E2"]}
    return utilities_finish([("H", 400, 100, 10), ("C", 30, 200, 10)], units, routes)


def repiped(result, **outlets):
    """The same units, with other outlets for the named places; `E1_hot` is `E1.hot`."""
    outlets = {source.replace("_", "."): targets for source, targets in outlets.items()}
    flows = [flow for flow in result.network.flows if flow.source not in outlets]
    flows += [Flow(source, *outlet) for source, row in outlets.items() for outlet in row.items()]
    return Result(result.problem, Network(result.network.units, flows))


def tangled():
    """A cross-flow between the branches of H, and a recycle round E1 and E2 on C."""
    units = [Unit(f"E{k}", "H", "C", 100 * k) for k in range(1, 5)]
    routes = {
        "H": [Split([(0.5, ["E1", "E2"]), (0.5, ["E3", "E4"])])],
        "C": ["E4", "E2", "E1", "E3"],
    }
    result = utilities_finish([("H", 400, 100, 10), ("C", 30, 200, 10)], units, routes)
    return repiped(
        result,
        E1_hot={"E2.hot": 0.7, "E4.hot": 0.3},
        E1_cold={"E3.cold": 0.8, "E2.cold": 0.2},
    )


def blended():
    """Two hot streams mix, pass one exchanger, and part again."""
    streams = [("H1", 400, 100, 10), ("H2", 300, 100, 30), ("C", 30, 250, 20)]
    units = [Unit("E1", "H1", "C", 2000)]
    routes = {"H1": ["E1"], "C": ["E1"]}
    result = utilities_finish(streams, units, routes, mixable=[["H1", "H2"]])
    units = [*units, Unit("K1", "H1", "Air", 1750), Unit("K2", "H2", "Air", 5250)]
    network = Network([*units, result.network.units[-1]], result.network.flows)
    return repiped(
        Result(result.problem, network), H2={"E1.hot": 1}, E1_hot={"K1.hot": 0.25, "K2.hot": 0.75}
    )


def hot_into_cold():
    """dong-1-all with no exchanger: every target is a blend of hot and cold supplies."""
    for_h1 = 10 * (370 - 353) / (410 - 353)  # The cp of C1 that warms C2 to the target of H1.
    outlets = {
        "H1": {"C1": 10},
        "H2": {"C2": 6.5, "R1.cold": 5, "K1.hot": 8.5},
        "C1": {"C2": 6.5, "H1": for_h1, "H2": 8.5 - for_h1},
        "C2": {"H1": 10 - for_h1, "H2": 3 + for_h1},
        "R1.cold": {"C1": 5},
        "K1.hot": {"H2": 8.5},
    }
    flows = [
        Flow(source, target, cp / sum(row.values()))
        for source, row in outlets.items()
        for target, cp in row.items()
    ]
    units = [Unit("R1", "Steam", "H2", 300), Unit("K1", "H2", "Water", 1989)]
    return Result(load("dong-1-all"), Network(units, flows))


def awkward():
    """Names that mean something to HTML, spreadsheets, mathtext or Rich."""
    page, formula, maths, markup = AWKWARD_NAMES
    utilities = [
        {"name": markup, "kind": "hot", "t_in": 600, "t_out": 550, "h": 1, "price": 80},
        {"name": "#N/A", "kind": "cold", "t_in": 0, "t_out": 10, "h": 1, "price": 10},
    ]
    return utilities_finish(
        [(page, 400, 100, 10), (formula, 30, 200, 10)],
        [Unit(maths, page, formula, 1000)],
        {page: [maths], formula: [maths]},
        name="</title><script>alert(1)</script>",
        assumptions=["=2+2 <i>assumed</i>"],
        utilities=utilities,
    )


def two_steams():
    """A choice of utilities, so that each heater must name its own."""
    utilities = [
        {"name": name, "kind": kind, "t_in": t, "t_out": t, "h": 1, "price": 10}
        for name, kind, t in [
            ("Low-pressure steam from the let-down station", "hot", 150),
            ("HP steam", "hot", 250),
            ("Air", "cold", 20),
        ]
    ]
    units = [Unit("E1", "H", "C", 300), Unit("First heater", utilities[0]["name"], "C", 500)]
    streams = [("H", 120, 40, 10), ("C", 30, 200, 10)]
    routes = {"H": ["E1"], "C": ["E1", "First heater"]}
    return utilities_finish(streams, units, routes, utilities=utilities)


def at_random(seed, count, *, matches=None, name="{kind}{number}", ordered=True):
    """`count` streams with random matches, nested splits and bypasses."""
    draw = random.Random(seed)
    hot = [name.format(kind="H", number=k + 1) for k in range((count + 1) // 2)]
    cold = [name.format(kind="C", number=k + 1) for k in range(count // 2)]
    streams = [(n, draw.uniform(450, 500), 100, draw.uniform(50, 90)) for n in hot]
    streams += [(n, draw.uniform(20, 60), 400, draw.uniform(50, 90)) for n in cold]
    units = [
        Unit(f"E{k + 1}", draw.choice(hot), draw.choice(cold), draw.uniform(5, 500))
        for k in range(count if matches is None else matches)
    ]

    def route(names):
        if len(names) < 2:
            return [Split([(3, names), (1, [])])] if names and draw.random() < 0.1 else names
        cut = draw.randrange(1, len(names))
        parts = route(names[:cut]), route(names[cut:])
        if draw.random() < 0.35:
            return [Split([(draw.uniform(1, 2), part) for part in parts])]
        return [*parts[0], *parts[1]]

    routes = {}
    for stream in (*hot, *cold):
        names = [unit.name for unit in units if stream in (unit.hot, unit.cold)]
        if not ordered:
            draw.shuffle(names)
        routes[stream] = route(names if stream in hot else names[::-1])
    return utilities_finish(streams, units, routes)


def any_graph(seed):
    """Mixable streams piped at random: cross-flows, recycles, hot into cold. Seldom valid."""
    draw = random.Random(seed)
    problem = load("dong-1-all")
    pairs = [("H1", "C1"), ("H2", "C2"), ("Steam", "C1"), ("H2", "Water")]
    units = [Unit(f"E{k}", *draw.choice(pairs), 50) for k in range(draw.randint(0, 5))]
    sides = [u.hot_side for u in units if u.hot != "Steam"]
    sides += [u.cold_side for u in units if u.cold != "Water"]
    places = [*problem.stream, *sides]
    draw.shuffle(sides)
    ends = draw.sample(list(problem.stream), 4)
    outlets = {}
    for k, (supply, end) in enumerate(zip(problem.stream, ends, strict=True)):
        for source, target in pairwise([supply, *sides[k::4], end]):
            outlets[source] = [target, *draw.sample(places, draw.choice([0, 0, 0, 1, 2]))]
    flows = [Flow(source, x, 1 / len(row)) for source, row in outlets.items() for x in row]
    return Result(problem, Network(units, flows))
