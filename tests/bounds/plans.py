"""Every ordered plan of a tiny instance, late and hopeless routes included, valued by `evaluate`."""

import itertools
import math
import random

import stvopt
from stvopt import Plan, Route
from tests.enumeration import outcomes
from tests.tiny import tiny_flow

OBJECTIVES = ("total-time", "makespan", "expected-flow", "cost", "safety")


def routes(instance, source, release):
    """All routes for one unit. Once it is surely late, a route goes on only along simple paths."""

    def onward(node, earliest, arcs, depart, seen_late):
        if instance.is_sink[node]:
            yield Route(source, release, 1, arcs, depart if any(depart) else None)
            return
        late = earliest >= instance.deadline
        if (arcs and not instance.through[node]) or node in seen_late:
            return
        may_wait = instance.waiting == "anywhere" or (instance.waiting == "source" and not arcs)
        for arc in (arc for arc, tail in enumerate(instance.tails) if tail == node):
            for step in [0, *range(earliest + 1, instance.deadline + 1)] if may_wait else [0]:
                start = max(earliest, step)
                tries = range(start, max(start + 1, instance.deadline))
                arrival = min(t + int(outcomes(instance.time, arc, t)[0][0]) for t in tries)
                longer = (*arcs, instance.arcs[arc]), (*depart, step)
                yield from onward(
                    instance.heads[arc], arrival, *longer, seen_late | {node} if late else set()
                )

    return list(onward(instance.node_index(source), release, (), (), set()))


def every_plan(instance, most=math.inf):
    """Each unit on each route, in each order; None if that makes more than ``most`` plans."""
    units = [entry[:2] for entry in instance.supply for _ in range(entry.units)]
    options = {unit: routes(instance, *unit) for unit in set(units)}
    orders = sorted(set(itertools.permutations(units)))
    if len(orders) * math.prod(len(options[unit]) for unit in units) > most:
        return None
    return [Plan(plan) for order in orders for plan in itertools.product(*map(options.get, order))]


def best_value(instance, plans, objective):
    values = [stvopt.evaluate(instance, plan, objective).value for plan in plans]
    return max(values) if objective in ("safety", "expected-flow") else min(values)


def jammed(seed, waiting, units):
    """Narrow arcs whose times and costs swing, so that being held up can pay."""
    rng = random.Random(seed)

    def series(values, odds):
        draws = [rng.sample(values, 1 + (rng.random() < odds)) for _ in range(5)]
        return [
            (step, dict(zip(d, [0.3, 0.7] if d[1:] else [1], strict=True))) for step, d in enumerate(draws)
        ]

    builder = stvopt.Builder(f"jammed-{seed}")
    for tail, head in ["sa", "at", *rng.sample(["st", "sa", "at", "as"], rng.randint(1, 2))]:
        time = series([1, 2] if head == "a" else [1, 2, 5], 0.25)
        capacity = series(rng.choice([[1, 2], [1, 3], [0, 1, 2]]), 0.25)
        builder.add_arc(tail, head, time=time, capacity=capacity, criteria={"cost": series([0, 1, 6], 0)})
    for _ in range(units):
        builder.add_supply("s", 1, step=int(rng.random() < 0.2))
    builder.add_sink("t")
    return builder.build(deadline=4 if waiting == "anywhere" else rng.randint(4, 6), waiting=waiting)


def small_cases(waiting, count, most_plans=300, first_seed=0):
    """Random instances with their plans, the first ``count`` that have few enough."""
    for seed in itertools.count(first_seed):
        units = {"none": 3 + (seed % 4 == 0), "source": 2 + (seed % 4 < 2), "anywhere": 2}[waiting]
        if count % 3:
            instance = jammed(seed, waiting, units)
        else:
            instance = tiny_flow(seed, waiting, random_time=True, deadline=3 + seed % 2, units=units)
        plans = every_plan(instance, most_plans) if instance.time.is_random else None
        if plans and len(plans) > 8:
            yield instance, plans
            if not (count := count - 1):
                return


def in_state(instance, draws):
    """The fixed instance in which each listed draw has its first listed value, and any other its least."""
    chosen = {(draw["attribute"], draw["arc"], draw["step"]): draw["values"][0] for draw in draws}
    builder = stvopt.Builder()
    for node, through in zip(instance.nodes, instance.through.tolist(), strict=True):
        builder.add_node(node, through=through)
    for arc, name in enumerate(instance.arcs):
        fixed = {
            key: [
                (step, chosen.get((key, name, step), outcomes(table, arc, step)[0][0]) or 0)
                for step in range(instance.deadline + 1)
            ]
            for key, table in (("time", instance.time), ("capacity", instance.capacity))
        }
        builder.add_arc(instance.nodes[instance.tails[arc]], instance.nodes[instance.heads[arc]], **fixed)
    tables = builder.build()
    return instance.replace(time=tables.time, capacity=tables.capacity)
