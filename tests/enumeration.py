"""Brute force for fixed travel times, straight from the definitions. It shares no code with the solvers."""

import itertools
import math
from collections import Counter


def outcomes(attribute, arc, step):
    period = [period for period in attribute.periods(arc) if period.start <= step][-1]
    return list(zip(period.values, period.probs, strict=True))


def walks(instance, source, release):
    """Every (cells, arrival) by which one unit can be safe in time. A cell is (arc index, step)."""

    def onward(node, ready, cells):
        if ready > instance.deadline:
            return
        if instance.nodes[node] in instance.sinks:
            yield cells, ready
            return
        if cells and not instance.through[node]:
            return
        may_wait = instance.waiting == "anywhere" or (instance.waiting == "source" and not cells)
        for step in range(ready, instance.deadline if may_wait else ready + 1):
            for arc, tail in enumerate(instance.tails):
                if tail == node and max(outcomes(instance.capacity, arc, step))[0] >= 1:
                    [(time, _)] = outcomes(instance.time, arc, step)
                    yield from onward(instance.heads[arc], step + int(time), (*cells, (arc, step)))

    return list(onward(instance.nodes.index(source), release, ()))


def plan_count(instance):
    return math.prod(math.comb(len(walks(instance, n, s)) + u - 1, u) for n, s, u in instance.supply)


def plan_values(instance):
    """For every valid plan, its value by objective. Capacities are at their largest for times and costs."""
    choices = [walks(instance, node, step) for node, step, _ in instance.supply]
    cells = {cell for options in choices for walk, _ in options for cell in walk}
    loads = range(instance.total_units + 1)
    fits = {
        cell: [math.fsum(p for v, p in outcomes(instance.capacity, *cell) if v >= n) for n in loads]
        for cell in cells
    }
    means = {
        name: {cell: sum(v * p for v, p in outcomes(table, *cell)) for cell in cells}
        for name, table in instance.criteria.items()
    }
    released = sum(step * units for _, step, units in instance.supply)
    groups = [
        itertools.combinations_with_replacement(options, entry.units)
        for options, entry in zip(choices, instance.supply, strict=True)
    ]
    for parts in itertools.product(*groups):
        plan = [walk for part in parts for walk in part]
        load = Counter(cell for walk, _ in plan for cell in walk)
        if all(fits[cell][n] for cell, n in load.items()):
            yield {
                "safety": min(math.prod(fits[cell][load[cell]] for cell in walk) for walk, _ in plan),
                "total-risk": -sum(
                    math.log(fits[c][n]) for c, top in load.items() for n in range(1, top + 1)
                ),
                "total-time": sum(arrival for _, arrival in plan) - released,
                "makespan": max(arrival for _, arrival in plan),
                **{name: sum(mean[cell] * n for cell, n in load.items()) for name, mean in means.items()},
            }


def optimum(instance, objective):
    """The best value over all valid plans, or None if there is no such plan."""
    best = max if objective == "safety" else min
    return best((values[objective] for values in plan_values(instance)), default=None)


def most_saved(instance):
    """How many units the best partial plan brings to safety."""
    for saved in range(instance.total_units, 0, -1):
        for shares in itertools.product(*(range(entry.units + 1) for entry in instance.supply)):
            supply = [entry._replace(units=n) for entry, n in zip(instance.supply, shares, strict=True)]
            if sum(shares) == saved and any(plan_values(instance.replace(supply=supply))):
                return saved
    return 0
