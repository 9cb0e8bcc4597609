"""The native flow algorithms, each from an instance to a result."""

import math
from dataclasses import replace

import numpy as np

from stvopt.expansion.decomposition import split
from stvopt.expansion.graph import Expansion, expand
from stvopt.network.instance import Instance
from stvopt.problems.objectives import (
    MAKESPAN,
    SAFETY,
    TOTAL_RISK,
    TOTAL_TIME,
    Measure,
    Objective,
    Total,
)
from stvopt.problems.requirements import require_fixed, require_flow
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import meets
from stvopt.runtime.clock import Clock, OutOfTime
from stvopt.runtime.errors import unknown_name
from stvopt.runtime.stops import TIME_LIMIT
from stvopt.solvers.flows.costs import (
    EdgeCosts,
    costs_alone,
    criterion_costs,
    linear_costs,
    price_loads,
    risk_costs,
)
from stvopt.solvers.flows.deadlines import explain, last_arrival, quickest_without_deadline
from stvopt.solvers.flows.loops import plan_without_loops
from stvopt.solvers.flows.residual import Shipment, min_cost_flow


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
    """The earliest last arrival, and with it the least total time. It needs no deadline.

    The arrivals that plans can achieve are the bases of a polymatroid, so a plan of least total time has, at
    every step, as many units safe as any plan has.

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


def least(instance: Instance, name: str, clock: Clock, trace: bool = False) -> FlowResult:
    """The minimum-cost flow under an objective's own prices."""
    objective = require_flow(instance, name)
    if not objective.at_risk:
        mend = "Use --method nga, or auto, which picks a method."
        require_fixed(instance, "capacity", f"the native method for {name}", mend)
    result = FlowResult(status="no-solution", objective=name, method="native", stopped=TIME_LIMIT)
    if instance.deadline is None:
        try:
            costs, (expansion, shipment) = None, quickest_without_deadline(instance, clock)
        except OutOfTime:
            return replace(result, seconds=clock.elapsed)
    else:
        expansion = expand(instance)
        costs = _costs(expansion, objective)
        shipment = min_cost_flow(expansion, costs, clock, trace)
    if not shipment.finished:
        result = replace(result, bound=_bound_so_far(expansion, objective, costs, shipment))
    elif shipment.left.any():
        reason = explain(expansion, shipment, clock)
        result = replace(result, status="infeasible", stopped=None, infeasibility=reason)
    else:
        result = _answer(expansion, objective, costs, shipment)
    return replace(result, trace=shipment.trace, seconds=clock.elapsed)


def _costs(expansion: Expansion, objective: Objective) -> EdgeCosts | None:
    match objective.form:
        case Measure.TIME, _:
            return None
        case Measure.RISK, _:
            return risk_costs(expansion)
        case Measure.PRICE, Total.SUM:
            return criterion_costs(expansion, objective.name)
        case Measure.ARRIVAL_COST, Total.SUM:
            return linear_costs(expansion.arrival_prices(objective.arrival_costs(expansion.deadline))[0])
    raise objective.unknown_to("the native flow")


def _answer(
    expansion: Expansion, objective: Objective, costs: EdgeCosts | None, shipment: Shipment
) -> FlowResult:
    risky = objective.at_risk
    paths, worst = split(
        expansion, shipment.flow, price_loads(*costs, shipment.flow)[0] if costs and risky else None
    )
    value = bound = float(last_arrival(expansion, shipment)) if objective.worst else shipment.cost
    if objective.measure is Measure.ARRIVAL_COST:
        value = bound = value + expansion.arrival_prices(objective.arrival_costs(expansion.deadline))[1]
    proved = True
    if objective.at_risk and objective.worst:
        alone = float(costs_alone(expansion, costs).max()) if worst else 0.0
        # Risks are compared, since probabilities near 1 all look alike.
        proved = meets(worst, alone) and worst - alone < 1e-9
        value, bound = math.exp(-worst), math.exp(-(worst if proved else alone))
    return FlowResult(
        status="optimal" if proved else "feasible",
        objective=objective.name,
        method="native",
        plan=plan_without_loops(expansion, paths),
        value=value,
        bound=bound,
    )


def _bound_so_far(
    expansion: Expansion, objective: Objective, costs: EdgeCosts | None, shipment: Shipment
) -> float | None:
    """The units shipped cost what they must, and the others at least what they would alone."""
    alone = costs_alone(expansion, costs)
    if np.isinf(alone).any():
        return None
    if objective.at_risk and objective.worst:
        return math.exp(-alone.max())
    if objective.worst:
        earliest = (alone + [entry.step for entry in expansion.instance.supply]).max()
        return float(max(earliest, last_arrival(expansion, shipment)))
    # An unfinished run has not refined its rounding, which only times can do without.
    return float(shipment.cost + shipment.left @ alone if costs is None else expansion.units @ alone)
