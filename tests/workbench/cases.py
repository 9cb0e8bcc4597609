"""Tiny instances with every rule in play: waiting, times of 0, rates and capacities at nodes."""

import random
from collections import Counter

import numpy as np

from tests.tiny import WAITING, tiny_flow


def awkward(seed, *, random_capacity=False, deadline=7):
    rng = random.Random(seed)
    times = (0, 1, 2) if seed % 2 else (1, 2)
    instance = tiny_flow(
        seed, WAITING[seed % 3], random_capacity=random_capacity, deadline=deadline, times=times, units=5
    )
    if rng.random() < 0.5:
        limits = [rng.choice([np.inf, 3, 4] if sink else [np.inf, 0, 1]) for sink in instance.is_sink]
        instance = instance.replace(node_capacity=np.array(limits))
    if not random_capacity and rng.random() < 0.3:
        table = instance.capacity
        rates = type(table)(table.arc_ptr, table.starts, table.period_ptr, table.values * 0.7, table.probs)
        instance = instance.replace(capacity=rates, rated=np.ones(len(instance.arcs), dtype=bool))
    return instance


def flows_of(instance, plan):
    flows = Counter()
    for route in plan:
        step = route.release
        for arc, depart in zip(route.arcs, route.depart or [0] * len(route.arcs), strict=True):
            step = max(step, depart)
            flows[arc, step] += route.units
            step += instance.time_at(arc, step)
    return dict(flows)
