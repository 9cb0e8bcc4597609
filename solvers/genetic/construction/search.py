"""Kernels that draw new routes, only ever through cells from which a sink can still be reached in time.

A route never cancels another's flow, so this is no flow algorithm: good plans come from selection alone.
"""

import heapq
from typing import NamedTuple

import numpy as np

from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel
from stvopt.solvers.genetic.construction.layout import Layout, level_of, slot_of
from stvopt.solvers.genetic.construction.loading import SEARCHES, WORK, Traffic, occupy, roll, trace
from stvopt.solvers.genetic.construction.scenario_costs import ScenarioCosts
from stvopt.solvers.genetic.genes import HEADER, Words

_WAIT = -1
# `fill` hands control back after about this many vertices, so that time limits and Ctrl-C are heard.
_WORK_PER_CALL = 200_000


class Style(NamedTuple):
    """How routes are drawn.

    A ``blind`` route is a random walk that ignores all charges, and likes an arc ``noise`` times as much for
    each hop that it gains on a sink. Any other is the cheapest once each charge has grown by a
    random share of up to ``noise``, and pays ``courtesy`` times the risk that it adds for those already in a
    cell. It avoids the arc ``banned``, and crosses a full cell for a random part of ``penalty``. With the
    chance ``split`` it takes a random number of units, and otherwise all that fit at its price.
    """

    blind: bool = False
    noise: float = 0.0
    courtesy: float = 0.0
    banned: int = -1
    penalty: float = np.inf
    split: float = 0.0


class SearchLabels(NamedTuple):
    """By vertex, ``step * places + place``: twice the search that reached it, plus 1 once it is settled."""

    stamp: Ints
    cost: Floats
    parent: Ints
    arc: Ints

    @classmethod
    def empty(cls, layout: Layout) -> "SearchLabels":
        count = (layout.deadline + 1) * len(layout.safe)
        stamp, parent, arc = (np.zeros(count, dtype=np.int64) for _ in range(3))
        return cls(stamp, np.zeros(count), parent, arc)


