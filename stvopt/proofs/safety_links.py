"""An instance as tables of links by step, with risks and their sums rounded down."""

from typing import NamedTuple

import numpy as np

from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Floats, Ints, grouped
from stvopt.runtime.jit import kernel

_ULP = 2.0**-52


class Links(NamedTuple):
    """A link for each arc, then one for each node: a step of waiting or, at a sink, its shelter.

    Shelters lead to one last node. Node v is left by the usable links ``out[out_ptr[v]:out_ptr[v + 1]]``, and
    ``instant`` are those of the arcs that ever take no time. In step t, link k takes ``times[t, k]`` and has
    the period ``periods[t, k]``; the last row of each holds for all later steps. Period p has the levels
    ``first[p]:end[p]``, which are none if it is closed.
    """

    tails: Ints
    heads: Ints
    out_ptr: Ints
    out: Ints
    instant: Ints
    times: Ints
    periods: Ints
    first: Ints
    end: Ints
    loads: Floats
    risks: Floats


def links_of(instance: Instance, deadline: int, crowd: int) -> Links:
    """Risks are worked out only for the levels that a ``crowd`` of so many units can reach. Others have 0."""
    nodes, is_sink, capacity = np.arange(len(instance.nodes)), instance.is_sink, instance.capacity
    tails = np.append(instance.tails, nodes)
    heads = np.append(instance.heads, np.where(is_sink, len(nodes), nodes))
    open_arcs = ~is_sink[instance.tails] & (instance.through | is_sink)[instance.heads]
    usable = np.flatnonzero(np.append(open_arcs, is_sink | (instance.waiting == "anywhere")))
    out_ptr, order = grouped(tails[usable], len(nodes) + 1)

    durations = np.minimum(instance.time.values, deadline + 1).astype(np.int64)
    times = durations[instance.time.period_table(min(deadline, instance.time.last_change) + 1)]
    periods = capacity.period_table(min(deadline, capacity.last_change) + 1)
    # A node's capacity is one more period, which is certain.
    ptr = np.append(capacity.period_ptr, len(capacity.values) + 1 + nodes)
    # Cutting out loops that take no time makes no plan worse, and then no load exceeds the supply.
    loads = np.floor(np.minimum(np.append(capacity.values, instance.node_capacity), instance.total_units))
    first, risks = ptr[:-1].copy(), np.zeros(len(loads))
    _fill_levels(ptr, loads, np.append(capacity.probs, np.ones(len(nodes))), crowd, first, risks)
    return Links(
        tails=tails,
        heads=heads,
        out_ptr=out_ptr,
        out=usable[order],
        instant=np.flatnonzero(open_arcs & (times == 0).any(axis=0)),
        times=np.hstack([times, np.tile(np.where(is_sink, 0, 1), (len(times), 1))]),
        periods=np.hstack([periods, np.tile(len(capacity.starts) + nodes, (len(periods), 1))]),
        first=first,
        end=ptr[1:],
        loads=loads,
        risks=risks,
    )


@kernel
def _fill_levels(ptr: Ints, loads: Floats, probs: Floats, crowd: int, first: Ints, risks: Floats) -> None:
    """A risk is ln(1 + below / above), which loses no digits to either tail and needs no sum of exactly 1."""
    for period in range(len(first)):
        begin, end = ptr[period], ptr[period + 1]
        above = below = 0.0
        for level in range(end - 1, begin - 1, -1):
            above += probs[level]
            risks[level] = above
        for level in range(begin, end):
            reached = level > begin and loads[level - 1] < crowd
            risk = np.log1p(min(below / risks[level], 1e308)) if reached else 0.0
            risks[level] = risk * (1 - (end - begin + 16) * _ULP) if risk > 1e-300 else 0.0
            below += probs[level]
            if loads[level] < 1:
                first[period] = level + 1


@kernel
def add_down(one: float, other: float) -> float:
    """At most the sum of two numbers that are not negative, and at least either."""
    return max(one, other, (one + other) * (1 - _ULP))


@kernel
def least_ahead(links: Links, duals: Floats, priced: bool, least: Floats) -> None:
    """Fill ``least[step, node]`` with the least risk to safety or, if ``priced``, the least sum of prices.

    Prices are whole numbers, so that their sums are exact as far as they matter.
    """
    tails, heads, out, instant, first, end = (
        links.tails,
        links.heads,
        links.out,
        links.instant,
        links.first,
        links.end,
    )
    loads, risks = links.loads, links.risks
    steps, nodes = least.shape
    for step in range(steps - 1, -1, -1):
        times = links.times[min(step, len(links.times) - 1)]
        periods = links.periods[min(step, len(links.periods) - 1)]
        for node in range(nodes):
            least[step, node] = np.inf if node < nodes - 1 else 0.0
        # All links once, then the instant ones until nothing changes, in alternate directions.
        turn, changed = 0, True
        while changed:
            changed = turn == 0
            count = len(instant) if turn else len(out)
            for slot in range(count):
                link = instant[slot if turn % 2 else count - 1 - slot] if turn else out[slot]
                arrival, period, tail = step + times[link], periods[link], tails[link]
                cost = least[arrival, heads[link]] if arrival < steps else np.inf
                if cost >= least[step, tail] or first[period] == end[period]:
                    continue
                if priced:
                    cost += np.floor(duals[step, link] / loads[end[period] - 1])
                else:
                    cost = add_down(cost, risks[first[period]])
                if cost < least[step, tail]:
                    least[step, tail], changed = cost, True
            turn += 1
