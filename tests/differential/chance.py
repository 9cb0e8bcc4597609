"""On random networks: the exact expectation of a plan over every draw, and every plan."""

import itertools
import math
from collections import Counter
from functools import cache
from typing import NamedTuple

from tests.differential.network import Route

# Stands for no deadline, on networks where no arc is ever closed.
_NEVER = 200
_LONGEST_ROUTE = 4


class Group(NamedTuple):
    """Units that try a leg of their route in a step. The order of the fields is the order of service."""

    step: int
    ready: int
    number: int
    leg: int
    units: int
    route: Route


def _at(number, route, leg, units, arrival):
    ready = max(arrival, route.depart[leg]) if leg < len(route.arcs) else arrival
    return Group(ready, ready, number, leg, units, route)


def valuer(network, objective):
    """A function from a plan to its expected value. It remembers the states that plans share."""
    deadline = _NEVER if network.deadline is None else network.deadline

    def ending(group):
        """What a group adds once it is safe or late."""
        safe = group.step <= deadline
        if objective == "total-time":
            return group.units * (min(group.step, deadline + 1) - group.route.release)
        if objective == "expected-flow":
            return group.units if safe else 0
        rest = () if objective == "makespan" else group.route.arcs[group.leg :]
        return group.units * sum(network.mean(arc, objective, deadline) for arc in rest)

    @cache
    def onward(groups, drawn):
        """``drawn`` holds (arc, room left, time) for the cells that were tried in the first group's step."""
        first, *others = groups

        def then(more, cells):
            rest = tuple(sorted([*others, *(group for group in more if group.units)]))
            return onward(rest, cells if rest[0].step == first.step else ()) if rest else 0

        if first.step > deadline or first.leg == len(first.route.arcs):
            last = objective == "makespan" and not others
            return min(first.step, deadline + 1) if last else ending(first) + then([], drawn)
        arc, step = first.route.arcs[first.leg], first.step
        known = [((room, 1), (time, 1)) for name, room, time in drawn if name == arc]
        draws = itertools.product(
            network.outcomes(arc, "capacity", step), network.outcomes(arc, "time", step)
        )
        price = network.mean(arc, objective, step) if objective in network.criteria else 0
        total = 0
        for (room, p), (time, q) in known or draws:
            enter = min(room, first.units)
            more = [_at(first.number, first.route, first.leg + 1, enter, step + time)]
            if objective != "expected-flow":
                more.append(first._replace(step=step + 1, units=first.units - enter))
            cells = (*(cell for cell in drawn if cell[0] != arc), (arc, room - enter, time))
            total += p * q * (enter * price + then(more, cells))
        return total

    def value(plan):
        groups = tuple(sorted(_at(number, r, 0, r.units, r.release) for number, r in enumerate(plan)))
        return _safety(network, groups) if objective == "safety" else onward(groups, ())

    return value


def _safety(network, groups):
    chances = Counter()
    for chance, entered, safe in _timings(network, groups, {}, ()):
        load = Counter()
        for cell, group in entered:
            load[cell] += group.units
        for number in safe:
            cells = (cell for cell, group in entered if group.number == number)
            chances[number] += chance * math.prod(network.holds(*cell, load[cell]) for cell in cells)
    return min(chances[group.number] for group in groups)


def _timings(network, groups, times, entered):
    """For each way in which the times can fall: its chance, who enters which cell, and who is safe."""
    moving = [g for g in groups if g.step <= network.deadline and g.leg < len(g.route.arcs)]
    if not moving:
        yield 1, entered, [group.number for group in groups if group.step <= network.deadline]
        return
    first = moving[0]
    cell = first.route.arcs[first.leg], first.step
    for time, p in [(times[cell], 1)] if cell in times else network.outcomes(cell[0], "time", cell[1]):
        moved = _at(first.number, first.route, first.leg + 1, first.units, first.step + time)
        rest = [moved if group is first else group for group in groups]
        for q, *outcome in _timings(network, rest, times | {cell: time}, (*entered, (cell, first))):
            yield p * q, *outcome


def keeps_the_rule(network, route):
    """Whether no ``depart`` can hold units back where they may not wait, however late they are let in."""
    earliest = route.release
    for leg, (arc, depart) in enumerate(zip(route.arcs, route.depart, strict=True)):
        if depart > earliest and network.waiting != "anywhere" and (leg or network.waiting == "none"):
            return False
        earliest = max(earliest, depart)
        entries = range(earliest, max(earliest, network.last_change) + 1)
        earliest = min(step + time for step in entries for time, _ in network.outcomes(arc, "time", step))
    return True


def _walks(network, node, length):
    if node in network.sinks:
        yield ()
    for arc, head in network.leaving(node) if length else ():
        yield from ((arc, *rest) for rest in _walks(network, head, length - 1))


def routes(network, source, release, units):
    """Every route of up to four arcs, with every choice of waits."""
    steps = range(release, (network.deadline or 0) + 2)
    for arcs in _walks(network, source, _LONGEST_ROUTE):
        free = {"none": 0, "source": min(1, len(arcs)), "anywhere": len(arcs)}[network.waiting]
        for chosen in itertools.combinations_with_replacement(steps, free):
            yield Route(source, release, units, arcs, chosen + (0,) * (len(arcs) - free))


def plans(network, block, most):
    """Every plan that moves units in blocks, in every order, or None if there are more than ``most``."""
    options = {entry: list(routes(network, *entry, block)) for entry in network.supply}
    blocks = [entry for entry, units in network.supply.items() for _ in range(units // block)]
    orders = sorted(set(itertools.permutations(blocks)))
    if len(orders) * math.prod(len(options[entry]) for entry in blocks) > most:
        return None
    every = (plan for order in orders for plan in itertools.product(*(options[entry] for entry in order)))
    return list(filter(network.ships, every))
