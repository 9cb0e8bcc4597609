"""Routing by trying every policy, in exact rationals."""

import itertools
import math
from fractions import Fraction


def _moves(network, arc, step, last):
    """Pairs (next state, probability). All steps from ``last`` on are one."""
    head = network.arcs[arc]["to"]
    return [((head, min(math.floor(step + t), last)), p) for t, p in network.outcomes(arc, "time", step)]


def least(network, weights):
    """The least expected disutility by (node, step), for the states that have a way to the target."""
    last = network.last_change
    best = {(sink, step): 0 for sink in network.sinks for step in range(last + 1)}
    for step in range(last, -1, -1):
        choices = {(node, step): arcs for node in network.nodes if (arcs := network.leaving(node))}
        found = {}
        for arcs in itertools.product(*choices.values()):
            rows = {
                state: (
                    sum(Fraction(weight) * network.mean(arc, name, step) for name, weight in weights.items()),
                    _moves(network, arc, step, last),
                )
                for state, (arc, _) in zip(choices, arcs, strict=True)
            }
            for state, value in _solved(rows, best).items():
                found[state] = min(value, found.get(state, value))
        best |= found
    return best


def _solved(rows, known):
    """The value of each state from which the chain comes to a known one for certain."""
    while True:
        ends = set(known)
        for _ in rows:
            ends |= {state for state, (_, moves) in rows.items() if any(to in ends for to, _ in moves)}
        sure = {s: row for s, row in rows.items() if s in ends and all(to in ends for to, _ in row[1])}
        if len(sure) == len(rows):
            break
        rows = sure
    table = {}
    for state, (price, moves) in rows.items():
        table[state] = {other: (other == state) - sum(p for to, p in moves if to == other) for other in rows}
        table[state][None] = price + sum(p * known[to] for to, p in moves if to in known)
    for state, pivot in table.items():
        pivot.update({key: Fraction(entry) / pivot[state] for key, entry in pivot.items()})
        for row in table.values():
            if row is not pivot and (factor := row[state]):
                row.update({key: entry - factor * pivot[key] for key, entry in row.items()})
    return {state: row[None] for state, row in table.items()}


def policy_points(network, origin, criteria, last):
    """The means of every policy with one choice at each node and step. Arcs must lead to later nodes."""

    def onward(chances):
        if not (waiting := [state for state in chances if state[0] not in network.sinks]):
            return {(0,) * len(criteria)}
        node, step = state = min(waiting, key=lambda state: network.nodes.index(state[0]))
        points = set()
        for arc, _ in network.leaving(node):
            after = {other: chance for other, chance in chances.items() if other != state}
            for to, p in _moves(network, arc, step, last):
                after[to] = after.get(to, 0) + p * chances[state]
            paid = [chances[state] * network.mean(arc, name, step) for name in criteria]
            points |= {tuple(map(sum, zip(paid, rest, strict=True))) for rest in onward(after)}
        return points

    return onward({(origin, 0): 1})


def strategy_points(network, node, step, criteria):
    """The means of every undominated strategy that may react to each travel time seen."""
    if node in network.sinks:
        return {(0,) * len(criteria)}
    points = set()
    for arc, _ in network.leaving(node):
        sums = {tuple(network.mean(arc, name, step) for name in criteria)}
        for to, p in _moves(network, arc, step, math.inf):
            rest = strategy_points(network, *to, criteria)
            sums = {tuple(a + p * b for a, b in zip(x, y, strict=True)) for x in sums for y in rest}
        points |= sums
    return {x for x in points if not any(y != x and all(map(lambda a, b: a <= b, y, x)) for y in points)}
