"""A plan's value from the definitions: unit by unit, in every scenario. It shares no code with evaluation."""

import math
import random
from collections import Counter

from stvopt import Plan, Route
from tests.enumeration import outcomes


class Undrawn(Exception):
    pass


def random_plan(instance, seed):
    """Random walks to a sink, some with chosen waits. None if a source has no way out."""
    rng = random.Random(seed)
    routes = []
    for source, release, units in instance.supply:
        while units:
            for _ in range(50):
                node, arcs = instance.nodes.index(source), []
                while not instance.is_sink[node] and len(arcs) < 4 and (instance.through[node] or not arcs):
                    arcs.append(rng.choice([a for a, tail in enumerate(instance.tails) if tail == node]))
                    node = instance.heads[arcs[-1]]
                if instance.is_sink[node]:
                    break
            else:
                return None
            free = {"none": 0, "source": 1, "anywhere": len(arcs)}[instance.waiting]
            depart = [rng.randint(0, 3) if leg < free else 0 for leg in range(len(arcs))]
            share = rng.randint(1, units)
            routes.append(Route(source, release, share, [instance.arcs[a] for a in arcs], depart))
            units -= share
    rng.shuffle(routes)
    return Plan(routes)


def expected(instance, plan, objective):
    """Replays the plan from the start whenever it needs a draw that the scenario does not hold yet."""

    def over(scenario):
        def draw(name, arc, step):
            if (name, arc, step) not in scenario:
                raise Undrawn(name, arc, step)
            return scenario[name, arc, step]

        try:
            return (
                _safeties(instance, plan, draw)
                if objective == "safety"
                else [_play(instance, plan, objective, draw)]
            )
        except Undrawn as missing:
            name, arc, step = missing.args
            branches = [
                [p * value for value in over(scenario | {missing.args: outcome})]
                for outcome, p in outcomes(instance.attributes[name], arc, step)
            ]
            return [sum(column) for column in zip(*branches, strict=True)]

    return min(over({}))


def _safeties(instance, plan, draw):
    loads, trips = Counter(), []
    for route in plan:
        step, cells = route.release, []
        for arc, depart in zip(map(instance.arc_index, route.arcs), route.depart, strict=True):
            step = max(step, depart)
            cells.append((arc, step))
            loads[arc, step] += route.units
            step += draw("time", arc, step) if step <= instance.deadline else 1
        trips.append((cells, step))
    fits = {
        cell: sum(p for v, p in outcomes(instance.capacity, *cell) if v >= n) for cell, n in loads.items()
    }
    return [
        math.prod(fits[cell] for cell in cells) if end <= instance.deadline else 0.0 for cells, end in trips
    ]


def _play(instance, plan, objective, draw):
    def price(arc, step):
        return sum(v * p for v, p in outcomes(instance.criteria["cost"], instance.arc_index(arc), step))

    units = [
        {"number": number, "route": route, "leg": 0, "at": route.release, "lost": False}
        for number, route in enumerate(plan)
        for _ in range(route.units)
    ]
    cost = 0
    for step in range(instance.deadline + 1):
        entered, blocked = Counter(), set()
        # A unit that crosses an arc in no time is ready again in this step.
        while ready := [
            (since, order)
            for order, u in enumerate(units)
            if u["leg"] < len(u["route"].arcs) and not u["lost"] and order not in blocked
            if (since := max(u["at"], u["route"].depart[u["leg"]])) <= step
        ]:
            unit = units[
                order := min(ready, key=lambda r: (r[0], units[r[1]]["number"], -units[r[1]]["leg"]))[1]
            ]
            name = unit["route"].arcs[unit["leg"]]
            arc = instance.arc_index(name)
            if entered[arc] + 1 <= draw("capacity", arc, step):
                entered[arc] += 1
                cost += price(name, step)
                unit.update(leg=unit["leg"] + 1, at=step + draw("time", arc, step))
            else:
                blocked.add(order)
                unit["lost"] = objective == "expected-flow"
    late = instance.deadline + 1
    arrivals = [min(u["at"], late) if u["leg"] == len(u["route"].arcs) else late for u in units]
    return {
        "total-time": sum(arrivals) - sum(unit["route"].release for unit in units),
        "makespan": max(arrivals),
        "expected-flow": sum(arrival < late for arrival in arrivals),
        "cost": cost
        + sum(price(arc, instance.deadline) for u in units for arc in u["route"].arcs[u["leg"] :]),
    }[objective]
