"""Seeded instances and plans with every name and number that a format could lose."""

import math
import random

from stvopt import Builder, Plan, Route

NAMES = (
    "007", "7", "7.0", "NA", "nan", "TRUE", "1e5", "1-2", "-5", "-x", "=1+1", "+49", "@home", "#3", "#N/A",
    "'=x", "'7", "'\"a\"", "'s-Hertogenbosch", " padded ", "a b", "a,b", "a;b", "a|b", "a>b", "(0, 1)", "[1]",
    'say "hi"', "two\nlines", "cr\rhere", "tab\there", "nul\0", "\x1b[32mgreen", "no\xa0break", "caf\xe9",
    "cafe\u0301", "\u6771\u4eac", "\U0001f525", "\ufeffmark", "1,234", "50%", "_x000D_", "Room", "room", "'",
)  # fmt: skip
CRITERIA = (
    "cost",
    "Cost",
    "fuel cost",
    "CO2 (kg)",
    "duration",
    "times",
    "x",
    "supply",
    "=cmd",
    "3.0",
    "key",
    "id",
    "rate",
    "criterion:rate",
    "length",
    "speed",
)
NUMBERS = (0, 1, 2, 1.234, 1234, 0.1 + 0.2, 1 / 3, 1e-9, 1e22, 123456789.125, 2**53 + 2)


def awkward_instance(seed):
    rng, is_new = random.Random(seed), seed % 2

    def attribute(numbers=NUMBERS):
        def drawn():
            values = rng.sample(numbers, rng.randint(1, 3))
            weights = [rng.random() for _ in values]
            return {value: weight / sum(weights) for value, weight in zip(values, weights, strict=True)}

        return [(start, drawn()) for start in (0, *sorted(rng.sample(range(1, 2000), rng.randint(0, 2))))]

    nodes, criteria = rng.sample(NAMES, 6), rng.sample(CRITERIA, rng.randint(0, 2))
    builder = Builder(rng.choice(["", *NAMES]))
    for node in rng.sample(nodes, rng.choice([0, 3, 6])):
        x, y = rng.choice([(None, None), (-rng.random(), rng.choice(NUMBERS))])
        builder.add_node(
            node,
            x=x,
            y=y,
            through=rng.random() < 0.8,
            capacity=rng.choice([None, 0, 7, 2.5]) if is_new else None,
        )
    used = []
    for arc in rng.sample(NAMES, 7):
        used += rng.choices(nodes[:5], k=2)
        capacity = rng.choice([None, attribute((*NUMBERS, math.inf))]) if seed % 5 else None
        others = {name: attribute() for name in criteria}
        limit = {"rate" if is_new and rng.random() < 0.5 else "capacity": capacity}
        builder.add_arc(*used[-2:], attribute(), **limit, criteria=others, id=arc if seed % 3 else None)
    for node in rng.choices(used, k=rng.randint(0, 3)):
        builder.add_supply(node, rng.randint(1, 5000), step=rng.randint(0, 2))
    for node in rng.choices(used, k=rng.randint(0, 2)):
        builder.add_sink(node)
    return builder.build(
        deadline=rng.choice([None, 0, 30]),
        waiting=rng.choice(["none", "source", "anywhere"]),
        horizon=rng.choice([None, 7]),
        step_seconds=rng.choice([None, 0.1, 90]) if is_new else None,
    )


def awkward_plan(seed):
    rng = random.Random(seed)
    routes = []
    for _ in range(rng.randint(0, 8)):
        arcs = rng.sample(NAMES, rng.randint(0, 3))
        depart = [rng.randint(0, 2000) for _ in arcs] if arcs and rng.random() < 0.5 else None
        routes.append(Route(rng.choice(NAMES), rng.randint(0, 3), rng.randint(0, 2000), arcs, depart))
    return Plan(routes)
