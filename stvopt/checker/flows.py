"""Least total time, cost, risk and makespan, and infeasibility, where nobody queues.

The witness puts charges on cells, on waits and on shelters. Let a unit pay, at each, the larger of the charge
and the first unit's price. A plan then pays at least what its units would pay alone, each on its cheapest
route. It also pays at most its true value plus the refunds: the excess of each charge over the price of each
unit that fits there. So its value is at least the routes less the refunds, whatever the charges are.

No limit counts as more than the supply: cutting out loops that take no time makes no plan worse.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from .claims import HEADER, Claim
from .instance import OBJECTIVES, Arc, Distribution, Instance, mean
from .logarithms import risk_below
from .reading import Number, Unproved, flag, number, record, rows, text, whole
from .sweep import Cost, settle, supply_costs

_KEYS = (*HEADER, "horizon", "scale", "cells", "waits", "shelters", "any_deadline")
_AT_RISK = ("safety", "total-risk")
# Pairs (units, what each pays), by rising price, for all the units that fit in a cell.
Levels = list[tuple[Number, Number]]


class _Prices:
    """What an objective makes units pay. None is no objective: all is free."""

    def __init__(self, instance: Instance, objective: str | None) -> None:
        self.units, self.objective = instance.units, objective
        self.wait = 1 if objective == "total-time" else 0
        self._risks: Callable[[Distribution], Levels] = cache(self._risk_levels)

    def levels(self, arc: Arc, step: int) -> Levels:
        if self.objective == "total-risk":
            return self._risks(arc.capacity(step))
        if not (room := min(arc.capacity(step)[-1][0], self.units)):
            return []
        if self.objective == "total-time":
            return [(room, arc.time.at(step)[0][0])]
        return [(room, 0 if self.objective is None else arc.criterion(self.objective, step))]

    def _risk_levels(self, capacity: Distribution) -> Levels:
        levels: Levels = []
        below: Number = 0
        holds: Number = 1
        for value, probability in capacity:
            if (top := min(value, self.units)) > below:
                levels.append((top - below, risk_below(holds)))
            below, holds = top, holds - probability
        return levels

    def least_since(self, arc: Arc, step: int) -> Number | None:
        """At most what any unit pays on the arc from ``step`` on; None if it stays closed."""
        if not any(limit[-1][0] > 0 if arc.rated else limit[-1][0] >= 1 for limit in arc.limit.since(step)):
            return None
        table = arc.time if self.objective == "total-time" else arc.criteria.get(self.objective or "")
        return 0 if table is None else min(map(mean, table.since(step)))


def _relaxed(
    instance: Instance, body: dict[str, Any], objective: str | None, deadline: int | None
) -> tuple[list[tuple[int, Cost]], Number]:
    """Each supply's units and cheapest route, and the refunds. Past the horizon, no capacity binds."""
    prices, scale = _Prices(instance, objective), number(body.get("scale", 1), "scale")
    horizon = whole(body.get("horizon"), "horizon", -1)
    horizon = horizon if deadline is None else min(horizon, deadline)
    cells = {
        (instance.arc(arc).id, whole(step, "a cell's step")): scale * number(charge, "a cell's charge")
        for arc, step, charge in rows(body.get("cells"), "cells", 3)
    }
    waits: dict[tuple[str | None, int], Number] = {
        (instance.node(node), whole(step, "a wait's step")): scale * number(charge, "a wait's charge")
        for node, step, charge in rows(body.get("waits"), "waits", 3)
    }
    shelters = _shelters(instance, body)
    refunds = sum(instance.room(node) * charge for node, charge in shelters.items())
    for (node, step), charge in waits.items():
        if step <= horizon and instance.waiting == "anywhere" and node not in instance.sinks:
            refunds += instance.room(str(node)) * max(0, charge - prices.wait)
    for (name, step), charge in cells.items():
        levels = prices.levels(instance.arcs[name], step) if step <= horizon else []
        refunds += sum(units * max(0, charge - price) for units, price in levels)

    def cell_price(arc: Arc, step: int) -> Number | None:
        levels = prices.levels(arc, step)
        return max(levels[0][1], cells.get((arc.id, step), 0)) if levels else None

    def wait_price(node: str | None, step: int) -> Number:
        return max(prices.wait, waits.get((node, step), 0))

    later = None
    if deadline is None or horizon < deadline:
        least = ((arc, prices.least_since(arc, horizon + 1)) for arc in instance.flow_arcs())
        later = _static(instance, shelters, [(arc, price) for arc, price in least if price is not None])
    costs = supply_costs(instance, horizon, cell_price, wait_price, shelters, later)
    return [(instance.supply[entry], cost) for entry, cost in costs.items()], refunds


