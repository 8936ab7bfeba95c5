"""Whether every target temperature can be reached at all."""

from hen_pyomo.errors import InfeasibleError
from hen_pyomo.problem import Problem


def check_reachable(problem: Problem) -> None:
    """Raise `InfeasibleError` naming a stream whose target nothing is hot or cold enough for."""
    for stream in problem.streams:
        if stream.soft or len(problem.group[stream.name]) > 1:
            continue
        sign = 1 if stream.kind == "cold" else -1
        if not any(
            sign * (other.t_in - stream.t_out) >= problem.approach(stream.name, name) - 1e-9
            for name, other in problem.medium.items()
            if other.kind != stream.kind and problem.allows(stream.name, name)
        ):
            needed = stream.t_out + sign * (problem.contribution(stream.name) + problem.dt_min / 2)
            kind, way = ("hot", "above") if stream.kind == "cold" else ("cold", "below")
            raise InfeasibleError(
                f"nothing can bring {stream.name} to {problem.shown(stream.t_out):g} "
                f"{problem.degrees}; add a {kind} utility at or {way} "
                f"{problem.shown(needed):g} {problem.degrees}"
            )
