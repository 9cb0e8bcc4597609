"""Instances on which the max-min problem is hard for their size."""

import functools
import itertools
import random

import stvopt
from stvopt import Builder
from tests import enumeration
from tests.tiny import tiny_flow


def crowded(seed, waiting, nodes=5, units=4, widest=3):
    """Sources along a chain with shortcuts, timed so that they meet, and two sinks. No arc is certain."""
    rng, builder = random.Random(seed), Builder(f"crowded-{seed}")
    grain = rng.choice([3, 100])
    for tail in range(nodes - 1):
        for head in (tail + 1, rng.randint(tail + 1, min(nodes, tail + 3)), min(nodes, tail + 2)):
            values = [0, *sorted(rng.sample(range(1, widest + 1), rng.randint(1, min(3, widest))))]
            low = [rng.randint(1, grain) / grain / 4 for _ in values[1:]]
            builder.add_arc(tail, head, head - tail, dict(zip(values, [*low, 1 - sum(low)], strict=True)))
    for _ in range(units):
        source = rng.randrange(3)
        builder.add_supply(source, 1, step=source)
    builder.add_sink(nodes - 1)
    builder.add_sink(nodes)
    return builder.build(deadline=nodes, waiting=waiting)


def doorways(seed, waiting, stages=2, units=5):
    """Pairs of doors in a row, each safer for few than for many. The LP mixes both uses, so proofs branch."""
    rng, builder = random.Random(seed), Builder(f"doorways-{seed}")
    for stage, door in itertools.product(range(stages), range(2)):
        few = rng.randint(1, 2) if waiting == "none" else 1
        closed, narrow = rng.randint(1, 5) / 100, rng.randint(10, 20) / 100
        capacity = {0: closed, few: narrow, few + rng.randint(1, 3): 1 - closed - narrow}
        builder.add_arc(stage, f"exit{door}" if stage == stages - 1 else stage + 1, 1, capacity)
    builder.add_supply(0, units - (waiting == "none"))
    builder.add_supply(stages - 1, 1, step=stages - (waiting == "none"))
    builder.add_sink("exit0")
    builder.add_sink("exit1")
    return builder.build(deadline=stages + (waiting != "none"), waiting=waiting)


def single_file(seed, layers=6, width=3):
    """Every arc holds one unit, so half units can often do what whole ones cannot."""
    rng, builder = random.Random(seed), Builder(f"single-file-{seed}")
    for layer in range(layers):
        for tail in range(width):
            for head in [*rng.choices(range(width), k=2), tail]:
                closed = rng.randint(1, 40) / 100
                builder.add_arc(f"{layer}.{tail}", f"{layer + 1}.{head}", 1, {0: closed, 1: 1 - closed})
    for place in range(width):
        builder.add_supply(f"0.{place}", 2)
        builder.add_sink(f"{layers}.{place}")
    return builder.build(deadline=layers)


@functools.cache
def enumerated(waiting):
    """Pairs of a tiny instance and its optimum, which is None if it has no plan."""
    candidates = [tiny_flow(seed, waiting) for seed in range(40)]
    candidates += [crowded(seed, waiting, nodes=3 + seed % 2) for seed in range(30)]
    candidates += [doorways(seed, waiting) for seed in range(16)]
    small = [instance for instance in candidates if enumeration.plan_count(instance) <= 9000]
    return [(instance, enumeration.optimum(instance, "safety")) for instance in small]


def feasible(waiting):
    return [(instance, best) for instance, best in enumerated(waiting) if best is not None]


def safety_of(instance, plan):
    worth = stvopt.evaluate(instance, plan, "safety")
    assert worth.valid, (instance, worth.violations)
    return worth.value


def two_doors(first, second, shared=1.0):
    """One unit and two arcs, then an arc that holds with the probability ``shared``."""
    builder = Builder("two-doors")
    for name, holds in (("first", first), ("second", second)):
        builder.add_arc("s", "m", 1, {0: 1 - holds, 1: holds}, id=name)
    builder.add_arc("m", "t", 1, {0: 1 - shared, 1: shared}, id="out")
    builder.add_supply("s", 1)
    builder.add_sink("t")
    return builder.build(deadline=2)


def trap(worse, better):
    """Two units. SEscape takes a certain route and one of ``worse``, but both could have ``better``."""
    builder = Builder("trap")
    builder.add_arc("s", "a", 1, 1)
    builder.add_arc("a", "b", 1, 1)
    builder.add_arc("b", "t", 1, 1)
    for tail, head, time, holds in (("s", "b", 2, better), ("a", "t", 2, better), ("s", "t", 3, worse)):
        builder.add_arc(tail, head, time, {0: 1 - holds, 1: holds})
    builder.add_supply("s", 2)
    builder.add_sink("t")
    return builder.build(deadline=3)
