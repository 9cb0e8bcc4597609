"""Small seeded networks with times of 0, node capacities and rates, and a plain LP that solves them."""

import random

import numpy as np
from scipy.optimize import linprog

from stvopt import Builder

FEATURES = ["zeros", "shelters", "rooms", "rates", "zeros shelters rooms rates"]


def featured(seed, waiting, features, *, nodes=5, units=3, deadline=6, risky=False, price=None):
    rng = random.Random(f"{seed} {features}")
    price = price or (lambda rng: rng.randint(0, 4))
    times = [0, 0, 1, 2] if "zeros" in features else [1, 1, 2]

    def capacity():
        if risky:
            return dict(
                zip(sorted(rng.sample(range(4), 2)), rng.choice([(0.1, 0.9), (0.6, 0.4)]), strict=True)
            )
        return rng.choice([0.4, 0.5, 1, 1.5, 2.25]) if "rates" in features else rng.choice([0, 1, 1, 2, 3])

    def periods(draw):
        return [(0, draw()), (rng.randint(1, 3), draw())] if rng.random() < 0.3 else draw()

    builder = Builder()
    ends = [(node, rng.randrange(node + 1, nodes)) for node in range(nodes - 2)]
    ends += [(rng.randrange(nodes - 2), rng.randrange(nodes)) for _ in range(nodes)]
    ends += [(rng.randrange(nodes - 2), nodes - 2), (rng.randrange(nodes - 2), nodes - 1)]
    for number, (tail, head) in enumerate(ends):
        time, cost = periods(lambda: rng.choice(times)), periods(lambda: price(rng))
        builder.add_arc(tail, head, time, periods(capacity), criteria={"cost": cost}, id=f"a{number}")
    for _ in range(max(2, nodes // 3)):
        source = nodes - 1 if rng.random() < 0.08 else rng.randrange(nodes - 2)
        builder.add_supply(source, rng.randint(1, units), step=rng.choice([0, 0, 1]))
    instance = builder.add_sink(nodes - 2).add_sink(nodes - 1).build(deadline=deadline, waiting=waiting)
    total = instance.total_units
    limits = [
        rng.choice([np.inf, rng.randint(0, total), total // 2 + 1] if "shelters" in features else [np.inf])
        if sink
        else rng.choice([np.inf, 0, 1, 1] if "rooms" in features else [np.inf])
        for sink in instance.is_sink
    ]
    rated = np.full(len(ends), "rates" in features and not risky)
    return instance.replace(node_capacity=np.array(limits, dtype=float), rated=rated)


def _outcomes(attribute, arc, step):
    periods = range(attribute.arc_ptr[arc], attribute.arc_ptr[arc + 1])
    period = max(period for period in periods if attribute.starts[period] <= step)
    span = slice(attribute.period_ptr[period], attribute.period_ptr[period + 1])
    return attribute.values[span], attribute.probs[span]


def _columns(instance, objective):
    """(from, to, capacity, price) for every move, written from docs/reference/model.md with no pruning."""
    last = instance.deadline
    for arc, (tail, head) in enumerate(zip(instance.tails, instance.heads, strict=True)):
        for step in range(0 if instance.is_sink[tail] else last + 1):
            time = int(_outcomes(instance.time, arc, step)[0][0])
            sizes, chances = _outcomes(instance.capacity, arc, step)
            price = time if objective != "cost" else _outcomes(instance.criteria["cost"], arc, step)[0][0]
            for level, size in enumerate(np.diff(np.floor(sizes), prepend=0)):
                if step + time <= last:
                    risk = -np.log(chances[level:].sum())
                    yield (
                        (tail, step),
                        (head, step + time),
                        size,
                        risk if objective == "total-risk" else price,
                    )
    tick = float(objective == "total-time")
    for node, limit in enumerate(instance.node_capacity):
        if instance.is_sink[node]:
            yield from (((node, step), node, np.inf, 0) for step in range(last + 1))
            yield node, "safe", np.floor(limit), 0
        elif instance.waiting == "anywhere":
            yield from (((node, step), (node, step + 1), np.floor(limit), tick) for step in range(last))
    for entry in instance.supply:
        node = instance.node_index(entry.node)
        stays = instance.waiting != "none" and not instance.is_sink[node]
        for step in range(entry.step, last + 1 if stays else min(entry.step, last) + 1):
            yield entry, (node, step), np.inf, tick * (step - entry.step)
        yield entry, "safe", np.inf if objective == "stuck" else 0, None


def lp_optimum(instance, objective):
    """The least total-time, cost, total-risk, makespan or units "stuck"; None if there is no plan."""
    if objective == "makespan":
        works = (
            step
            for step in range(instance.deadline + 1)
            if lp_optimum(instance.replace(deadline=step), "cost") is not None
        )
        return None if lp_optimum(instance, "cost") is None else next(works)
    columns, rows = list(_columns(instance, objective)), {}
    for tail, head, _, _ in columns:
        rows.setdefault(tail, len(rows))
        rows.setdefault(head, len(rows))
    matrix, supply = np.zeros((len(rows), len(columns))), np.zeros(len(rows))
    for column, (tail, head, _, _) in enumerate(columns):
        matrix[rows[tail], column] += 1
        matrix[rows[head], column] -= 1
    for entry in instance.supply:
        supply[rows[entry]] = entry.units
    supply[rows["safe"]] = -instance.total_units
    prices = [float(price is None) if objective == "stuck" else price or 0 for *_, price in columns]
    found = linprog(prices, A_eq=matrix, b_eq=supply, bounds=[(0, size) for _, _, size, _ in columns])
    return found.fun if found.status == 0 else None
