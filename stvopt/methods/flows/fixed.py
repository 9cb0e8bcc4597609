"""Flows in which nobody queues: fixed times, and capacities that are fixed or priced as risk."""

from dataclasses import replace

from stvopt.evaluation.plans.evaluate import evaluate
from stvopt.network.instance import Instance
from stvopt.problems.objectives import EXPECTED_FLOW, MAKESPAN, SAFETY, TOTAL_RISK, TOTAL_TIME
from stvopt.problems.requirements import is_fixed as is_fixed
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import meets
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, start_up
from stvopt.runtime.errors import SolverError
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT


def solve_native(instance: Instance, objective: str, clock: Clock, trace: bool = False) -> FlowResult:
    with start_up:
        from stvopt.solvers import flows

    left = clock.remaining
    if objective in (SAFETY, TOTAL_RISK):
        return flows.sescape(instance, objective, trace=trace, time_limit=left)
    if objective == MAKESPAN:
        return flows.least_makespan(instance, time_limit=left)
    if objective in instance.criteria:
        return flows.least_cost(instance, objective, time_limit=left)
    return _restated(flows.least_total_time(instance, time_limit=left), instance, objective)


def solve_linear(instance: Instance, objective: str, clock: Clock, progress: OnProgress | None) -> FlowResult:
    """Solve the Pyomo model of any objective but safety."""
    with start_up:
        from stvopt.models.backend import highs, plans
        from stvopt.models.flows import linear

    modelled = TOTAL_TIME if objective == EXPECTED_FLOW else objective
    result = FlowResult(status="no-solution", objective=modelled, method="exact", stopped=TIME_LIMIT)
    if objective == MAKESPAN:
        # A known plan gives the MILP its horizon, and is the answer if the solve is cut short.
        start = solve_native(instance, objective, clock)
        if start.value is None:
            return replace(start, method="exact")
        instance = instance.replace(deadline=int(start.value))
        result = replace(result, status="feasible", plan=start.plan, value=start.value)
    try:
        model = linear.build(instance, modelled, objective == MAKESPAN, clock)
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
    native = solve_native(instance, objective, clock)
    if native.plan is not None:
        raise SolverError("HiGHS calls a feasible instance infeasible; use --method native.")
    return replace(native, status="infeasible", method="exact", bound=None, stopped=None)


def _restated(result: FlowResult, instance: Instance, objective: str) -> FlowResult:
    """When nothing is random, every valid plan saves everyone: any is optimal for the expected flow."""
    if objective != EXPECTED_FLOW:
        return result
    everyone = float(instance.total_units)
    if result.plan is None:
        return replace(result, objective=objective, bound=None if result.status == "infeasible" else everyone)
    return replace(result, objective=objective, status="optimal", value=everyone, bound=everyone)
