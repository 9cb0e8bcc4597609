"""``--method exact`` on a random network: the search that suits its size, or else a plan and a bound."""

import math
from dataclasses import replace

import numpy as np

from stvopt.expansion.stochastic.groups import splits_into_groups
from stvopt.expansion.stochastic.problem import StochasticProblem, stochastic_problem
from stvopt.expansion.stochastic.route_space import RouteSpace
from stvopt.methods.registry import Job
from stvopt.methods.stochastic.branch_and_price import BranchAndPrice
from stvopt.methods.stochastic.certify import certify
from stvopt.methods.stochastic.direct import direct_plan
from stvopt.methods.stochastic.horizon import with_horizon
from stvopt.methods.stochastic.improve import improve
from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.methods.stochastic.route_listing import RouteListing
from stvopt.results.flow_result import FlowResult
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock, OutOfTime
from stvopt.runtime.errors import SolverError
from stvopt.runtime.limits import current_cell_limit
from stvopt.runtime.stops import INTERRUPTED, SIZE_LIMIT, SOLVER_ERROR, TIME_LIMIT
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation

# Routes are listed on networks with this small a share of the cell limit: 4,000 cells by default.
_SHARE_OF_CELLS = 5000
# The orders of more units than this are seldom few enough to try, unless they come in a few groups.
_FEW_UNITS, _FEW_GROUPS = 24, 4
# Listing is the quicker way for so few units.
_HANDFUL = 6
# The multipliers' ascent goes on while its rounds add this share of the bound.
_TOLERANCE = 1e-5
_SECONDS_FOR_A_START, _SECONDS_WITHOUT_SEARCH = 3.0, 60.0


def solve_exact(job: Job) -> FlowResult:
    """The best plan found with a proved bound, ``optimal`` if they meet."""
    clock = job.clock
    problem = stochastic_problem(with_horizon(job.instance, clock), job.objective)
    if isinstance(first := direct_plan(problem), FlowResult):
        return replace(first, method="exact")
    incumbent = Incumbent(job.instance, problem, clock, job.seed, job.progress)
    relaxation = LagrangianRelaxation(problem, _TOLERANCE)
    for plan in filter(None, (job.start, first)):
        incumbent.consider(plan)
    if _can_list(relaxation) or splits_into_groups(problem):
        return incumbent.result("exact", *search(incumbent, clock, relaxation))
    clock = _at_most(clock, _SECONDS_WITHOUT_SEARCH) if math.isinf(clock.limit) else clock
    stopped = improve(incumbent, clock, relaxation)
    result = incumbent.result("exact", stopped if stopped == INTERRUPTED else SIZE_LIMIT, {})
    return (
        result
        if result.status == "optimal"
        else replace(result, reason=_cost_in_words(problem, relaxation.cells))
    )


def _at_most(clock: Clock, seconds: float) -> Clock:
    short = clock.part()
    short.limit = min(short.limit, short.elapsed + seconds)
    return short


def _can_list(relaxation: LagrangianRelaxation) -> bool:
    return relaxation.cells <= current_cell_limit() // _SHARE_OF_CELLS


def suits(relaxation: LagrangianRelaxation) -> bool:
    """Whether `search` is likely to be the best use of some seconds."""
    units = relaxation.problem.units
    few = units.sum() <= _FEW_UNITS or len(units) <= _FEW_GROUPS
    return (few and _can_list(relaxation)) or splits_into_groups(relaxation.problem)


def search(
    incumbent: Incumbent, clock: Clock, relaxation: LagrangianRelaxation
) -> tuple[str, dict[str, int]]:
    """Better the incumbent's plan and bound. Returns why it stopped, if they do not meet, and details."""
    space, searches = RouteSpace(incumbent.problem), list[RouteListing | BranchAndPrice]()
    stopped, listable = SIZE_LIMIT, _can_list(relaxation)
    try:
        certify(incumbent, relaxation)
        if not listable:
            # Good first multipliers and a good plan spare the tree much work.
            relaxation.ascend(_at_most(clock.part(0.2), _SECONDS_FOR_A_START))
            certify(incumbent, relaxation)
            if improve(incumbent, _at_most(clock.part(0.4), _SECONDS_FOR_A_START), relaxation) == INTERRUPTED:
                raise KeyboardInterrupt
        elif incumbent.is_open:
            relaxation.ascend(clock.part(0.25))
            certify(incumbent, relaxation)
        crowd = incumbent.problem.units.sum() > _HANDFUL
        if incumbent.is_open and splits_into_groups(incumbent.problem) and (crowd or not listable):
            incumbent.stage = "Branch and price"
            turn = clock.part(0.6 if listable else 1.0)
            searches.append(tree := BranchAndPrice(incumbent, space, _dues(relaxation), turn))
            stopped = tree.run()
        if incumbent.is_open and listable:
            incumbent.stage = "Extensive form"
            searches.append(listing := RouteListing(incumbent, space, clock))
            listing.run(relaxation.floor_with)
            stopped = listing.stopped
    except OutOfTime:
        stopped = TIME_LIMIT
    except SolverError:
        stopped = SOLVER_ERROR
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    return stopped, {name: count for each in searches for name, count in each.details.items()}


def _dues(relaxation: LagrangianRelaxation) -> Floats:
    """What the relaxation charges a unit of each entry for being blocked, by step and arc."""
    _, subsidies, weights, _ = relaxation.best
    if not len(subsidies):
        return np.zeros((len(relaxation.groups), *relaxation.ptr.shape))
    return np.asarray((subsidies * weights)[relaxation.groups][:, relaxation.ptr])


def _cost_in_words(problem: StochasticProblem, cells: int) -> str:
    draws = sum(
        int(np.count_nonzero(table.end - table.first > 1)) for table in (problem.time, problem.capacity)
    )
    return (
        "too large for an exact search, so this is the best plan and bound that other means gave. The cost "
        f"grows with the (arc, step) cells within reach ({cells:,}), the random draws ({draws:,}), and the "
        f"orders of the units ({problem.instance.total_units:,}, in groups of up to {problem.units.max():,}"
        f"). Routes are listed for up to {current_cell_limit() // _SHARE_OF_CELLS:,} cells; an earlier "
        "deadline gives fewer. Larger networks need small groups, no waiting, and only a few random times."
    )
