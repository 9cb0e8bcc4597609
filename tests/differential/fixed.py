"""Where nobody queues: the value of a plan, and every plan."""

import itertools
import math
from collections import Counter
from decimal import Context
from fractions import Fraction
from functools import cache

from tests.differential.network import Route

_DIGITS = Context(60)


@cache
def risk(chance):
    """-ln of a probability, to 60 places."""
    chance = Fraction(chance)
    return -Fraction(_DIGITS.ln(_DIGITS.divide(chance.numerator, chance.denominator)))


def risk_levels(network, arc, step):
    """Pairs (units, the risk of each), for all that fit in a cell."""
    tops = sorted({0, *(value for value, _ in network.outcomes(arc, "capacity", step))})
    return [(top - low, risk(network.holds(arc, step, top))) for low, top in itertools.pairwise(tops)]


def _timetable(network, route):
    """A route's cells, its waits after setting out, and its arrival; None if it waits against the rule."""
    node, ready, cells, waits = route.source, route.release, [], []
    for arc, depart in zip(route.arcs, route.depart, strict=True):
        if depart > ready and network.waiting != "anywhere" and (cells or network.waiting == "none"):
            return None
        waits += [(node, step) for step in range(ready, depart) if cells]
        cells.append((arc, max(ready, depart)))
        node, ready = network.arcs[arc]["to"], cells[-1][1] + network.mean(arc, "time", cells[-1][1])
    return cells, waits, ready


def value(network, plan, objective):
    """The value of a plan that ships the supply, or None if it is not valid."""
    trips = [_timetable(network, route) for route in plan]
    if None in trips:
        return None
    load, waiting = Counter(), Counter()
    for route, (cells, waits, _) in zip(plan, trips, strict=True):
        for counts, places in ((load, cells), (waiting, waits)):
            for place in places:
                counts[place] += route.units
    last = max(arrival for *_, arrival in trips)
    holds = {cell: network.holds(*cell, units) for cell, units in load.items()}
    late = network.deadline is not None and last > network.deadline
    if late or not all(holds.values()) or any(n > network.room[node] for (node, _), n in waiting.items()):
        return None
    match objective:
        case "safety":
            return min(math.prod(holds[cell] for cell in cells) for cells, *_ in trips)
        case "total-risk":
            return sum(_total_risk(risk_levels(network, *cell), units) for cell, units in load.items())
        case "total-time":
            return sum(r.units * (trip[2] - r.release) for r, trip in zip(plan, trips, strict=True))
        case "makespan":
            return last
        case "expected-flow":
            return network.units
    return sum(units * network.mean(arc, objective, step) for (arc, step), units in load.items())


def _total_risk(levels, units):
    total = 0
    for size, each in levels:
        total, units = total + min(size, units) * each, max(0, units - size)
    return total


def routes(network, source, release, units):
    """Every route that is on time. Coming back to a node within a step gains nothing, and is left out."""

    def onward(node, ready, cells, seen):
        if node in network.sinks:
            yield Route(source, release, units, tuple(a for a, _ in cells), tuple(s for _, s in cells))
        may_wait = network.waiting == "anywhere" or (network.waiting == "source" and not cells)
        for step in range(ready, network.deadline + 1 if may_wait else ready + 1):
            for arc, head in network.leaving(node):
                arrival = step + network.mean(arc, "time", step)
                if (
                    arrival <= network.deadline
                    and (head, arrival) not in seen
                    and network.holds(arc, step, 1)
                ):
                    yield from onward(head, arrival, (*cells, (arc, step)), {*seen, (head, arrival)})

    return onward(source, release, (), {(source, release)}) if release <= network.deadline else iter(())


def plans(network, block, most):
    """Every plan that moves units in blocks, or None if there are more than ``most``."""
    options = [list(itertools.islice(routes(network, *entry, block), most + 1)) for entry in network.supply]
    blocks = [units // block for units in network.supply.values()]
    pairs = list(zip(options, blocks, strict=True))
    if math.prod(math.comb(len(found) + count - 1, count) for found, count in pairs) > most:
        return None
    if not all(options):
        return []
    groups = itertools.product(*itertools.starmap(itertools.combinations_with_replacement, pairs))
    return [plan for parts in groups if network.ships(plan := sum(parts, ()))]
