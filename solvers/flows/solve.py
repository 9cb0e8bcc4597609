"""The native flow algorithms, each from an instance to a result."""

from dataclasses import replace

from stvopt.expansion.graph import NO_ARC, Expansion, expand
from stvopt.network.instance import Instance
from stvopt.problems.objectives import MAKESPAN, SAFETY, TOTAL_RISK, TOTAL_TIME, Measure, Objective
from stvopt.problems.requirements import require_fixed, require_flow
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import Plan
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import unknown_name
from stvopt.solvers.flows import answers
from stvopt.solvers.flows.costs import objective_costs
from stvopt.solvers.flows.deadlines import Search, save_most
from stvopt.solvers.flows.infeasible import infeasible
from stvopt.solvers.flows.residual import min_cost_flow

# Up to this many edges, or ten times as many steps of routes, a second solve is worth a simpler plan.
_SMALL_NETWORK = 30_000
# The same prices, added in another order, differ by less than this share.
_SAME = 1e-13


def sescape(
    instance: Instance, objective: str = SAFETY, *, trace: bool = False, time_limit: float | None = None
) -> FlowResult:
    """SEscape (section 4.6): successive maximum-probability paths in the residual network.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    objective
        "safety" or "total-risk". For safety this is a heuristic: the bound is the worst of the sources' best
        routes alone, and the status is ``optimal`` only if the plan meets it.
    trace
        List each augmenting path in the result.
    time_limit
        In seconds. The default is no limit.

    Returns
    -------
    FlowResult
        The plan of least ``total-risk``, and among such plans the least total time.

    Examples
    --------
    >>> from stvopt.solvers.flows import sescape
    >>> sescape(stvopt.read("fairness-trap"), "total-risk").status
    'optimal'
    """
    if objective not in (SAFETY, TOTAL_RISK):
        raise unknown_name("objective for SEscape", objective, (SAFETY, TOTAL_RISK))
    return least(instance, objective, Clock(time_limit), trace)


def least_total_time(instance: Instance, *, time_limit: float | None = None) -> FlowResult:
    """The time-dependent quickest flow: the least sum of arrival less release, over all units.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    time_limit
        In seconds. The default is no limit.

    Returns
    -------
    FlowResult
        The plan, with its status and value.

    Examples
    --------
    >>> from stvopt.solvers.flows import least_total_time
    >>> least_total_time(stvopt.read("min-cost")).value
    20.0
    """
    return least(instance, TOTAL_TIME, Clock(time_limit))


def least_makespan(instance: Instance, *, time_limit: float | None = None) -> FlowResult:
    """The earliest last arrival, and among such plans the least total time. It needs no deadline.

    Unless shelters have limits, no plan at all has less total time: the arrivals that plans can achieve are
    the bases of a polymatroid, so one plan has, at every step, as many units safe as any plan has.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    time_limit
        In seconds. The default is no limit.

    Returns
    -------
    FlowResult
        The plan, with its status and value.

    Examples
    --------
    >>> from stvopt.solvers.flows import least_makespan
    >>> least_makespan(stvopt.read("min-cost")).value
    2.0
    """
    return least(instance, MAKESPAN, Clock(time_limit))


def least_cost(instance: Instance, criterion: str, *, time_limit: float | None = None) -> FlowResult:
    """The least sum over units of a criterion's mean, and among such plans the least total time.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    criterion
        One of the instance's criteria.
    time_limit
        In seconds. The default is no limit.

    Returns
    -------
    FlowResult
        The plan, with its status and value.

    Examples
    --------
    >>> from stvopt.solvers.flows import least_cost
    >>> least_cost(stvopt.read("min-cost"), "cost").value
    134.0
    """
    if criterion not in instance.criteria:
        raise unknown_name("criterion", criterion, instance.criteria)
    return least(instance, criterion, Clock(time_limit))


def least(
    instance: Instance, name: str, clock: Clock, trace: bool = False, explain: bool = True
) -> FlowResult:
    """The minimum-cost flow under an objective's prices. To ``explain`` infeasibility takes more solves."""
    objective = require_flow(instance, name)
    if not objective.at_risk:
        mend = "Use --method nga, or auto, which picks a method."
        require_fixed(instance, "capacity", f"the native method for {name}", mend)
    search = _search(instance, objective, clock, trace)
    shipment = search.shipment
    if shipment.finished and not shipment.complete:
        result = infeasible(search, objective, clock if explain else Clock(0))
    elif not objective.worst:
        result = answers.least_sum(shipment, objective, clock)
    elif objective.at_risk:
        result = answers.safest(shipment, objective)
    else:
        result = answers.quickest(shipment, objective, clock)
    is_linear = not (objective.at_risk and objective.worst)
    if result.status == "optimal" and is_linear and instance.waiting == "anywhere" and not trace:
        result = _waiting_at_sources(result, shipment.expansion, clock)
    return replace(result, trace=shipment.trace, seconds=clock.elapsed)


def _waiting_at_sources(result: FlowResult, expansion: Expansion, clock: Clock) -> FlowResult:
    """On a small network, swap a plan that waits on the way for one that does not, if that is as good."""
    if (
        result.plan is None
        or max(len(expansion.arc), len(result.plan) * expansion.deadline // 10) > _SMALL_NETWORK
    ):
        return result
    total_time, waits_on_the_way = _timing(expansion, result.plan)
    if not waits_on_the_way:
        return result
    stricter = expansion.instance.replace(waiting="source", deadline=expansion.deadline)
    other = least(stricter, result.objective, clock, explain=False)
    if (
        other.plan is None
        or (other.value or 0) > (result.value or 0) * (1 + _SAME)
        or _timing(expansion, other.plan)[0] > total_time
    ):
        return result
    return replace(result, plan=other.plan, value=other.value, bound=other.value)


def _timing(expansion: Expansion, plan: Plan) -> tuple[int, bool]:
    """A plan's total time, and whether a route waits after its first arc."""
    total, waits = 0, False
    for _, units, edges in expansion.paths(plan):
        is_cell, duration = expansion.arc[edges] != NO_ARC, expansion.duration[edges]
        total += units * int(duration.sum())
        waits |= bool(duration[~is_cell & (is_cell.cumsum() > 0)].any())
    return total, waits


def _search(instance: Instance, objective: Objective, clock: Clock, trace: bool) -> Search:
    """Where the earliest arrivals are best, the steps after them need not be expanded."""
    limited = instance.shelter_limits.min() < float("inf")
    earliest = objective.measure is Measure.TIME and (objective.worst or not limited)
    if instance.deadline is None or (earliest and not trace):
        return save_most(instance, clock)
    expansion = expand(instance)
    return Search(min_cost_flow(expansion, objective_costs(expansion, objective), clock, trace))
