"""Time-expanded models for total risk, total time, makespan and cost, with fixed travel times.

Each is a ``ConcreteModel`` over the cells that lie on some route, with these components:

- ``flow[arc, step]``: units that enter the arc in that step, at most its largest capacity.
- ``wait[node, step]``: units that wait there until the next step, where the rule allows.
- ``leave[node, step]``: under ``waiting="source"``, units that set out from their source.
- ``stay[node, step]``: under ``waiting="anywhere"``, units that have not set out from a node with a
  capacity. They then ``leave`` it too, and that capacity bounds only ``wait``.
- ``shelter[node]``: units that end at a sink with a capacity, at most that capacity.
- ``balance[node, step]``, ``at_source[node, step]`` and ``at_shelter[node]``: conservation.
- ``no_route[node, step]``: a row that cannot hold, for each supply that has no route.
- ``objective``, in the objective's own units.

The LPs have whole vertices. A constraint of your own may spoil that: then pass ``integer=True``.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from stvopt.expansion.graph import NO_ARC, Expansion, expand
from stvopt.models.backend.algebra import difference, total, weighted
from stvopt.models.flows.conservation import add_rows, add_variables, cell_keys, network_model, watching
from stvopt.network.instance import Instance
from stvopt.problems.objectives import (
    MAKESPAN,
    TOTAL_RISK,
    TOTAL_TIME,
    Measure,
    Total,
)
from stvopt.problems.requirements import require_fixed, require_flow
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import unknown_name


def total_risk_model(instance: Instance, *, integer: bool = False) -> pyo.ConcreteModel:
    """The LP whose optimum SEscape attains.

    ``level[arc, step, top]`` counts the cell's units above the capacity value before ``top`` and up to it;
    each pays -ln P(capacity >= top). ``stack[arc, step]`` makes the levels add up to ``flow``.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    integer
        Make the flows integer variables.

    Returns
    -------
    ConcreteModel
        The unsolved model. After a solve, `plan_from` reads its plan.

    Examples
    --------
    >>> round(stvopt.models.solve(stvopt.models.total_risk_model(stvopt.read("fairness-trap"))).value, 3)
    0.799
    """
    return build(instance, TOTAL_RISK, integer, Clock())


def total_time_model(instance: Instance, *, integer: bool = False) -> pyo.ConcreteModel:
    """The LP for the least sum of arrival less release.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    integer
        Make the flows integer variables.

    Returns
    -------
    ConcreteModel
        The unsolved model. After a solve, `plan_from` reads its plan.

    Examples
    --------
    >>> stvopt.models.solve(stvopt.models.total_time_model(stvopt.read("min-cost"))).value
    20.0
    """
    return build(instance, TOTAL_TIME, integer, Clock())


def makespan_model(instance: Instance) -> pyo.ConcreteModel:
    """The MILP for the earliest last arrival. It needs a deadline, as its horizon.

    The binary ``running[step]`` is 1 if some unit arrives in that step or later. ``arrivals[step]`` allows
    arrivals only then, and ``in_order[step]`` keeps the binaries from rising again.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.

    Returns
    -------
    ConcreteModel
        The unsolved model. After a solve, `plan_from` reads its plan.

    Examples
    --------
    >>> round(stvopt.models.solve(stvopt.models.makespan_model(stvopt.read("min-cost"))).value)
    2
    """
    return build(instance, MAKESPAN, True, Clock())


def cost_model(instance: Instance, criterion: str, *, integer: bool = False) -> pyo.ConcreteModel:
    """The LP for the least sum over units of a criterion's mean.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    criterion
        One of the instance's criteria.
    integer
        Make the flows integer variables.

    Returns
    -------
    ConcreteModel
        The unsolved model. After a solve, `plan_from` reads its plan.

    Examples
    --------
    >>> stvopt.models.solve(stvopt.models.cost_model(stvopt.read("min-cost"), "cost")).value
    134.0
    """
    if criterion not in instance.criteria:
        raise unknown_name("criterion", criterion, instance.criteria)
    return build(instance, criterion, integer, Clock())


def build(instance: Instance, objective: str, integer: bool, clock: Clock) -> Any:
    record = require_flow(instance, objective)
    if not record.at_risk:
        require_fixed(instance, "capacity", f"the {objective} model", "Use the extensive form.")
    expansion = expand(instance)
    with PauseGC():
        model, variables = network_model(expansion, "stvopt", integer, clock)
        match record.form:
            case Measure.RISK, Total.SUM:
                goal = _total_risk(model, expansion, variables, clock)
            case Measure.TIME, Total.WORST:
                goal = _makespan(model, expansion, variables, clock)
            case Measure.TIME, Total.SUM:
                goal = weighted(expansion.duration.tolist(), watching(clock, variables))
            case Measure.PRICE, Total.SUM:
                goal = weighted(_means(expansion, objective).tolist(), watching(clock, variables))
            case Measure.ARRIVAL_COST, Total.SUM:
                prices, settled = expansion.arrival_prices(record.arrival_costs(expansion.deadline))
                goal = weighted(prices.tolist(), watching(clock, variables)) + settled
            case _:
                raise record.unknown_to("the linear model")
        model.objective = pyo.Objective(expr=goal, doc=f"The plan's {objective}")
    return model


def _means(expansion: Expansion, criterion: str) -> Any:
    attribute = expansion.instance.criteria[criterion]
    periods = attribute.period_table(expansion.deadline + 1)[expansion.step, expansion.arc]
    return np.where(expansion.arc == NO_ARC, 0.0, attribute.means[periods])


def _total_risk(model: Any, expansion: Expansion, variables: list[Any], clock: Clock) -> Any:
    instance, cells = expansion.instance, np.flatnonzero(expansion.arc != NO_ARC)
    pointers, values, probs = (array.tolist() for array in instance.capacity.arrays[2:])
    everyone = instance.total_units
    keys, sizes, risks, stacks = list[tuple[Any, ...]](), [], [], {}
    listed = zip(cell_keys(expansion, cells), cells.tolist(), expansion.period[cells].tolist(), strict=True)
    for cell, edge, period in watching(clock, listed):
        first, end = pointers[period : period + 2]
        if values[first] >= everyone or end - first == 1:
            continue
        start, filled = len(keys), 0
        for outcome in range(first, end):
            if (top := int(min(values[outcome], everyone))) > filled:
                keys.append((*cell, top))
                sizes.append(top - filled)
                risks.append(_risk(sum(probs[first:outcome]), sum(probs[outcome:end])))
                filled = top
        stacks[cell] = edge, start, len(keys)
    doc = "A cell's units between one capacity value and the next"
    levels = add_variables(model, "level", doc, keys, sizes, pyo.NonNegativeReals, clock)
    rows = (difference(levels[low:high], [variables[edge]]) == 0 for edge, low, high in stacks.values())
    add_rows(model, "stack", "A cell's levels add up to its flow", list(stacks), rows, clock)
    return weighted(risks, watching(clock, levels))


def _risk(fails: float, holds: float) -> float:
    return float(-np.log1p(-fails) if fails < holds else -np.log(holds))


def _makespan(model: Any, expansion: Expansion, variables: list[Any], clock: Clock) -> Any:
    steps = list(range(1, expansion.deadline + 1))
    doc = "1 if some unit arrives in this step or later"
    running = add_variables(model, "running", doc, steps, [1] * len(steps), pyo.Binary, clock)
    for variable in running[: max(entry.step for entry in expansion.instance.supply)]:
        variable.setlb(1)
    arriving: dict[int, list[Any]] = {}
    for edge in np.flatnonzero(expansion.arrives & (expansion.step + expansion.duration > 0)).tolist():
        arriving.setdefault(int(expansion.step[edge] + expansion.duration[edge]), []).append(variables[edge])
    everyone = expansion.instance.total_units
    rows = (
        total(flows) <= min(everyone, sum(flow.ub for flow in flows)) * running[step - 1]
        for step, flows in arriving.items()
    )
    add_rows(model, "arrivals", "Units arrive only while the plan runs", list(arriving), rows, clock)
    rows = (later <= earlier for earlier, later in pairwise(running))
    add_rows(model, "in_order", "A plan that has ended stays ended", steps[1:], rows, clock)
    return total(running)