@kernel
def find_route(
    layout: Layout,
    scenario: ScenarioCosts,
    traffic: Traffic,
    labels: SearchLabels,
    style: Style,
    entry: int,
    out: Words,
) -> float:
    """Write a route for one more unit of ``entry`` to ``out`` and return its charge, or infinity if none.

    This is A* on the scenario's ``to_go``; a blind search goes depth first in random order, and its charge
    means nothing.
    """
    arcs, places, deadline = len(layout.heads), len(layout.safe), layout.deadline
    load, capacity, to_go = traffic.load, scenario.capacity, scenario.to_go
    stamp, cost, parent, via = labels
    if layout.releases[entry] > deadline:
        return np.inf
    traffic.counts[SEARCHES] += 1
    reached, start = 2 * traffic.counts[SEARCHES], layout.releases[entry] * places + layout.origins[entry]
    stamp[start], cost[start] = reached, 0.0
    # Of equal keys the latest vertex goes first, which crosses a plateau without searching it.
    heap, settled, vertex = [(0.0, -start)], 0, start
    while True:
        if not heap:
            traffic.counts[WORK] += settled
            return np.inf
        vertex = -heapq.heappop(heap)[1]
        if stamp[vertex] > reached:
            continue
        stamp[vertex], settled = reached + 1, settled + 1
        ready, place = divmod(vertex, places)
        if layout.safe[place]:
            break
        if ready == layout.steps:
            continue
        end = layout.out_ptr[place + 1]
        for link in range(
            layout.out_ptr[place], end + 1 if layout.may_wait[place] and ready < deadline else end
        ):
            arc, head, charge = _WAIT, vertex + places, scenario.per_step
            if link < end:
                arc, step = layout.out_arcs[link], ready
                cell = step * arcs + arc
                penalised = style.penalty < np.inf and capacity[cell] > 0
                while (
                    scenario.queues
                    and not penalised
                    and load[cell] >= capacity[cell]
                    and step + 1 < layout.steps
                ):
                    step, cell = step + 1, cell + arcs
                full, step = load[cell] >= capacity[cell], step + scenario.times[cell]
                if (full and not penalised) or step > deadline or arc == style.banned:
                    continue
                head, charge = step * places + layout.heads[arc], scenario.prices[cell]
                charge += scenario.per_step * (step - ready)
                if scenario.per_risk > 0:
                    risk = layout.risks[level_of(layout, cell, min(load[cell] + 1, capacity[cell]))]
                    if load[cell]:
                        risk += style.courtesy * (risk - layout.risks[level_of(layout, cell, load[cell])])
                    charge += scenario.per_risk * risk
                if style.noise > 0:
                    charge *= 1 + style.noise * roll(traffic.dice) ** 2
                if full:
                    charge += style.penalty * roll(traffic.dice)
            # A wait takes room at its place, and an arrival in its shelter.
            if len(layout.limits) and (arc == _WAIT or layout.safe[head % places]):
                limit = layout.limits[head % places]
                if load[slot_of(layout, head % places, ready)] >= limit:
                    if limit <= 0 or style.penalty == np.inf:
                        continue
                    charge += style.penalty * roll(traffic.dice)
            charge += cost[vertex]
            if stamp[head] > reached or to_go[head] == np.inf:
                continue
            key = charge + to_go[head]
            if style.blind:
                nearer = layout.hops[place] - layout.hops[head % places]
                key = charge = -settled - 1 / (1 - np.log(1 - roll(traffic.dice)) / style.noise**nearer)
            if stamp[head] < reached or charge < cost[head]:
                stamp[head], cost[head], parent[head], via[head] = reached, charge, vertex, arc
                heapq.heappush(heap, (key, -head))
    traffic.counts[WORK] += settled
    legs, back = 0, vertex
    while back != start:
        legs, back = legs + (via[back] != _WAIT), parent[back]
    out[0], out[1], back = entry, legs, vertex
    while back != start:
        arc, back = via[back], parent[back]
        if arc != _WAIT:
            legs -= 1
            out[HEADER + 2 * legs] = arc
            out[HEADER + 2 * legs + 1] = back // places if back != start and via[back] == _WAIT else 0
    return float(cost[vertex])


@kernel
def fill(
    layout: Layout,
    scenario: ScenarioCosts,
    traffic: Traffic,
    labels: SearchLabels,
    style: Style,
    left: Ints,
    turns: Floats,
    by_charge: bool,
    out: Words,
    ends: Ints,
    units: Ints,
) -> int:
    """Add routes for the units in ``left``, and return how many were written to ``out``, ``ends``, ``units``.

    The entry with the least of ``turns`` goes next; if ``by_charge``, its turn becomes the charge of its last
    route. An entry with no route gets an infinite turn. Call again while any other has units left.
    """
    pending = np.flatnonzero(left)
    count, at, until = 0, int(np.int64(0)), traffic.counts[WORK] + _WORK_PER_CALL
    while (
        count < len(units) and at + HEADER + 2 * layout.most_legs <= len(out) and traffic.counts[WORK] < until
    ):
        # A bare literal would make numba compile the search a second time.
        entry = int(np.int64(-1))
        for other in pending:
            if left[other] and turns[other] < (np.inf if entry < 0 else turns[entry]):
                entry = int(other)
        if entry < 0:
            break
        charge = find_route(layout, scenario, traffic, labels, style, entry, out[at:])
        if by_charge or charge == np.inf:
            turns[entry] = charge + scenario.per_step * layout.releases[entry]
        if charge == np.inf:
            continue
        legs, taken = out[at + 1], min(left[entry], trace(layout, scenario, traffic, out, at))
        for leg in range(legs if scenario.per_risk > 0 and not style.blind else 0):
            cell = traffic.cells[leg]
            load = traffic.load[cell]
            taken = min(taken, layout.loads[level_of(layout, cell, load + 1)] - load)
        if roll(traffic.dice) < style.split:
            taken = 1 + int(roll(traffic.dice) * taken)
        occupy(traffic, legs, taken)
        left[entry] -= taken
        at += HEADER + 2 * legs
        ends[count], units[count] = at, taken
        count += 1
    return count
