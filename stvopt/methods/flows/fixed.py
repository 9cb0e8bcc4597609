"""Flows in which nobody queues: fixed times, and capacities that are fixed or priced as risk."""

from contextlib import suppress
from dataclasses import replace

from stvopt.evaluation.plans.evaluate import evaluate
from stvopt.expansion.graph import expand
from stvopt.methods.registry import Job
from stvopt.network.instance import Instance
from stvopt.problems.objectives import TOTAL_TIME, Measure, objective_of
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import meets
from stvopt.results.proofs import CERTIFICATE
from stvopt.results.result import finite
from stvopt.runtime.clock import Clock, OutOfTime, start_up
from stvopt.runtime.errors import InputError
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT


def native(job: Job) -> FlowResult:
    return solve_native(job.instance, job.objective, job.clock, job.trace)


def solve_native(instance: Instance, objective: str, clock: Clock, trace: bool = False) -> FlowResult:
    with start_up:
        from stvopt.solvers.flows.solve import least

    result = least(instance, _modelled(instance, objective), Clock(clock.remaining), trace)
    return _restated(result, instance, objective)


def solve_linear(job: Job) -> FlowResult:
    """Solve the Pyomo model of any objective but safety.

    The proof is a witness that is checked against the instance, so it does not rest on the model. Where
    HiGHS leaves none, the native method completes its work, and ``details`` says so.
    """
    instance, name = job.instance, _modelled(job.instance, job.objective)
    if objective_of(instance, name).worst:
        # A known plan gives the MILP its horizon, and its cut proves the optimum.
        known = solve_native(instance, name, job.clock)
        if known.value is None:
            return replace(known, method="exact")
        result = _best_of(_by_highs(instance.replace(deadline=int(known.value)), name, job), known)
    else:
        result = _by_highs(instance, name, job)
        if result.status != "optimal" and result.stopped not in (TIME_LIMIT, INTERRUPTED):
            result = _best_of(result, solve_native(instance, name, job.clock))
    return _restated(result, instance, job.objective)


def _by_highs(instance: Instance, name: str, job: Job) -> FlowResult:
    """The solver's plan at the evaluator's value, and the bound that its duals prove."""
    with start_up:
        from stvopt.models.backend import highs, plans
        from stvopt.models.flows import duals, linear
        from stvopt.proofs.flows import least_cost

    objective = objective_of(instance, name)
    result = FlowResult(status="no-solution", objective=name, method="exact")
    try:
        model = linear.build(instance, name, objective.worst, job.clock)
        solution = highs.solve(model, time_limit=job.clock.remaining, progress=job.progress, confirm=False)
    except OutOfTime:
        return replace(result, stopped=TIME_LIMIT)
    except KeyboardInterrupt:
        return replace(result, stopped=INTERRUPTED)
    if solution.status == "infeasible":
        return replace(result, status="infeasible", proof=solution.proof)
    result = replace(result, stopped=solution.stopped)
    # A point between vertices is no plan.
    with suppress(InputError):
        plan = None if solution.x is None else plans.plan_from(model)
        if plan is not None and (checked := evaluate(instance, plan, name)).valid:
            result = replace(result, status="feasible", plan=plan, value=checked.value)
    if solution.duals is not None and not objective.worst:
        bound, witness = least_cost(instance, objective, duals.charges_of(expand(instance), solution.duals))
        result = replace(result, bound=finite(bound), proof=CERTIFICATE, _witness=witness)
    return _settled(result)


def _best_of(modelled: FlowResult, native: FlowResult) -> FlowResult:
    """HiGHS's plan unless the native one is better, under the tighter of the two bounds."""
    if native.status == "infeasible":
        return replace(native, method="exact")
    result = modelled
    if native.value is not None and (
        modelled.value is None or (native.value < modelled.value and not meets(native.value, modelled.value))
    ):
        result = replace(result, status="feasible", plan=native.plan, value=native.value)
        result = replace(
            result, details={"plan_from": "native", "highs": modelled.stopped or modelled.status}
        )
    if native.bound is not None and (modelled.bound is None or native.bound > modelled.bound):
        result = replace(result, bound=native.bound, proof=native.proof, _witness=native._witness)
    return _settled(replace(result, stopped=native.stopped or result.stopped))


def _settled(result: FlowResult) -> FlowResult:
    if not meets(result.value, result.bound):
        return result
    stopped = INTERRUPTED if result.stopped == INTERRUPTED else None
    return replace(result, status="optimal", bound=result.value, stopped=stopped)


def _modelled(instance: Instance, objective: str) -> str:
    """When nothing is random, every valid plan saves everyone: any is optimal for the expected flow."""
    return TOTAL_TIME if objective_of(instance, objective).measure is Measure.SAFE else objective


def _restated(result: FlowResult, instance: Instance, objective: str) -> FlowResult:
    if result.objective == objective:
        return result
    with start_up:
        from stvopt.proofs.charges import FlowWitness
        from stvopt.proofs.flows import everyone_safe

    if result.status == "infeasible":
        witness = result._witness
        witness = replace(witness, objective=objective) if isinstance(witness, FlowWitness) else witness
        return replace(result, objective=objective, _witness=witness)
    everyone, witness = everyone_safe(instance, objective_of(instance, objective))
    result = replace(result, objective=objective, bound=everyone, proof=CERTIFICATE, _witness=witness)
    return result if result.plan is None else replace(result, status="optimal", value=everyone)
