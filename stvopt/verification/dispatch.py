"""``verify``: the one entry for plans, policies and paths."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, overload

from stvopt.io.text import PathLike
from stvopt.methods.routing.result import RouteResult
from stvopt.network.instance import Instance
from stvopt.problems.requirements import first_objective
from stvopt.problems.routing_aims import Penalty
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import PlanLike
from stvopt.results.policy import Guide
from stvopt.runtime.clock import OnProgress
from stvopt.runtime.errors import InputError
from stvopt.verification.arc_flows import ArcFlows
from stvopt.verification.plans import Verification, verify_plan

if TYPE_CHECKING:
    from stvopt.verification.policy_verdict import PolicyVerification


@overload
def verify(
    instance: Instance,
    plan: PlanLike | ArcFlows,
    objective: str | None = None,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    progress: OnProgress | None = None,
    certificate: PathLike | None = None,
    queue: bool = False,
) -> Verification: ...


@overload
def verify(
    instance: Instance,
    plan: Guide | RouteResult,
    objective: str | None = None,
    *,
    origin: str | int | None = None,
    step: int | None = None,
    weights: Mapping[str, float] | None = None,
    criteria: Iterable[str] | None = None,
    tail: str | None = None,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
    certificate: PathLike | None = None,
    by: int | str | None = None,
    penalty: Penalty | None = None,
    method: str | None = None,
) -> "PolicyVerification": ...


def verify(
    instance: Instance,
    plan: PlanLike | ArcFlows | Guide | RouteResult,
    objective: str | None = None,
    *,
    origin: str | int | None = None,
    step: int | None = None,
    weights: Mapping[str, float] | None = None,
    criteria: Iterable[str] | None = None,
    tail: str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: OnProgress | None = None,
    certificate: PathLike | None = None,
    by: int | str | None = None,
    penalty: Penalty | None = None,
    method: str | None = None,
    queue: bool = False,
) -> "Verification | PolicyVerification":
    """List a plan's or policy's violations, recompute its value, and set that against the best.

    Parameters
    ----------
    instance
        The network, with the supply and sinks for a plan.
    plan
        A plan or a list of routes; a `Policy`, `FixedPath` or `Strategy`; or a result that holds one. Or arc
        flows over time, ``{(arc, step): flow}``, on fixed travel times: the units that enter each arc in each
        step, with waits left unsaid. They may be fractional, and noise up to 1e-5 is forgiven.
    objective
        For a plan, the default is that of a result, or else safety. For a policy, it is a criterion.
    origin, step
        Where and when a policy, path or strategy is followed from. A policy with no origin is followed from
        every node and step.
    weights
        With these, or a criterion as ``objective``, a policy's verdict has the gap to the optimum.
    criteria, tail
        Without weights or an objective, the verdict has the point that dominates the policy on APS's front
        for these or, where there is no origin or no criterion but time, the gap in time.
    time_limit
        In seconds. Where the bound or the front takes a search, the default is 10.
    seed
        Fixes the random choices.
    progress
        Called with a `Progress` as the work goes on.
    certificate
        A file for the proof of the bound, which `check` verifies. Where there is none, a warning says why.
    by
        Judge a policy by its chance of arriving by this step.
    penalty
        As in `route`: a cost of the step of arrival, which is added to a policy's weighted criteria.
    method
        The method of `route` to set a policy against, where the other options leave a choice: "fixed-path"
        for the best path that is chosen in advance, or "hull" for the convex hull of the front.
    queue
        On a fixed network, let the units that do not fit queue, and judge the timetable that results. The
        bound is then that of ``waiting="anywhere"``, which holds for every plan that queues.

    Returns
    -------
    Verification or PolicyVerification
        The verdict, with the violations and the value. For a plan it has the optimum or a proved bound, and
        the gap.

    Examples
    --------
    >>> network = stvopt.read("min-cost")
    >>> verdict = stvopt.verify(network, stvopt.flow(network, "cost"))
    >>> verdict.valid, verdict.value, verdict.gap
    (True, 134.0, 0.0)
    """
    if isinstance(plan, Guide | RouteResult):
        if queue:
            raise InputError("one traveller meets no queue; leave out --queue, which is for a plan.")
        from stvopt.verification.policies import verify_policy

        return verify_policy(
            instance,
            plan,
            objective,
            origin=origin,
            step=step,
            weights=weights,
            criteria=criteria,
            tail=tail,
            by=by,
            penalty=penalty,
            method=method,
            time_limit=time_limit,
            progress=progress,
            certificate=certificate,
        )
    if any(option is not None for option in (origin, step, weights, criteria, tail, by, penalty, method)):
        raise InputError(
            "an origin, step, weights or other term of routing is for a policy, and this is a plan."
        )
    if isinstance(plan, FlowResult):
        objective = objective or first_objective(instance, plan.objective)
    return verify_plan(
        instance,
        plan,
        objective or "safety",
        time_limit=time_limit,
        seed=seed,
        progress=progress,
        certificate=certificate,
        queue=queue,
    )
