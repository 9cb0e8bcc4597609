"""The policy of `policy`, where prices also depend on whether a node's feeder has just delivered.

Units queue, no arc takes no time, and there are no dues. Layer 0 is the case that the feeder has delivered.
"""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.stochastic.problem import Distributions, PricedNetwork
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel
from stvopt.solvers.bounds.loads import Loads
from stvopt.solvers.bounds.policy import FEW, Policy, choose


class Feeders(NamedTuple):
    """By node its feeder or -1, and ``chances[step, node]`` that it delivers, 1 where there is none."""

    arcs: Ints
    chances: Floats


@kernel
def plan(
    network: PricedNetwork,
    time: Distributions,
    capacity: Distributions,
    feeders: Feeders,
    ptr: Ints,
    prices: Floats,
    shelters: Floats,
    everyone: int,
    smoothing: float,
    last: int,
    policy: Policy,
    everywhere: bool,
    by_layer: Floats,
) -> None:
    """Fill the policy back from step ``last``. ``takes``, ``admits`` and ``prices`` go by layer."""
    at_node, at_source, at_arc, leaves, takes, admits, _, live = policy
    arcs, tails, heads, is_sink, price, finish, owed, owed_on, _, waits_anywhere, waits_at_source, _ = network
    (first_time, end_time, times, time_probs), (first_room, end_room, rooms, room_probs) = time, capacity
    (feeder, chances), late, steps = feeders, len(at_node) - 1, len(first_time)
    for step in range(last, -1, -1):
        for node in range(len(feeder)):
            if not (everywhere or live[step, node]):
                continue
            cost = at_node[step + 1, node] if waits_anywhere and step < steps else np.inf
            if is_sink[node]:
                cost = finish[step] + (shelters[node] if step < late else 0.0)
            elif step >= steps:
                cost = finish[late] + owed[node]
            by_layer[0, step, node] = by_layer[1, step, node] = cost
        for position in range(len(arcs) - 1, -1, -1):
            arc = np.uint64(arcs[position])
            if not (everywhere or live[step, tails[arc]]):
                continue
            if step >= steps:
                at_arc[step, arc] = finish[late] + owed_on[arc]
                continue
            tail, head, first = np.uint64(tails[arc]), np.uint64(heads[arc]), first_time[step, arc]
            going, soonest = price[step, arc], min(step + times[first], late)
            for k in range(np.uint64(first), np.uint64(end_time[step, arc])):
                going += time_probs[k] * at_node[np.uint64(min(step + times[k], late)), head]
            delivered = held_back = going
            if feeder[head] == arc:
                delivered += time_probs[first] * (by_layer[0, soonest, head] - at_node[soonest, head])
                held_back += time_probs[first] * (by_layer[1, soonest, head] - at_node[soonest, head])
            staying, chance, mean = at_arc[step + 1, arc], chances[step, tail], 0.0
            end, largest = np.uint64(end_room[step, arc]), rooms[end_room[step, arc] - 1]
            for layer in range(2 if chance < 1 else 1):
                slot, cost = np.uint64(ptr[step, arc]), 0.0
                for k in range(np.uint64(first_room[step, arc]), end):
                    paid, share = (delivered if rooms[k] == largest else held_back) + prices[layer, slot], 1.0
                    if rooms[k] == 0:
                        paid, share = staying, 0.0
                    elif rooms[k] < everyone:
                        paid, share = choose(staying, paid, smoothing)
                    cost += room_probs[k] * paid
                    admits[layer, slot], slot = share, slot + np.uint64(1)
                by_layer[layer, step, tail], takes[layer, step, arc] = choose(
                    by_layer[layer, step, tail], cost, smoothing
                )
                mean += cost * (1 - chance if layer else chance)
            at_arc[step, arc] = mean
        for node in range(len(feeder)):
            if not (everywhere or live[step, node]):
                continue
            chance = chances[step, node]
            if chance == 1:
                by_layer[1, step, node] = cost = by_layer[0, step, node]
            else:
                cost = chance * by_layer[0, step, node] + (1 - chance) * by_layer[1, step, node]
            at_node[step, node], at_source[step, node], leaves[step, node] = cost, cost, 1.0
            if waits_at_source and step < steps and not is_sink[node]:
                at_source[step, node], stays = choose(cost, at_source[step + 1, node], smoothing)
                leaves[step, node] = 1 - stays


@kernel
def load(
    network: PricedNetwork,
    time: Distributions,
    capacity: Distributions,
    feeders: Feeders,
    ptr: Ints,
    policy: Policy,
    released: Floats,
    loads: Loads,
) -> int:
    """Add up the loads, given each layer. Returns the last step in which a cell is wanted."""
    (arcs, tails, heads, is_sink), (leaves, takes, admits, _, live) = network[:4], policy[3:]
    (first_time, end_time, times, time_probs), (first_room, end_room, rooms, room_probs) = time, capacity
    (feeder, chances), (_, admitted, sheltered), late, last = feeders, loads, len(released) - 1, 0
    present, fresh = np.zeros(released.shape), np.zeros((2, late + 1, len(feeder)))
    queued, home, here = np.zeros(len(tails)), np.zeros(len(feeder)), np.zeros((2, len(feeder)))
    for step in range(late):
        moving = last == step - 1
        for node in range(len(home)):
            home[node] += released[step, node]
            leaving, chance = home[node] * leaves[step, node], chances[step, node]
            home[node] -= leaving
            here[0, node] = present[step, node] + leaving + fresh[0, step, node] / chance
            here[1, node] = (
                present[step, node] + leaving + fresh[1, step, node] / (1 - chance) if chance < 1 else 0.0
            )
            if here[0, node] + here[1, node] + home[node] > FEW:
                moving = live[step, node] = True
        for position in range(len(arcs) if moving and step < len(first_time) else 0):
            arc = arcs[position]
            if not (live[step, tails[arc]] or queued[arc] > FEW):
                queued[arc] = 0.0
                continue
            live[step, tails[arc]] = True
            tail, head, waiting, end = tails[arc], heads[arc], queued[arc], end_room[step, arc]
            entering = delivered = queued[arc] = 0.0
            for layer in range(2 if chances[step, tail] < 1 else 1):
                units, chance = here[layer, tail] * takes[layer, step, arc], abs(layer - chances[step, tail])
                here[layer, tail] -= units
                units, slot = units + waiting, ptr[step, arc]
                for k in range(first_room[step, arc], end if units > FEW else 0):
                    admitted[layer, slot] += units * admits[layer, slot]
                    through = chance * room_probs[k] * units * admits[layer, slot]
                    queued[arc] += chance * room_probs[k] * units - through
                    entering, delivered = (
                        entering + through,
                        delivered + (through if rooms[k] == rooms[end - 1] else 0.0),
                    )
                    slot, last = slot + 1, step
            for k in range(first_time[step, arc], end_time[step, arc] if entering > 0 else 0):
                arrival = min(step + times[k], late)
                if k == first_time[step, arc] and feeder[head] == arc and chances[arrival, head] < 1:
                    fresh[0, arrival, head] += delivered * time_probs[k]
                    fresh[1, arrival, head] += (entering - delivered) * time_probs[k]
                else:
                    present[arrival, head] += entering * time_probs[k]
        for node in range(len(home)):
            left = chances[step, node] * here[0, node] + (1 - chances[step, node]) * here[1, node]
            if is_sink[node]:
                sheltered[node] += left
            else:
                present[step + 1, node] += left
    return last
