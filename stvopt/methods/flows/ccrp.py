"""CCRP, with a proved bound that is computed apart from it."""

from dataclasses import replace

from stvopt.evaluation.plans.evaluate import evaluate
from stvopt.methods.flows.fixed import solve_native
from stvopt.methods.registry import Job
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import meets
from stvopt.runtime.clock import OutOfTime
from stvopt.runtime.errors import SolverError
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT
from stvopt.solvers.ccrp.planner import ccrp

_BOUND_SHARE = 0.3


def solve_ccrp(job: Job) -> FlowResult:
    """CCRP's plan is the same for every objective, which only sets its value and bound."""
    instance, clock = job.instance, job.clock
    proved = solve_native(instance, job.objective, clock.part(_BOUND_SHARE))
    if proved.status == "infeasible":
        return replace(proved, method=job.method)
    result = FlowResult(
        status="no-solution",
        objective=job.objective,
        method=job.method,
        bound=proved.bound,
        proof=proved.proof,
        _witness=proved._witness,
    )
    began = clock.elapsed
    try:
        # Only the makespan needs no deadline, so its bound then tells how many steps to expand.
        plan, stranded, horizon = ccrp(
            instance, clock, int(proved.bound or 0) if instance.deadline is None else 0
        )
    except OutOfTime:
        return replace(result, stopped=TIME_LIMIT)
    except KeyboardInterrupt:
        return replace(result, stopped=INTERRUPTED)
    result = replace(result, details={"planning_seconds": clock.elapsed - began})
    if stranded:
        mend = ", or a later --deadline" if horizon == instance.deadline else ""
        reason = (
            f"CCRP's first routes leave {stranded:,} of {instance.total_units:,} units no way to a sink by "
            f"step {horizon}, and it never takes a route back. Use --method auto{mend}."
        )
        return replace(result, reason=reason)
    worth = evaluate(instance, plan, job.objective)
    if worth.violations:
        raise SolverError(f"CCRP's plan is not valid: {worth.violations[0].message} Please report it.")
    if meets(worth.value, proved.bound):
        return replace(result, status="optimal", plan=plan, value=worth.value, bound=worth.value)
    return replace(result, status="feasible", plan=plan, value=worth.value)
