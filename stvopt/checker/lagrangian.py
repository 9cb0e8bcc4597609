"""The Lagrangian bound on a random network.

A cell's draws are independent of who wants it. So, given capacity c, at most c units enter, and the price on
each is made good by a refund of c times the price. Where blocked units queue, min(c, those that want it)
enter. A group's units then also pay a due for wanting the cell, and all get a subsidy for entering. The
subsidy is at least each due, and c of them at least all dues, so that this never adds to a plan's cost.
Under these payments each unit pays at least what its best policy would, if it saw no draw in advance and
could choose to be blocked wherever the capacity is below the supply.

A unit may come back to a looped cell, on a cycle of arcs that can take no time, and so know its draws. There
it takes the least time, may wait, and pays the price listed for the least capacity, whatever the capacity.

Costs are whole multiples of 2**-512, rounded down. A unit that counts as safe costs -1.
"""

import math
from copy import copy
from fractions import Fraction
from functools import cache
from typing import Any

from .claims import HEADER, Claim
from .flows import least_makespan
from .instance import Arc, Distribution, Instance
from .reading import Number, Unproved, items, number, record, rows, text, whole
from .sweep import settle

_ONE = 2**512
_COUNTED, _TIMED = ("safety", "expected-flow"), ("total-time", "makespan")
# By (arc, step) and capacity: what a unit pays for entering, and each group's units for wanting to.
Payments = dict[tuple[str, int], dict[Number, tuple[int, dict[int, int]]]]
# Whole values with whole weights, and the sum of the weights.
Weights = tuple[list[tuple[int, int]], int]


def _weighted(distribution: Distribution, top: int) -> Weights:
    total = math.lcm(*(p.denominator for _, p in distribution))
    return [(int(min(value, top)), int(p * total)) for value, p in distribution], total


class _Unit:
    """One unit's choices up to the horizon. Whoever is not safe by then arrives one step later."""

    def __init__(self, instance: Instance, objective: str, horizon: int, surely: int) -> None:
        self.instance, self.objective, self.late, self.surely = instance, objective, horizon + 1, surely
        self.owed: dict[str, Any] = {
            node: 0 if node in instance.sinks else math.inf for node in instance.nodes
        }
        settle(self.owed, [(arc, self.price(arc, horizon)) for arc in instance.flow_arcs()])
        self.arcs = [arc for arc in instance.flow_arcs() if self.owed[arc.head] < math.inf]
        self.instant = [arc for arc in self.arcs if any(d[0][0] == 0 for d in arc.time.distributions)]
        reach = cache(self._reach)
        self.looped = {arc.id for arc in self.instant if reach(arc.tail)[arc.head] == 0}
        anywhere = instance.nodes.keys() - instance.sinks if instance.waiting == "anywhere" else set()
        self.waits = anywhere | {instance.arcs[name].tail for name in self.looped}
        self._known: dict[tuple[int, ...], tuple[Weights, Weights, int]] = {}

    def _reach(self, node: str) -> dict[str, Any]:
        """0 for the nodes from which ``node`` can be reached in no time."""
        settle(
            cost := dict.fromkeys(self.instance.nodes, math.inf) | {node: 0}, [(a, 0) for a in self.instant]
        )
        return cost

    def price(self, arc: Arc, step: int) -> int:
        return math.floor(arc.criterion(self.objective, step) * _ONE)

    def finish(self, step: int) -> int:
        if self.objective in _COUNTED:
            return -_ONE if step < self.late else 0
        return max(step, self.surely) * _ONE if self.objective in _TIMED else 0

    def cell(self, arc: Arc, step: int) -> tuple[Weights, Weights, int]:
        """A cell's times, capacities and price."""
        price = id(arc.criteria[self.objective].at(step)) if self.objective in arc.criteria else 0
        if (
            key := (id(arc.time.at(step)), id(arc.limit.at(step)), price, step if arc.rated else -1)
        ) not in self._known:
            rooms = _weighted(arc.capacity(step), self.instance.units)
            self._known[key] = _weighted(arc.time.at(step), self.late), rooms, self.price(arc, step)
        return self._known[key]

    def costs(self, payments: Payments, shelters: dict[str, int], group: int) -> dict[tuple[str, int], int]:
        """What a unit of the group pays, from each entry of the supply."""
        instance, late, lost = self.instance, self.late, self.finish(self.late)
        cost = {late: {node: lost + owed for node, owed in self.owed.items() if owed < math.inf}}
        blocked = {arc.id: cost[late][arc.head] + self.price(arc, late - 1) for arc in self.arcs}
        for step in range(late - 1, -1, -1):
            here = cost[step] = {node: cost[step + 1][node] for node in self.waits if node in cost[step + 1]}
            here |= {sink: self.finish(step) + shelters.get(sink, 0) for sink in instance.sinks}
            arcs, wants = self.arcs, {}
            while arcs:
                fell = False
                for arc in arcs:
                    paid = self._wanting(
                        arc, step, cost, blocked[arc.id], payments.get((arc.id, step), {}), group
                    )
                    if paid is not None:
                        wants[arc.id] = paid
                        if paid < here.get(arc.tail, math.inf):
                            here[arc.tail], fell = paid, True
                arcs = self.instant if fell else []
            blocked |= {} if self.objective in _COUNTED else wants
        found = {}
        for node, step in instance.supply:
            last = step if instance.waiting == "none" or node in instance.sinks else max(step, late)
            found[node, step] = min(cost[t][node] for t in range(min(step, late), min(last, late) + 1))
        return found

    def _wanting(
        self,
        arc: Arc,
        step: int,
        cost: dict[int, dict[str, int]],
        blocked: int,
        paid: dict[Number, Any],
        group: int,
    ) -> int | None:
        """The cost of wanting a cell; None if it is closed and looped, or its head has no cost yet."""
        (times, of_times), (rooms, of_rooms), going = self.cell(arc, step)
        if times[0][0] == 0 and arc.head not in cost[step]:
            return None
        if arc.id in self.looped:
            onward = cost[min(step + times[0][0], self.late)][arc.head]
            return going + onward + paid.get(rooms[0][0], (0, {}))[0] if rooms[-1][0] else None
        going += (
            sum(weight * cost[min(step + time, self.late)][arc.head] for time, weight in times) // of_times
        )
        total = 0
        for room, weight in rooms:
            entering, dues = paid.get(room, (0, {}))
            best = going + entering if room >= self.instance.units else min(going + entering, blocked)
            total += weight * ((best if room else blocked) + dues.get(group, 0))
        return total // of_rooms