def _shelters(instance: Instance, body: dict[str, Any]) -> dict[str, Number]:
    scale, listed = number(body.get("scale", 1), "scale"), rows(body.get("shelters"), "shelters", 2)
    return {instance.node(node): scale * number(charge, "a shelter's charge") for node, charge in listed}


def _static(
    instance: Instance, shelters: dict[str, Number], links: list[tuple[Arc, Number]]
) -> dict[str, Cost]:
    cost: dict[str, Cost] = dict.fromkeys(instance.nodes, math.inf)
    cost |= {sink: shelters.get(sink, 0) for sink in instance.sinks if instance.room(sink)}
    settle(cost, links)
    return cost


def _objective(instance: Instance, body: dict[str, Any]) -> tuple[str, bool]:
    """The objective, and whether lateness and overloads make a plan invalid under it."""
    objective = text(record(body, "the certificate", _KEYS).get("objective"), "objective")
    if objective not in OBJECTIVES and objective not in instance.criteria:
        raise Unproved(f"the instance has no criterion {objective!r}.")
    return objective, not (
        instance.random_times or (instance.random_capacities and objective not in _AT_RISK)
    )


def _unsaved(routes: list[tuple[int, Cost]], refunds: Number) -> int:
    """The units that no plan saves: the same bound, where all is free but leaving a unit behind costs 1."""
    return math.ceil(sum(units * min(cost, 1) for units, cost in routes) - refunds)


def least_cost(instance: Instance, body: dict[str, Any]) -> Claim:
    objective, fixed = _objective(instance, body)
    if objective == "expected-flow":
        return Claim(objective, instance.units, maximised=True)
    if not fixed or objective in ("safety", "makespan"):
        raise Unproved(f"{objective} is no minimum-cost flow on this instance.")
    routes, refunds = _relaxed(instance, body, objective, instance.deadline)
    if any(cost == math.inf for _, cost in routes):
        return Claim(objective, None, scope="as some units have no route")
    bound: Any = sum(units * cost for units, cost in routes) - refunds
    if bound < 0:
        raise Unproved("the charges give a bound below 0.")
    tables = [arc.criteria[objective] for arc in instance.arcs.values() if objective in arc.criteria]
    fractional = objective == "total-risk" or any(mean(d) % 1 for t in tables for d in t.distributions)
    # Whole prices give every plan a whole value.
    return Claim(objective, bound if fractional else math.ceil(bound))


def least_makespan(instance: Instance, body: dict[str, Any]) -> Claim:
    """If not everyone can be safe by the horizon, the last unit arrives after it."""
    if _objective(instance, body) != ("makespan", True):
        raise Unproved("a cut bounds only the makespan, and only where nothing is random.")
    horizon = whole(body.get("horizon"), "horizon", -1)
    if _unsaved(*_relaxed(instance, body, None, horizon)) < 1:
        raise Unproved(f"the cut does not keep anyone from being safe by step {horizon}.")
    return Claim("makespan", horizon + 1)


def infeasible(instance: Instance, body: dict[str, Any]) -> Claim:
    objective, fixed = _objective(instance, body)
    deadline = (
        None if flag(body.get("any_deadline", False), "any_deadline") or not fixed else instance.deadline
    )
    if fixed:
        unsaved = _unsaved(*_relaxed(instance, body, None, deadline))
    else:
        # A plan may be late or blocked here, so it needs only routes, and room in the shelters.
        shelters = _shelters(instance, body)
        cost = _static(instance, shelters, [(arc, 0) for arc in instance.flow_arcs()])
        routes = [(units, cost[node]) for (node, _), units in instance.supply.items()]
        unsaved = _unsaved(routes, sum(instance.room(node) * charge for node, charge in shelters.items()))
    if unsaved < 1:
        raise Unproved("the cut does not keep anyone from being safe.")
    when = "whatever the deadline" if deadline is None else f"by step {deadline}"
    scope = f"as at most {instance.units - unsaved} of {instance.units} units can be safe, {when}"
    return Claim(objective, None, scope=scope, details={"unsaved": unsaved, "any_deadline": deadline is None})
