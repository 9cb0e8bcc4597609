"""Tiny random networks with times of 0, shelters and rates, and the best of their short plans."""

import itertools
import math
import random

import stvopt
from stvopt import Plan, Route
from stvopt.problems.objectives import is_maximised


def featured(seed, waiting, features):
    """Two units from "s" to the sinks "t" and "u". The features are zeros, cycles, shelters and rates."""
    rng, builder = random.Random(seed), stvopt.Builder(f"{features}-{waiting}-{seed}")

    def series(values, odds):
        draws = [rng.sample(values, 1 + (rng.random() < odds)) for _ in range(3)]
        return [
            (step, dict(zip(d, [0.3, 0.7] if d[1:] else [1], strict=True))) for step, d in enumerate(draws)
        ]

    times = [0, 0, 1, 3][rng.randint(0, 1) :] if "zeros" in features or "cycles" in features else [1, 2, 3]
    for tail, head in ["sa", "at", rng.choice(["au", "su"]), *(["as"] if "cycles" in features else [])]:
        room = {"capacity": series(rng.choice([[1, 2], [1, 3], [0, 1, 2]]), 0.25)}
        if "rates" in features and rng.random() < 0.6:
            room = {"rate": rng.choice([0.5, 0.75, 1.5])}
        time = series(sorted(set(times)), 0.3) if rng.random() < 0.7 else times[0]
        builder.add_arc(tail, head, time=time, criteria={"cost": series([0, 1, 6], 0)}, **room)
    if "shelters" in features:
        builder.add_node("t", capacity=rng.choice([0, 1, 1]))
        builder.add_node("u", capacity=rng.choice([2, math.inf]))
    builder.add_supply("s", 1).add_supply(rng.choice("sssa"), 1, step=int(rng.random() < 0.2))
    return builder.add_sink("t").add_sink("u").build(deadline=rng.randint(2, 3), waiting=waiting)


def short_plans(instance, legs):
    """Each unit on each route of at most so many legs, with each timetable, in each order."""

    def onward(source, release, node, arcs):
        if instance.is_sink[node]:
            free = {"none": 0, "source": 1, "anywhere": len(arcs)}[instance.waiting]
            for depart in itertools.combinations_with_replacement(range(instance.deadline + 2), free):
                yield Route(
                    source, release, 1, arcs, depart + (0,) * (len(arcs) - free) if any(depart) else None
                )
        elif len(arcs) < legs:
            for arc in (arc for arc, tail in enumerate(instance.tails) if tail == node):
                yield from onward(source, release, instance.heads[arc], (*arcs, instance.arcs[arc]))

    units = [entry[:2] for entry in instance.supply for _ in range(entry.units)]
    options = {unit: list(onward(*unit, instance.node_index(unit[0]), ())) for unit in units}
    orders = sorted(set(itertools.permutations(units)))
    return [Plan(plan) for order in orders for plan in itertools.product(*map(options.get, order))]


def least(instance, plans, objective):
    """The best valid plan's value as a cost, and the sign that makes it one."""
    sign = -1 if is_maximised(objective) else 1
    worths = (stvopt.evaluate(instance, plan, objective) for plan in plans)
    return min((sign * worth.value for worth in worths if worth.valid), default=math.inf), sign
