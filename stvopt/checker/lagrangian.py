"""The Lagrangian bound on a random network.

A cell's draws are independent of who wants it. So, given capacity c, at most c units enter, and the price on
each is made good by a refund of c times the price. Where blocked units queue, min(c, those that want it)
enter. A group's units then also pay a due for wanting the cell, and all get a subsidy for entering. The
subsidy is at least each due, and c of them at least all dues, so that this never adds to a plan's cost.
Under these payments each unit pays at least what its best policy would, if it saw no draw in advance and
could choose to be blocked wherever the capacity is below the supply.

A unit may come back to a looped cell, on a cycle of arcs that can take no time, and so know its draws. There
it takes the least time, may wait, and pays the price listed for the least capacity, whatever the capacity.

A node may have a feeder: an arc into it whose least time is above 0 and never changes. It delivers in a step
if the cell that would end then takes that time and has its largest capacity. That cell's draws affect nobody
else at the node by then. So the cells that leave the node can have other prices where it has ``missed``.
"""

import math
from copy import copy
from fractions import Fraction
from typing import Any

from .claims import HEADER, Claim
from .flows import least_makespan
from .instance import Instance
from .lagrangian_unit import COUNTED, ONE, TIMED, Payments, Unit
from .reading import Unproved, items, number, record, rows, text, whole

_KEYS = (*HEADER, "horizon", "groups", "cells", "feeders", "missed", "shelters", "cut")


def _price(value: object, place: str) -> int:
    return math.floor(number(value, place) * ONE)


def _payments(unit: Unit, body: dict[str, Any], sizes: dict[int, int]) -> tuple[Payments, int]:
    """The listed multipliers, and their refunds."""
    payments: Payments = {}
    refunds = 0
    for case, key in enumerate(("cells", "missed")):
        for row in rows(body.get(key), key, 5):
            arc, step, room = unit.instance.arc(row[0]), whole(row[1], "a step"), whole(row[2], "a capacity")
            price = _price(row[3], "a cell's price")
            dues = dict(enumerate(_price(due, "a due") for due in items(row[4], "a cell's dues")))
            if step >= unit.late:
                continue
            (rooms, total), looped, subsidy = unit.cell(arc, step)[1], arc.id in unit.looped, 0
            if dues and room and not looped and unit.objective not in COUNTED:
                all_dues = sum(due * sizes.get(group, 0) for group, due in dues.items())
                subsidy = max(*dues.values(), -(-all_dues // room))
            payments.setdefault((arc.id, step, case), {})[room] = price - subsidy, dues if subsidy else {}
            expected = Fraction(sum(c * weight for c, weight in rooms if looped or c == room), total)
            chance = unit.delivers(arc.tail, step)
            refunds += math.ceil(price * expected * (1 - chance if case else chance))
    return payments, refunds


def _surely(instance: Instance, cut: object) -> int:
    """A makespan that no state undercuts: a flow's checker takes the least times and largest capacities."""
    best = copy(instance)
    best.waiting, best.random_times, best.random_capacities = "anywhere", False, False
    best.node_capacity = {node: room for node, room in best.node_capacity.items() if node in best.sinks}
    return int(least_makespan(best, record(cut, "the cut")).bound or 0)


def verify(instance: Instance, body: dict[str, Any]) -> Claim:
    record(body, "the certificate", _KEYS)
    objective, horizon = text(body.get("objective"), "objective"), whole(body.get("horizon"), "horizon")
    if objective not in (*COUNTED, *TIMED, *instance.criteria):
        raise Unproved(f"multipliers cannot bound {objective!r} on this instance.")
    if instance.deadline is not None:
        horizon = min(horizon, instance.deadline) if objective in TIMED else instance.deadline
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
    feeders = [instance.arc(name) for name in items(body.get("feeders"), "feeders")]
    unit = Unit(instance, objective, horizon, min(surely, horizon + 1), feeders)
    if any(unit.owed[node] == math.inf for node, _ in instance.supply):
        return Claim(objective, None, scope="as some units have no route")
    payments, refunds = _payments(unit, body, sizes)
    listed = rows(body.get("shelters"), "shelters", 2)
    shelters = {instance.node(node): _price(p, "a shelter's price") for node, p in listed}
    total = -refunds - sum(instance.room(node) * price for node, price in shelters.items())
    for group in sizes:
        costs = unit.costs(payments, shelters, group)
        total += sum(
            units * costs[entry] for entry, units in instance.supply.items() if groups[entry] == group
        )
    bound = Fraction(total, ONE)
    if objective in ("makespan", "safety"):
        # The worst unit is no better off than the mean one, nor than it would be with no multipliers.
        bound = max(bound / instance.units, Fraction(max(unit.costs({}, {}, 0).values()), ONE))
    elif objective == "total-time":
        bound -= sum(units * min(step, horizon + 1) for (_, step), units in instance.supply.items())
    if objective in COUNTED:
        return Claim(objective, min(-bound, Fraction(instance.units)), maximised=True)
    return Claim(objective, max(bound, Fraction(0)))
