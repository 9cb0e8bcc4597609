"""One plan for a random network: by the extensive form, or by the NGA and then whatever proof is in reach."""

from contextlib import suppress
from dataclasses import replace

from stvopt.expansion.stochastic.problem import stochastic_problem
from stvopt.methods.flows.heuristic import solve_heuristic
from stvopt.methods.registry import Job
from stvopt.methods.stochastic.extensive import is_small, solve_exact
from stvopt.methods.stochastic.horizon import with_horizon
from stvopt.network.instance import Instance
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import meets
from stvopt.runtime.clock import Clock
from stvopt.runtime.stops import INTERRUPTED
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation
from stvopt.solvers.genetic.goals import Goal

# Above so many cells, it is not worth counting those that units can reach.
_SURELY_LARGE = 50_000


def solve_auto(job: Job) -> FlowResult:
    """On a small network, ``auto`` gives the NGA half the time at most, and the extensive form the rest."""
    small = _is_small(job.instance, job.objective, job.clock)
    found = solve_heuristic(replace(job, method="nga", clock=job.clock.part(0.5 if small else 1.0)))
    if small and found.status == "feasible" and found.stopped != INTERRUPTED:
        with suppress(KeyboardInterrupt):
            return _better_of(found, solve_exact(replace(job, start=found.plan)), job.goal)
    return found


def _is_small(instance: Instance, objective: str, clock: Clock) -> bool:
    if len(instance.arcs) * (instance.deadline or instance.horizon) > _SURELY_LARGE:
        return False
    problem = stochastic_problem(with_horizon(instance, clock), objective)
    return not problem.why_stranded and is_small(LagrangianRelaxation(problem))


def _better_of(found: FlowResult, exact: FlowResult, goal: Goal) -> FlowResult:
    """The better plan, with the tighter bound. A tie goes to the NGA's, which has a history."""
    sign, ours, theirs = goal.headline_sign, found.value, exact.value
    gained = (
        ours is not None and theirs is not None and sign * theirs < sign * ours and not meets(theirs, ours)
    )
    if exact.status == "optimal":
        tied = meets(ours, theirs) and not found.stderr
        return replace(found, status="optimal", bound=ours, stopped=None) if tied else exact
    bounds = [result.bound for result in (found, exact) if result.bound is not None]
    best = exact if gained and not exact.stderr else found
    return replace(best, bound=max(bounds, key=lambda bound: sign * bound, default=None))
