"""Flows in which nobody queues: fixed times, and capacities that are fixed or priced as risk."""

from dataclasses import replace

from stvopt.evaluation.plans.evaluate import evaluate
from stvopt.methods.registry import Job
from stvopt.network.instance import Instance
from stvopt.problems.objectives import (
    TOTAL_TIME,
    Measure,
    objective_of,
)
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import meets
from stvopt.runtime.clock import Clock, OutOfTime, start_up
from stvopt.runtime.errors import SolverError
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT


def native(job: Job) -> FlowResult:
    return solve_native(job.instance, job.objective, job.clock, job.trace)


def solve_native(instance: Instance, objective: str, clock: Clock, trace: bool = False) -> FlowResult:
    with start_up:
        from stvopt.solvers.flows.solve import least

    result = least(instance, _modelled(instance, objective), Clock(clock.remaining), trace)
    return _restated(result, instance, objective)


def solve_linear(job: Job) -> FlowResult:
    """Solve the Pyomo model of any objective but safety."""
    with start_up:
        from stvopt.models.backend import highs, plans
        from stvopt.models.flows import linear

    instance, objective, clock, progress = job.instance, job.objective, job.clock, job.progress
    modelled, is_milp = _modelled(instance, objective), objective_of(instance, objective).worst
    result = FlowResult(status="no-solution", objective=modelled, method="exact", stopped=TIME_LIMIT)
    if is_milp:
        # A known plan gives the MILP its horizon, and is the answer if the solve is cut short.
        start = solve_native(instance, objective, clock)
        if start.value is None:
            return replace(start, method="exact")
        instance = instance.replace(deadline=int(start.value))
        result = replace(result, status="feasible", plan=start.plan, value=start.value)
    try:
        model = linear.build(instance, modelled, is_milp, clock)
        solution = highs.solve(model, time_limit=clock.remaining, progress=progress)
    except OutOfTime:
        solution = highs.Solution("no-solution", stopped=TIME_LIMIT)
    except KeyboardInterrupt:
        solution = highs.Solution("no-solution", stopped=INTERRUPTED)
    if solution.status == "infeasible":
        return _explained(instance, objective, clock)
    result = replace(result, bound=solution.bound, stopped=solution.stopped)
    if solution.status == "optimal":
        plan = plans.plan_from(model)
        checked = evaluate(instance, plan, modelled)
        if checked.violations:
            raise SolverError(f"HiGHS's plan is not valid: {checked.violations[0].message}")
        result = replace(result, status="feasible", plan=plan, value=checked.value)
    if meets(result.value, result.bound):
        result = replace(result, status="optimal", bound=result.value)
    return _restated(result, instance, objective)


def _explained(instance: Instance, objective: str, clock: Clock) -> FlowResult:
    found = solve_native(instance, objective, clock)
    if found.plan is not None:
        raise SolverError("HiGHS calls a feasible instance infeasible; use --method native.")
    return replace(found, status="infeasible", method="exact", bound=None, stopped=None)


def _modelled(instance: Instance, objective: str) -> str:
    """When nothing is random, every valid plan saves everyone: any is optimal for the expected flow."""
    return TOTAL_TIME if objective_of(instance, objective).measure is Measure.SAFE else objective


def _restated(result: FlowResult, instance: Instance, objective: str) -> FlowResult:
    if result.objective == objective:
        return result
    everyone = float(instance.total_units)
    if result.plan is None:
        return replace(result, objective=objective, bound=None if result.status == "infeasible" else everyone)
    return replace(result, objective=objective, status="optimal", value=everyone, bound=everyone)
