"""``--method exact`` on a random network: the search that suits its size, or else a plan and a bound."""

import math
from dataclasses import replace

import numpy as np

from stvopt.expansion.stochastic.problem import StochasticProblem, stochastic_problem
from stvopt.expansion.stochastic.route_space import RouteSpace
from stvopt.methods.registry import Job
from stvopt.methods.stochastic.certify import certify
from stvopt.methods.stochastic.direct import direct_plan
from stvopt.methods.stochastic.horizon import with_horizon
from stvopt.methods.stochastic.improve import improve
from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.methods.stochastic.route_listing import RouteListing
from stvopt.results.flow_result import FlowResult
from stvopt.runtime.clock import Clock, OutOfTime
from stvopt.runtime.errors import SolverError
from stvopt.runtime.limits import current_cell_limit
from stvopt.runtime.stops import INTERRUPTED, SIZE_LIMIT, SOLVER_ERROR, TIME_LIMIT
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation

# Routes are listed on networks with this small a share of the cell limit: 4,000 cells by default.
_SHARE_OF_CELLS = 5000
# The orders of more units than this are seldom few enough to try, unless they come in a few groups.
_FEW_UNITS, _FEW_GROUPS = 24, 4
_SECONDS_WITHOUT_SEARCH = 60.0


def solve_exact(job: Job) -> FlowResult:
    """The best plan found with a proved bound, ``optimal`` if they meet."""
    clock = job.clock
    problem = stochastic_problem(with_horizon(job.instance, clock), job.objective)
    if isinstance(first := direct_plan(problem), FlowResult):
        return replace(first, method="exact")
    incumbent, relaxation = (
        Incumbent(job.instance, problem, clock, job.seed, job.progress),
        LagrangianRelaxation(problem),
    )
    for plan in filter(None, (job.start, first)):
        incumbent.consider(plan)
    if _can_list(relaxation):
        return incumbent.result("exact", *search(incumbent, clock, relaxation))
    if math.isinf(clock.limit):
        clock = Clock(_SECONDS_WITHOUT_SEARCH)
    stopped = improve(incumbent, incumbent.sparing(clock), relaxation)
    result = incumbent.result("exact", stopped if stopped == INTERRUPTED else SIZE_LIMIT, {})
    return (
        result
        if result.status == "optimal"
        else replace(result, reason=_cost_in_words(problem, relaxation.cells))
    )


def _can_list(relaxation: LagrangianRelaxation) -> bool:
    return relaxation.cells <= current_cell_limit() // _SHARE_OF_CELLS


def suits(relaxation: LagrangianRelaxation) -> bool:
    """Whether `search` is likely to be the best use of some seconds."""
    units = relaxation.problem.units
    return _can_list(relaxation) and (units.sum() <= _FEW_UNITS or len(units) <= _FEW_GROUPS)


def search(
    incumbent: Incumbent, clock: Clock, relaxation: LagrangianRelaxation
) -> tuple[str, dict[str, int]]:
    """Better the incumbent's plan and bound. Returns why it stopped, if they do not meet, and details."""
    incumbent.stage = "Extensive form"
    listing = RouteListing(incumbent, RouteSpace(incumbent.problem), clock)
    try:
        certify(incumbent, relaxation)
        if incumbent.is_open:
            relaxation.ascend(clock.part(0.25))
            certify(incumbent, relaxation)
            listing.run(relaxation.floor_with)
        stopped = listing.stopped
    except OutOfTime:
        stopped = TIME_LIMIT
    except SolverError:
        stopped = SOLVER_ERROR
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    return stopped, listing.details


def _cost_in_words(problem: StochasticProblem, cells: int) -> str:
    draws = sum(
        int(np.count_nonzero(table.end - table.first > 1)) for table in (problem.time, problem.capacity)
    )
    return (
        "too large for an exact search, so this is the best plan and bound that other means gave. The cost "
        f"grows with the (arc, step) cells within reach ({cells:,}), the random draws ({draws:,}), and the "
        f"orders of the units ({problem.instance.total_units:,}, in groups of up to {problem.units.max():,}"
        f"). Routes are listed for up to {current_cell_limit() // _SHARE_OF_CELLS:,} cells; an earlier "
        "deadline gives fewer."
    )
