"""The genetic algorithms, with a proved bound that is computed apart from them."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stvopt.methods.flows.fixed import solve_native
from stvopt.methods.registry import Job, best_known
from stvopt.methods.stochastic.state_plans import with_waits
from stvopt.network.instance import Instance
from stvopt.problems.requirements import is_fixed
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import meets
from stvopt.results.plan import Plan
from stvopt.results.proofs import CERTIFICATE, SOLVER
from stvopt.runtime.clock import Clock, Progress, start_up
from stvopt.runtime.errors import InputError, SizeLimitError
from stvopt.runtime.stops import INTERRUPTED
from stvopt.solvers.genetic.goals import ORDER, WEIGHTS, Goal
from stvopt.solvers.genetic.options import GeneticOptions
from stvopt.solvers.genetic.solve import evolve
from stvopt.solvers.genetic.states import some_states

_START_STATES = 10
# Shares of the time left: for a fixed network's bound, and for the start from the optima of states.
_BOUND_SHARE, _START_SHARE = 0.3, 0.25
# A random network's bound comes after the search, which leaves it this share of the time, up to some seconds.
_LATE_BOUND_SHARE, _LATE_BOUND_SECONDS = 0.1, 1.0


def solve_heuristic(job: Job) -> FlowResult:
    """Search, and bound each objective alone. All that the search learns of a bound is when to stop."""
    instance, goal, method, preset, options = job.instance, job.goal, job.method, job.preset, job.options
    clock, seed, progress = job.clock, job.seed, job.progress
    _check_options(instance, goal, options)
    objective, several = ",".join(goal.objectives), method == "mnga"
    proved: dict[str, FlowResult] = {}
    for name in goal.objectives:
        if is_fixed(instance, name):
            native = solve_native(instance, name, clock.part(_BOUND_SHARE / len(goal.objectives)))
            if native.status == "infeasible":
                return replace(native, objective=objective, method=method, seed=seed)
            proved[name] = native
    bounds = {name: found.bound for name, found in proved.items()}
    unbounded = [name for name in goal.objectives if name not in bounds]
    own_fitness, early = options.fitness is not None, _combined(goal, bounds)
    proves = not own_fitness and (len(goal.objectives) == 1 or goal.combine == WEIGHTS)
    if proves and early is not None and options.target is None:
        options = replace(options, target=early)

    def report(moment: Progress) -> None:
        if progress is not None:
            progress(replace(moment, bound=None if own_fitness else early))

    start = _state_optima(instance, goal, seed, clock.part(_START_SHARE)) if options.state_optima else []
    searching = clock.part()
    sums = len(goal.objectives) > 1 and goal.combine != ORDER and not own_fitness
    for _ in range(bool(unbounded) + sums):
        searching.limit -= min(_LATE_BOUND_SECONDS, _LATE_BOUND_SHARE * clock.remaining)
    result = evolve(
        instance,
        goal,
        preset=preset,
        options=options,
        seed=seed,
        clock=searching,
        start=start,
        progress=report,
    )
    if unbounded and result.plan is not None and result.stopped != INTERRUPTED:
        late = Clock(min(clock.remaining / (2 if sums else 1), _LATE_BOUND_SECONDS))
        proved |= _late_bounds(instance, unbounded, late)
        bounds |= {name: proved[name].bound if name in proved else None for name in unbounded}
    details = {"preset": preset, **result.details}
    details |= {"state_optima": len(start)} if options.state_optima else {}
    details |= {"own": options.own_parts} if options.own_parts else {}
    if several:
        details |= {"combine": goal.combine, "bounds": bounds}
        details |= {"weights": dict(zip(goal.objectives, goal.weights, strict=True))} if goal.weights else {}
    result = _judged(replace(result, method=method, details=details), goal, bounds)
    if sums and (result.front or result.status == "feasible") and result.stopped != INTERRUPTED:
        result = _with_weighted_sums(
            instance, result, goal, bounds, Clock(min(clock.remaining, _LATE_BOUND_SECONDS))
        )
    result = _with_proof(instance, result, goal, proved)
    return result if several else replace(result, values=None, stderrs=None)


def _check_options(instance: Instance, goal: Goal, options: GeneticOptions) -> None:
    if options.state_optima and any(is_fixed(instance, name) for name in goal.objectives):
        raise InputError(
            "this problem has one state, whose optimum would be the answer; drop --state-optima, or use "
            "--method auto."
        )


def _state_optima(instance: Instance, goal: Goal, seed: int, clock: Clock) -> list[Plan]:
    """The exact plans of the likeliest state and of some drawn ones, where these are feasible."""
    plans: dict[Plan | None, None] = {}
    with suppress(SizeLimitError, KeyboardInterrupt):
        for number, state in enumerate(some_states(instance, _START_STATES, np.random.default_rng(seed))):
            if clock.expired:
                break
            name = goal.objectives[number % len(goal.objectives)]
            plan = solve_native(state, name, clock.part(0.5)).plan
            plans[plan and with_waits(state, plan, False, instance.waiting)] = None
    return [plan for plan in plans if plan is not None]


def _late_bounds(instance: Instance, objectives: list[str], clock: Clock) -> dict[str, FlowResult]:
    proved: dict[str, FlowResult] = {}
    with suppress(KeyboardInterrupt):
        for number, name in enumerate(objectives):
            with suppress(SizeLimitError):
                proved[name] = best_known(instance, name, clock.part(1 / (len(objectives) - number)))
                if proved[name].stopped == INTERRUPTED:
                    break
    return proved


def _with_weighted_sums(
    instance: Instance, result: FlowResult, goal: Goal, bounds: dict[str, float | None], clock: Clock
) -> FlowResult:
    """A front gets its outer bound, and a weighted sum a bound that sees how its objectives conflict."""
    with start_up:
        from stvopt.methods.stochastic.outer_bound import outer_bound, weighted_bound

    with suppress(SizeLimitError, KeyboardInterrupt):
        if result.front is not None:
            return replace(
                result, details={**result.details, **outer_bound(instance, goal, result.front, bounds, clock)}
            )
        if (bound := weighted_bound(instance, goal, bounds, clock)) is not None:
            if not result.stderr and meets(result.value, bound):
                return replace(result, status="optimal", bound=result.value, stopped=None)
            return replace(result, bound=bound)
    return result


def _with_proof(
    instance: Instance, result: FlowResult, goal: Goal, proved: dict[str, FlowResult]
) -> FlowResult:
    """The weakest proof of the bounds that count, and the witness if one objective's is the result's."""
    if result.status == "infeasible":
        # The search's word needs a check of its own.
        with suppress(SizeLimitError):
            check = best_known(instance, goal.objectives[0], Clock(0))
            if check.status == "infeasible":
                return replace(result, proof=check.proof, _witness=check._witness)
        return replace(result, status="no-solution", bound=None)
    if result.bound is None:
        return result
    proof = SOLVER if any(found.proof == SOLVER for found in proved.values()) else CERTIFICATE
    alone = goal.combine != WEIGHTS and goal.objectives[0] in proved
    return replace(result, proof=proof, _witness=proved[goal.objectives[0]]._witness if alone else None)


def _combined(goal: Goal, bounds: dict[str, float | None]) -> float | None:
    """The bound on the result's value: that of the first objective, or the weighted sum of all."""
    known = [math.nan if (bound := bounds.get(name)) is None else bound for name in goal.objectives]
    if goal.combine != WEIGHTS:
        return bounds.get(goal.objectives[0])
    return None if math.isnan(total := goal.headline(goal.signed(known))) else total


def _judged(result: FlowResult, goal: Goal, bounds: dict[str, float | None]) -> FlowResult:
    """A plan is optimal, however objectives combine, if each that counts is exact and meets its own bound."""
    if result.status == "infeasible":
        return result
    result = replace(result, bound=_combined(goal, bounds))
    if result.value == math.inf:
        reason = "a unit may never reach a sink, so the expected makespan is infinite; give a deadline."
        unanswered = replace(
            result, plan=None, value=None, values=None, stderrs=None, front=None, reason=reason
        )
        return replace(unanswered, status="infeasible" if result.bound == math.inf else "no-solution")
    if result.values is None or result.stderrs is None:
        return result
    counted = [name for name, weight in zip(goal.objectives, goal.weights, strict=False) if weight]
    for name in counted or goal.objectives:
        if result.stderrs[name] or not meets(result.values[name], bounds.get(name)):
            return result
    return replace(result, status="optimal", bound=result.value, stopped=None)
