"""The cheapest policy of one unit that pays multipliers and knows no draw in advance.

With a ``smoothing`` above 0 every choice is a logit, so that loads move smoothly with the multipliers. Only
a smoothing of 0 gives a bound.
"""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.stochastic.problem import Distributions, PricedNetwork, StochasticProblem
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.jit import inlined, kernel

NO_ARC, WAIT = -1, -2
# Unsigned indices spare numba its test for negative ones.
_ONE = np.uint64(1)
# A choice that is dearer by so many smoothings is never made, and fewer units than this are not followed.
_FAR, FEW = 10.0, 1e-6


class Tariff(NamedTuple):
    """What one group's units pay. A cell has a slot for each outcome of capacity, from ``ptr[step, arc]``.

    A unit pays ``wanting`` whether or not it gets in, ``entering`` if it does, and ``shelters[node]`` on
    arrival. It may be blocked where the capacity is below ``demand[step, arc]``, whose last row holds for all
    later steps. A looped cell uses its first slot alone, and an empty ``wanting`` stands for zeros.
    """

    ptr: Ints
    entering: Floats
    wanting: Floats
    shelters: Floats
    demand: Ints


class Policy(NamedTuple):
    """Expected costs by step: at a node, at a source before setting out, and when wanting an arc.

    Of the units at a source ``leaves`` set out; of those that no earlier arc took from its tail, an arc
    ``takes`` a share; and of those that want a slot, it ``admits`` a share. ``via`` is a looped arc taken.

    Loading marks as ``live`` the nodes that units reach, by step. Most never are, and a search may skip them.
    """

    at_node: Floats
    at_source: Floats
    at_arc: Floats
    leaves: Floats
    takes: Floats
    admits: Floats
    via: Ints
    live: Bools

    @classmethod
    def empty(cls, problem: StochasticProblem, slots: int) -> "Policy":
        nodes, arcs = ((problem.deadline + 2, len(ids)) for ids in (problem.limits, problem.network.tails))
        tables = (np.zeros(shape) for shape in (nodes, nodes, arcs, nodes, arcs, (slots,)))
        return cls._make((*tables, np.full(nodes, NO_ARC), np.zeros(nodes, dtype=np.bool_)))


@inlined
def choose(one: float, other: float, smoothing: float) -> tuple[float, float]:
    """The cost of a choice, and the share that takes ``other``."""
    if one - other > _FAR * smoothing:
        return other, 1.0
    if not other - one < _FAR * smoothing:
        return one, 0.0
    odds = np.exp((one - other) / smoothing)
    return one - smoothing * np.log(1 + odds), odds / (1 + odds)


@kernel
def plan(
    network: PricedNetwork,
    time: Distributions,
    capacity: Distributions,
    tariff: Tariff,
    smoothing: float,
    first: int,
    last: int,
    policy: Policy,
    everywhere: bool,
) -> None:
    """Fill the policy backwards from step ``last`` to ``first``. It must hold for any later steps.

    Unless ``everywhere``, the nodes that are not live keep the costs that they have.
    """
    at_node, at_source, at_arc, leaves, takes, admits, via, live = policy
    # Fields are taken out of their tuples first, which makes the loops several times faster.
    arcs, tails, heads, is_sink, price, finish, owed, owed_on = network[:8]
    queueing, waits_anywhere, waits_at_source, looped = network[8:]
    ptr, entering, wanting, shelters, demand = tariff
    (first_time, end_time, times, time_probs), (first_room, end_room, rooms, room_probs) = time, capacity
    late, steps, charges = len(at_node) - 1, len(time.first), len(tariff.wanting) > 0
    lost = network.finish[late]
    for step in range(last, first - 1, -1):
        now = np.uint64(step)
        for node in range(at_node.shape[1]):
            if not (everywhere or live[now, node]):
                continue
            via[step, node], at_node[step, node] = NO_ARC, np.inf
            if is_sink[node]:
                at_node[step, node] = finish[step] + (shelters[node] if step < late else 0.0)
            elif step >= steps:
                at_node[step, node] = lost + owed[node]
            elif waits_anywhere:
                at_node[step, node] = at_node[step + 1, node]
        position, row = len(arcs) - 1 if step < steps else -1, min(step, len(demand) - 1)
        for late_arc in range(len(tails) if step >= steps else 0):
            at_arc[step, late_arc] = lost + owed_on[late_arc]
        while position >= 0:
            while position >= 0 and not looped[arcs[position]]:
                arc, position = np.uint64(arcs[position]), position - 1
                head, tail = np.uint64(heads[arc]), np.uint64(tails[arc])
                if not (everywhere or live[now, tail]):
                    continue
                going = price[now, arc]
                for k in range(np.uint64(first_time[now, arc]), np.uint64(end_time[now, arc])):
                    going += time_probs[k] * at_node[np.uint64(min(step + times[k], late)), head]
                staying, cost = at_arc[now + _ONE, arc] if queueing else lost, 0.0
                slot = np.uint64(ptr[now, arc])
                for k in range(np.uint64(first_room[now, arc]), np.uint64(end_room[now, arc])):
                    paid, share = going + entering[slot], 1.0
                    if rooms[k] == 0:
                        paid, share = staying, 0.0
                    elif rooms[k] < demand[row, arc]:
                        paid, share = choose(staying, paid, smoothing)
                    cost += room_probs[k] * (paid + wanting[slot] if charges else paid)
                    admits[slot], slot = share, slot + _ONE
                at_arc[now, arc] = cost
                at_node[now, tail], takes[now, arc] = choose(at_node[now, tail], cost, smoothing)
            if position >= 0:
                position = _settle(network, time, capacity, tariff, step, position, policy) - 1
        for node in range(at_node.shape[1]):
            if not (everywhere or live[now, node]):
                continue
            at_source[step, node], leaves[step, node] = at_node[step, node], 1.0
            if waits_at_source and step < steps and not is_sink[node]:
                later = at_source[step + 1, node]
                at_source[step, node], stays = choose(at_node[step, node], later, smoothing)
                leaves[step, node] = 1 - stays


@kernel
def _settle(
    network: PricedNetwork,
    time: Distributions,
    capacity: Distributions,
    tariff: Tariff,
    step: int,
    end: int,
    policy: Policy,
) -> int:
    """Lower the costs over the run of looped arcs that ends at position ``end``; return where it begins.

    A unit may know these cells' draws. So it takes the least time, and may wait at their ends.
    """
    at_node, begin, again = policy.at_node, end, True
    while begin > 0 and network.looped[network.arcs[begin - 1]]:
        begin -= 1
    for position in range(begin, end + 1):
        tail = network.tails[network.arcs[position]]
        if at_node[step + 1, tail] < at_node[step, tail]:
            at_node[step, tail], policy.via[step, tail] = at_node[step + 1, tail], WAIT
    while again:
        again = False
        for position in range(begin, end + 1):
            arc = network.arcs[position]
            arrival = min(step + time.values[time.first[step, arc]], len(at_node) - 1)
            cost = network.price[step, arc] + tariff.entering[tariff.ptr[step, arc]]
            cost += at_node[arrival, network.heads[arc]]
            if capacity.values[capacity.end[step, arc] - 1] and cost < at_node[step, network.tails[arc]]:
                at_node[step, network.tails[arc]], policy.via[step, network.tails[arc]], again = (
                    cost,
                    arc,
                    True,
                )
    return begin
