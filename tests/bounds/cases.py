"""Random instances that are small enough to solve by hand."""

import random

import stvopt


def network(arcs, units, deadline=20, waiting="none"):
    """From "s" to "t", over arcs given as (tail and head, time, capacity)."""
    builder = stvopt.Builder("by-hand")
    for (tail, head), time, capacity in arcs:
        builder.add_arc(tail, head, time=time, capacity=capacity)
    builder.add_supply("s", units)
    builder.add_sink("t")
    return builder.build(deadline=deadline, waiting=waiting)


def held_up():
    """Both units take 10 steps if they set out at once; one that is blocked at first takes 2 or 3."""
    slow_then_quick = [(0, 10), (1, {1: 0.5, 2: 0.5})]
    return network([("st", slow_then_quick, 1), ("st", 10, 1)], 2)


def two_roads():
    """One road takes 1 or 5 steps, the other 2. Whoever knows the state needs 1.5 on average; a plan, 2."""
    return network([("st", {1: 0.5, 5: 0.5}, 1), ("st", 2, 1)], 1)


def in_a_row(seed, wider=0):
    """Narrow arcs in a row and one beside them, whose distributions never change: the case for feeders."""
    rng = random.Random(seed)

    def either(values):
        chance = rng.choice([0.1, 0.4, 0.7])
        return dict(zip(values, (chance, 1 - chance), strict=True))

    arcs = [
        (ends, either(rng.choice([(1, 2), (1, 3)])) if ends == "sa" or rng.random() < 0.3 else 1, room)
        for ends in ("sa", "ab", "bt")
        for room in [either((wider, 1 + wider)) if rng.random() < 0.3 else 1 + wider]
    ]
    return network([*arcs, (rng.choice(["sb", "at", "sa"]), rng.choice([3, 4]), 1)], 3, deadline=9)
