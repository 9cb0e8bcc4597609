"""``auto`` on a random network, and the referee's bound: every search that suits, on one incumbent."""

from contextlib import suppress
from dataclasses import replace

from stvopt.expansion.stochastic.problem import stochastic_problem
from stvopt.methods.flows.heuristic import solve_heuristic
from stvopt.methods.registry import Job
from stvopt.methods.stochastic import extensive
from stvopt.methods.stochastic.direct import direct_plan
from stvopt.methods.stochastic.horizon import with_horizon
from stvopt.methods.stochastic.improve import Improver
from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.results.flow_result import FlowResult
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import SizeLimitError, SolverError
from stvopt.runtime.stops import INTERRUPTED
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation

# Where the exact search suits, it gets this share of the time.
_EXACT_SHARE = 0.9
# The multipliers' ascent goes on while its rounds add this share of the bound.
_TOLERANCE = 2e-6


def solve_auto(job: Job) -> FlowResult:
    try:
        return search(job, plans=True)
    except SizeLimitError:
        if job.instance.deadline is not None:
            raise
        # The NGA needs no horizon.
        return solve_heuristic(replace(job, method="nga"))


def search(job: Job, plans: bool) -> FlowResult:
    """The best plan and the tightest bound that the clock allows; without ``plans``, only the bound."""
    clock = job.clock
    problem = stochastic_problem(with_horizon(job.instance, clock), job.objective)
    if isinstance(first := direct_plan(problem), FlowResult):
        return first
    incumbent = Incumbent(job.instance, problem, clock, job.seed, job.progress)
    details: dict[str, int] = {}
    try:
        if plans:
            incumbent.hold(first)
        improver = Improver(incumbent, LagrangianRelaxation(problem, _TOLERANCE), plans)
        stopped = _take_turns(improver, job, clock, details)
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    if not plans:
        return incumbent.bound_result(stopped)
    return incumbent.result("auto", stopped, details)


def _take_turns(improver: Improver, job: Job, clock: Clock, details: dict[str, int]) -> str | None:
    incumbent, relaxation, stopped = improver.incumbent, improver.relaxation, None
    improver.begin(clock)
    if not incumbent.is_proved and not clock.expired and extensive.suits(relaxation):
        if job.start is not None:
            incumbent.offer(job.start)
        with suppress(SizeLimitError, SolverError):
            stopped, found = extensive.search(
                incumbent, improver.sparing(clock).part(_EXACT_SHARE), relaxation
            )
            details |= found
        if stopped == INTERRUPTED:
            return stopped
    return improver.run(clock)
