"""Splits conserved arc flows into routes. Amounts are whole multiples of 1 / ``scale``."""

import math
from bisect import bisect_left
from collections import defaultdict
from dataclasses import replace

import numpy as np

from stvopt.expansion.cycles import cancel_cycles
from stvopt.expansion.decomposition import split
from stvopt.expansion.graph import NO_ARC, expand
from stvopt.results.plan import Plan, Route
from stvopt.verification.conservation import TOLERANCE, Balance

Cell = tuple[int, int]


def first_come(balance: Balance, scale: int) -> tuple[Plan, bool]:
    """Routes that take the earliest way on that is left, and whether flow on cycles was left out."""
    instance = balance.instance
    left = {cell: round(load * scale) for cell, load in balance.loads.items() if load > TOLERANCE}
    circled = _cancel_cycles(balance, left)
    ways, room = defaultdict[tuple[int, int], list[int]](list), defaultdict[tuple[int, bool, int], int](int)
    for (arc, step), amount in sorted(left.items(), reverse=True):
        if amount:
            ways[int(instance.tails[arc]), step].append(arc)
            room[int(instance.tails[arc]), False, step] += amount
    # The steps in which a node's own supply (True), or units that pass (False), may still leave it.
    open_steps = defaultdict[tuple[int, bool], list[int]](list)
    for node, step in sorted(ways):
        room[node, True, step] = min(
            room[node, False, step], round(balance.traffic[node][step].set_out * scale)
        )
        room[node, False, step] -= room[node, True, step]
        for own in (True, False):
            if room[node, own, step] > TOLERANCE * scale:
                open_steps[node, own].append(step)

    routes = []
    for source, release, supply in instance.supply:
        groups: list[tuple[int, int, int, tuple[Cell, ...]]]
        groups = [(instance.node_index(source), release, supply * scale, ())]
        while groups:
            node, ready, units, cells = groups.pop()
            if instance.is_sink[node]:
                routes.append(_route(balance, source, release, units, cells))
                continue
            steps = open_steps[node, own := not cells]
            position = bisect_left(steps, ready)
            # Only the noise of a fractional flow can find no way on.
            if position == len(steps) or (steps[position] > ready and units <= TOLERANCE * scale):
                continue
            arc = ways[node, step := steps[position]][-1]
            taken = min(units, left[arc, step], room[node, own, step])
            left[arc, step] -= taken
            room[node, own, step] -= taken
            if not left[arc, step]:
                ways[node, step].pop()
            if not room[node, own, step]:
                del steps[position]
            if taken < units:
                groups.append((node, ready, units - taken, cells))
            if step == ready or instance.waiting == "anywhere" or (own and instance.waiting == "source"):
                groups.append(
                    (int(instance.heads[arc]), balance.arrival(arc, step), taken, (*cells, (arc, step)))
                )
    return Plan(route for route in routes if route.units > TOLERANCE * scale), circled


def _cancel_cycles(balance: Balance, amounts: dict[Cell, int]) -> bool:
    """Take out what goes round within one step, on arcs that take no time."""
    if not (instant := [cell for cell in amounts if balance.arrival(*cell) == cell[1]]):
        return False
    instance, (arcs, steps) = balance.instance, np.array(instant).T
    ends = np.append(instance.tails[arcs], instance.heads[arcs]) + np.tile(steps, 2) * len(instance.nodes)
    names, ends = np.unique(ends, return_inverse=True)
    flow = np.array([amounts[cell] for cell in instant], dtype=np.int64)
    before, (tails, heads) = flow.copy(), np.split(ends.astype(np.int64), 2)
    cancel_cycles(tails, heads, flow, len(names))
    amounts.update(zip(instant, flow.tolist(), strict=True))
    return bool((flow < before).any())


def _route(balance: Balance, source: str, release: int, units: int, cells: tuple[Cell, ...]) -> Route:
    steps = tuple(step for _, step in cells)
    waits = steps != (release, *(balance.arrival(*cell) for cell in cells))[:-1]
    arcs = tuple(balance.instance.arcs[arc] for arc, _ in cells)
    return Route._trusted(source, release, units, arcs, steps if waits else None)


def chance(balance: Balance, arc: int, step: int) -> float:
    """The chance that a cell holds its load. A capacity is whole, so a fraction needs a whole place."""
    return balance.cells.chance(arc, step, math.ceil(balance.loads.get((arc, step), 0) - TOLERANCE))


def favouring_the_worst(balance: Balance, plan: Plan, scale: int) -> Plan:
    """The same valid flow, split so that units that have met the most risk get the least ahead."""
    graph = expand(balance.instance)
    flow, units = np.zeros(len(graph.arc), dtype=np.int64), np.zeros(len(graph.units), dtype=np.int64)
    for entry, amount, edges in graph.paths(plan):
        np.add.at(flow, edges, amount)
        units[entry] += amount
    risks = np.zeros(len(flow))
    for edge in np.flatnonzero((flow > 0) & (graph.arc != NO_ARC)).tolist():
        risks[edge] = -math.log(chance(balance, int(graph.arc[edge]), int(graph.step[edge])))
    paths = split(replace(graph, units=units), flow, risks)[0]
    routes = ((graph.route(entry, 1, edges), amount) for entry, amount, edges in paths)
    return Plan(
        Route._trusted(route.source, route.release, amount, route.arcs, route.depart)
        for route, amount in routes
        if amount > TOLERANCE * scale
    )
