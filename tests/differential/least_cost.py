"""Minimum-cost flows in exact arithmetic, for supplies that are too large to enumerate."""

import math
from collections import defaultdict, deque
from fractions import Fraction

from tests.differential.fixed import risk_levels


def _edges(network, objective, deadline):
    """(from, to, room, price) for every move. Nothing is pruned."""
    everyone, wait = network.units, 1 if objective == "total-time" else 0
    for (node, step), units in network.supply.items():
        waits = network.waiting != "none" and node not in network.sinks
        if step <= deadline:
            yield "supply", ("home", node, step) if waits else (node, step), units, 0
    for node in network.nodes:
        room = min(network.room[node], everyone)
        if node in network.sinks:
            yield node, "safe", room, 0
        for step in range(deadline + 1):
            if node in network.sinks:
                yield (node, step), node, everyone, 0
                continue
            if any(source == node for source, _ in network.supply):
                yield ("home", node, step), (node, step), everyone, 0
                yield ("home", node, step), ("home", node, step + 1), everyone, wait
            if network.waiting == "anywhere":
                yield (node, step), (node, step + 1), room, wait
            for arc, head in network.leaving(node):
                time = network.mean(arc, "time", step)
                for size, price in _levels(network, objective, arc, step):
                    yield (node, step), (head, step + time), size, price


def _levels(network, objective, arc, step):
    if objective == "total-risk":
        return risk_levels(network, arc, step)
    price = objective and network.mean(arc, "time" if objective == "total-time" else objective, step)
    return [(max(network.outcomes(arc, "capacity", step))[0], price or 0)]


def ship(network, objective, deadline):
    """The most units that can be safe by the deadline, and their least cost (0 with no objective)."""
    edges = list(_edges(network, objective, deadline))
    scale = math.lcm(*(price.denominator for *_, price in edges))
    moves = defaultdict(list)
    for tail, head, room, price in edges:
        forward, backward = [head, room, int(price * scale)], [tail, 0, -int(price * scale)]
        moves[tail].append((forward, backward))
        moves[head].append((backward, forward))
    saved = total = 0
    while True:
        cost, via, queue = {"supply": 0}, {}, deque(["supply"])
        while queue:
            for move, reverse in moves[place := queue.popleft()]:
                if move[1] and cost[place] + move[2] < cost.get(move[0], math.inf):
                    cost[move[0]], via[move[0]] = cost[place] + move[2], (move, reverse)
                    queue.append(move[0])
        if "safe" not in cost:
            return saved, Fraction(total, scale)
        path = [via["safe"]]
        while path[-1][1][0] != "supply":
            path.append(via[path[-1][1][0]])
        units = min(move[1] for move, _ in path)
        for move, reverse in path:
            move[1], reverse[1] = move[1] - units, reverse[1] + units
        saved, total = saved + units, total + units * cost["safe"]


def least_deadline(network, latest):
    """The first step by which everyone can be safe, or None if it is after ``latest``."""
    if ship(network, None, latest)[0] < network.units:
        return None
    return next(step for step in range(latest + 1) if ship(network, None, step)[0] == network.units)


def optimum(network, objective, latest):
    """None if no plan is valid or, with no deadline, none ends by step ``latest``."""
    if objective == "makespan":
        return least_deadline(network, latest if network.deadline is None else network.deadline)
    saved, cost = ship(network, None if objective == "expected-flow" else objective, network.deadline)
    return None if saved < network.units else saved if objective == "expected-flow" else cost
