"""``verify``: the one entry for plans, policies and paths."""

from stvopt.network.flow_result import FlowResult
from stvopt.network.instance import Instance
from stvopt.network.plan import Plan
from stvopt.runtime.clock import OnProgress
from stvopt.verification.plans import Verification, verify_plan


def verify(
    instance: Instance,
    plan: Plan | FlowResult,
    objective: str | None = None,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    progress: OnProgress | None = None,
) -> Verification:
    """List a plan's violations, recompute its value, and give the optimum or a proved bound, and the gap.

    ``objective`` defaults to that of a result, and to safety for a bare plan. Where the bound takes a search,
    ``time_limit`` defaults to 10 seconds.
    """
    if isinstance(plan, FlowResult):
        plan, objective = Plan(plan.routes), objective or plan.objective
    return verify_plan(
        instance, plan, objective or "safety", time_limit=time_limit, seed=seed, progress=progress
    )
