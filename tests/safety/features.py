"""Tiny instances with times of 0, limits at nodes and rates, and their safest plans by brute force."""

import dataclasses
import functools
import itertools
import math
from collections import Counter

import numpy as np

from tests.enumeration import outcomes
from tests.flows.cases import FEATURES, featured
from tests.safety.cases import doorways


def _walks(instance, node, step, places=(), seen=()):
    """Each way to safety that is never twice at a node in one step, as its cells, waits and shelter."""
    if step > instance.deadline or (node, step) in seen:
        return
    if instance.is_sink[node]:
        yield (*places, ("node", node, None))
        return
    if instance.waiting != "none" and not places:
        yield from _walks(instance, node, step + 1)
    elif instance.waiting == "anywhere":
        yield from _walks(instance, node, step + 1, (*places, ("node", node, step)))
    for arc in np.flatnonzero(instance.tails == node):
        if _holds(instance, ("arc", arc, step), 1):
            [(time, _)] = outcomes(instance.time, arc, step)
            taken = (*places, ("arc", arc, step))
            yield from _walks(instance, instance.heads[arc], step + int(time), taken, (*seen, (node, step)))


def _holds(instance, place, load):
    kind, index, step = place
    if kind == "node":
        return float(load <= instance.node_capacity[index])
    return math.fsum(p for value, p in outcomes(instance.capacity, index, step) if value >= load)


def _groups(instance):
    walks = [list(_walks(instance, instance.node_index(node), step)) for node, step, _ in instance.supply]
    return [
        list(itertools.combinations_with_replacement(own, entry.units))
        for own, entry in zip(walks, instance.supply, strict=True)
    ]


def safest(instance):
    holds, best = functools.cache(functools.partial(_holds, instance)), 0.0
    for parts in itertools.product(*_groups(instance)):
        plan = [walk for part in parts for walk in part]
        load = Counter(place for walk in plan for place in walk)
        best = max(best, min(math.prod(holds(place, load[place]) for place in walk) for walk in plan))
    return best or None


def _with_rates(instance):
    rates = dataclasses.replace(instance.capacity, values=instance.capacity.values * 2 / 3)
    return instance.replace(capacity=rates, rated=np.ones(len(instance.arcs), dtype=bool))


@functools.cache
def enumerated_features(waiting):
    """Pairs of an instance and its optimum, which is None if it has no plan."""
    candidates = []
    for seed, features in itertools.product(range(8), FEATURES):
        instance = featured(seed, waiting, features, nodes=5, units=2, deadline=3, risky=True)
        candidates.append(_with_rates(instance) if "rates" in features else instance)
    for seed in range(6):
        instance = doorways(seed, waiting, units=3)
        rooms = [{"exit0": 1, "exit1": 3}.get(node, seed % 2) for node in instance.nodes]
        candidates.append(instance.replace(node_capacity=rooms))
    small = [instance for instance in candidates if math.prod(map(len, _groups(instance))) <= 2000]
    return [(instance, safest(instance)) for instance in small]