def _payments(unit: _Unit, body: dict[str, Any], sizes: dict[int, int]) -> tuple[Payments, Number]:
    """The listed multipliers, and their refunds."""
    payments: Payments = {}
    refunds: Number = 0
    for name, step, room, price, listed in rows(body.get("cells"), "cells", 5):
        arc, step, room = (
            unit.instance.arc(name),
            whole(step, "a cell's step"),
            whole(room, "a cell's capacity"),
        )
        price = math.floor(number(price, "a cell's price") * _ONE)
        dues = {
            g: math.floor(number(due, "a due") * _ONE) for g, due in enumerate(items(listed, "a cell's dues"))
        }
        if step >= unit.late:
            continue
        rooms, total = unit.cell(arc, step)[1]
        looped, subsidy = arc.id in unit.looped, 0
        if dues and room and not looped and unit.objective not in _COUNTED:
            subsidy = max(*dues.values(), -(-sum(due * sizes.get(g, 0) for g, due in dues.items()) // room))
        payments.setdefault((arc.id, step), {})[room] = price - subsidy, dues if subsidy else {}
        refunds += -(-price * sum(c * weight for c, weight in rooms if looped or c == room) // total)
    return payments, refunds


def _surely(instance: Instance, cut: object) -> int:
    """A makespan that no state undercuts: a flow's checker takes the least times and largest capacities."""
    best = copy(instance)
    best.waiting, best.random_times, best.random_capacities = "anywhere", False, False
    best.node_capacity = {node: room for node, room in best.node_capacity.items() if node in best.sinks}
    return int(least_makespan(best, record(cut, "the cut")).bound or 0)


def verify(instance: Instance, body: dict[str, Any]) -> Claim:
    record(body, "the certificate", (*HEADER, "horizon", "groups", "cells", "shelters", "cut"))
    objective, horizon = text(body.get("objective"), "objective"), whole(body.get("horizon"), "horizon")
    if objective not in (*_COUNTED, *_TIMED, *instance.criteria):
        raise Unproved(f"multipliers cannot bound {objective!r} on this instance.")
    if instance.deadline is not None:
        horizon = min(horizon, instance.deadline) if objective in _TIMED else instance.deadline
    elif objective != "makespan":
        raise Unproved(f"{objective} needs a deadline.")
    listed = rows(body.get("groups"), "groups", 3)
    named = {
        (instance.node(node), whole(step, "a group's step")): whole(g, "a group") for node, step, g in listed
    }
    groups, sizes = {entry: named.get(entry, 0) for entry in instance.supply}, dict[int, int]()
    for entry, group in groups.items():
        sizes[group] = sizes.get(group, 0) + instance.supply[entry]
    instance.check_size((horizon + 1) * max(1, len(sizes)))
    surely = _surely(instance, body["cut"]) if objective == "makespan" and "cut" in body else 0
    unit = _Unit(instance, objective, horizon, min(surely, horizon + 1))
    if any(unit.owed[node] == math.inf for node, _ in instance.supply):
        return Claim(objective, None, scope="as some units have no route")
    payments, refunds = _payments(unit, body, sizes)
    listed = rows(body.get("shelters"), "shelters", 2)
    shelters = {instance.node(node): math.floor(number(p, "a shelter's price") * _ONE) for node, p in listed}
    total = -refunds - sum(instance.room(node) * price for node, price in shelters.items())
    for group in sizes:
        costs = unit.costs(payments, shelters, group)
        total += sum(
            units * costs[entry] for entry, units in instance.supply.items() if groups[entry] == group
        )
    bound = Fraction(total, _ONE)
    if objective in ("makespan", "safety"):
        # The worst unit is no better off than the mean one, nor than it would be with no multipliers.
        bound = max(bound / instance.units, Fraction(max(unit.costs({}, {}, 0).values()), _ONE))
    elif objective == "total-time":
        bound -= sum(units * min(step, horizon + 1) for (_, step), units in instance.supply.items())
    if objective in _COUNTED:
        return Claim(objective, min(-bound, instance.units), maximised=True)
    return Claim(objective, max(bound, 0))
