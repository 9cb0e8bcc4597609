"""One plan for a random network: by the extensive form, or by the NGA and then whatever proof is in reach."""

from contextlib import suppress
from dataclasses import replace

from stvopt.methods.heuristic import solve_heuristic
from stvopt.network.flow_result import FlowResult
from stvopt.network.instance import Instance
from stvopt.runtime.clock import Clock, OnProgress
from stvopt.runtime.errors import SizeLimitError
from stvopt.solvers.genetic.goals import Goal
from stvopt.solvers.genetic.options import DEFAULT, GeneticOptions


def solve_uncertain(
    instance: Instance, objective: str, method: str, clock: Clock, seed: int, progress: OnProgress | None
) -> FlowResult:
    """``auto`` gives the extensive form the time that is left, if the NGA stalls short of its bound."""
    from stvopt.methods.extensive import solve_random

    if method == "exact":
        return solve_random(instance, objective, clock=clock, start=None, seed=seed, progress=progress)
    goal, options = Goal((objective,)), GeneticOptions()
    result = solve_heuristic(
        instance, goal, "nga", preset=DEFAULT, options=options, clock=clock, seed=seed, progress=progress
    )
    if result.status != "feasible" or result.stopped != "stall" or result.stderr:
        return result
    with suppress(SizeLimitError, KeyboardInterrupt):
        exact = solve_random(
            instance, objective, clock=clock, start=result.plan, seed=seed, progress=progress
        )
        return _better_of(result, exact, goal)
    return result


def _better_of(found: FlowResult, exact: FlowResult, goal: Goal) -> FlowResult:
    if exact.status == "optimal":
        return exact
    sign = goal.headline_sign
    bounds = [result.bound for result in (found, exact) if result.bound is not None]
    if exact.value is not None and found.value is not None and not exact.stderr:
        found = exact if sign * exact.value < sign * found.value else found
    return replace(found, bound=max(bounds, key=lambda bound: sign * bound, default=None))
