"""Seeded instances that are small enough to enumerate, and awkward in every way that the model allows."""

import random

from stvopt import Builder

WAITING = ("none", "source", "anywhere")


def tiny_flow(
    seed, waiting="none", *, random_capacity=True, random_time=False, deadline=5, units=4, times=(1, 2)
):
    """Cycles, loops, parallel arcs, closed nodes, periods, several sources and sinks, supply over time."""
    rng = random.Random(seed)
    count = rng.randint(4, 5)

    def distribution(values, is_random):
        chosen = rng.sample(values, rng.randint(1, min(3, len(values))) if is_random else 1)
        cuts = [0, *sorted(rng.sample(range(1, 10), len(chosen) - 1)), 10]
        return {value: (high - low) / 10 for value, low, high in zip(chosen, cuts, cuts[1:], strict=False)}

    def periods(values, is_random):
        starts = [0, *sorted(rng.sample(range(1, 4), rng.randint(0, 2)))]
        return [(start, distribution(values, is_random)) for start in starts]

    builder = Builder(f"tiny-{seed}")
    for node in range(count):
        builder.add_node(node, through=rng.random() > 0.1)
    ends = [(node, rng.randint(node + 1, count - 1)) for node in range(count - 1)]
    ends += [(rng.randrange(count - 1), rng.randrange(count)) for _ in range(rng.randint(3, 5))]
    for tail, head in ends:
        builder.add_arc(
            tail,
            head,
            time=periods(times, random_time and rng.random() < 0.4),
            capacity=periods([0, 1, 2, 3], random_capacity) if rng.random() < 0.9 else None,
            criteria={"cost": periods([0, 1, 2.5, 7], True)},
        )
    for _ in range(units):
        node = rng.choice([0, 0, 0, 0, 1, 1, rng.randrange(count)])
        builder.add_supply(node, 1, step=rng.choice([0, 0, 0, 1]))
    builder.add_sink(count - 1)
    if rng.random() < 0.3:
        builder.add_sink(count - 2)
    return builder.build(deadline=deadline, waiting=waiting)
