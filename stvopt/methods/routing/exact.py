"""Hands the routing models to HiGHS."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from stvopt.models.backend import highs
from stvopt.models.routing.conservation import Occupancy
from stvopt.problems.routing import RoutingProblem
from stvopt.results.policy import Choices
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime
from stvopt.runtime.errors import InputError, SolverError
from stvopt.runtime.stops import INTERRUPTED, SOLVER_ERROR, TIME_LIMIT


def lp_policy(
    problem: RoutingProblem, weights: Mapping[str, float], clock: Clock, progress: OnProgress | None
) -> Choices | None:
    """A traveller sets out from every cell that matters, so a vertex of the LP has one arc in each."""
    occupancy = Occupancy(problem, problem.needed_cells(), clock)
    solution = solved(occupancy.minimising(weights), clock, progress)
    raise_if_stopped(solution)
    return choices_of(occupancy, solution)


def solved(model: Any, clock: Clock, progress: OnProgress | None) -> highs.Solution:
    """Numbers that HiGHS cannot take count as its failure, since the callers have another way."""
    with suppress(InputError, SolverError):
        return highs.solve(model, time_limit=clock.remaining, progress=progress)
    return highs.Solution("no-solution", stopped=SOLVER_ERROR)


def raise_if_stopped(solution: highs.Solution) -> None:
    if solution.stopped == INTERRUPTED:
        raise KeyboardInterrupt
    if solution.stopped == TIME_LIMIT:
        raise OutOfTime


def choices_of(occupancy: Occupancy, solution: highs.Solution) -> Choices | None:
    """None if there is no solution, or if HiGHS's tolerances let it split the traveller."""
    with suppress(InputError):
        return None if solution.x is None else occupancy.choices(occupancy.model)
    return None
