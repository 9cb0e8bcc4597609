"""Least-cost flow by cost scaling (Goldberg and Tarjan 1990), whose time hardly depends on the units.

Each phase makes the flow optimal to within a smaller epsilon, by partial augmentations and relabelling, with
price refinement and global updates. The last ends at one unit of the grid to which prices are rounded. To go
finer than 64 bits allow, the reduced costs become the costs of another round, on a finer grid.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stvopt.expansion.graph import Expansion
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import kernel
from stvopt.solvers.flows.augment import FULL, TIE_BREAK, Overflow, sift_down, sift_up
from stvopt.solvers.flows.costs import EdgeCosts, no_costs
from stvopt.solvers.flows.network import BACK, EDGE, LEVEL, MATE, OTHER, ROOM, SLOT, Network, Small, send
from stvopt.solvers.flows.shipment import Potentials, Shipment

_SHRINK = 64
_SWEEPS = 24
_SCANS_BETWEEN_UPDATES = 3
_PATH_LENGTH = 4
_ROUNDS = 4
_POTENTIAL_LIMIT, _COST_BITS, _ROUND_BITS = 2**58, 60, 46
_WORK_BETWEEN_LOOKS = 2**22
_FIRST, _QUEUED, _RELABELS = range(3)
_PAUSED, _BALANCED, _STALE, _OUT_OF_RANGE = range(4)


class _State(NamedTuple):
    """``cost`` is by slot. The rest is by vertex, and ``queue`` is a ring of those with excess."""

    ptr: Small
    slots: Small
    cost: Ints
    potential: Ints
    excess: Ints
    cursor: Small
    queue: Small
    queued: Bools
    counters: Ints


def scaled_flows(
    expansion: Expansion, costs: EdgeCosts | None, ceiling: float, bits: int, clock: Clock
) -> Iterator[Shipment]:
    """Least-cost flows at ever finer prices, if everyone can be shipped. Raises `OutOfTime` and `Overflow`.

    Prices are capped at ``ceiling``, and first rounded down to so many ``bits``.
    """
    network = Network(expansion, costs or no_costs(expansion))
    slot, edge, count = network.links[SLOT], network.links[EDGE], len(network.vertices)
    mate = network.slots[slot, MATE]
    arrival = np.where(expansion.arrives, expansion.step + expansion.duration, 0)[edge]
    if costs is None:
        prices, ties = arrival.astype(np.float64), 0
        ceiling = expansion.deadline + 1.0
        # Whole prices need only be fine enough to bring the bound within 1.
        bits = min(bits, (4 * int(expansion.units.sum()) * (expansion.deadline + 2) ** 2).bit_length())
    else:
        prices, ties = np.minimum(costs.prices, ceiling)[network.links[LEVEL]], TIE_BREAK
    exponent = math.frexp(ceiling)[1] - bits
    rest, whole = _split(np.ldexp(prices, -exponent))

    excess, network.supply = network.supply, np.zeros(count, dtype=np.int64)
    excess[-1] -= excess.sum()
    by_vertex = (
        np.zeros(count, dtype=np.int64),
        excess,
        network.ptr.copy(),
        np.empty(count, dtype=np.int32),
        np.empty(count, dtype=np.bool_),
    )
    state = _State(
        network.ptr,
        network.slots,
        np.empty(2 * len(slot), dtype=np.int64),
        *by_vertex,
        np.zeros(3, dtype=np.int64),
    )
    epsilon, parts = int((whole + ties * arrival).max(initial=0)), []
    for _ in range(_ROUNDS):
        state.cost[slot] = whole + ties * arrival
        state.cost[mate] = -state.cost[slot]
        state.potential[:] = 0
        _scale(state, epsilon, clock)
        parts.append((state.potential[network.number], exponent))
        potentials = Potentials(tuple(parts), math.ldexp(ties, exponent) if costs else 1.0)
        yield Shipment(expansion, costs, network.flow(), network.left(), True, potentials)

        violation = ties * (expansion.deadline + 2) + 2
        finer = _ROUND_BITS - violation.bit_length()
        whole += state.potential[network.slots[slot, OTHER]] - state.potential[network.slots[mate, OTHER]]
        rest, digits = _split(np.ldexp(rest, finer))
        # A link whose reduced cost is this large will keep its flow, whatever the exact figure.
        whole = (np.clip(whole, -(2 ** (_COST_BITS - finer)), 2 ** (_COST_BITS - finer)) << finer) + digits
        exponent, epsilon = exponent - finer, violation << finer


def _split(values: Floats) -> tuple[Floats, Ints]:
    rest, whole = np.modf(values)
    return rest, whole.astype(np.int64)


def _scale(state: _State, epsilon: int, clock: Clock) -> None:
    heap = np.empty((len(state.slots) + len(state.excess), 2), dtype=np.int64)
    while True:
        epsilon = max(1, epsilon // _SHRINK)
        _lower(state)
        _saturate(state)
        if not state.counters[_QUEUED]:
            return
        outcome = _STALE
        while outcome != _BALANCED:
            clock.check()
            if outcome == _OUT_OF_RANGE or (outcome == _STALE and not _update(state, heap, epsilon)):
                raise Overflow
            outcome = _discharge(state, epsilon)
        state.potential[:] -= state.potential[-1]
        if epsilon == 1:
            return


@kernel
def _lower(state: _State) -> None:
    """Mend negative reduced costs by lowering potentials, in alternate sweeps of Bellman and Ford.

    What this mends need not be mended by moving flow, and if it mends all, the flow is optimal.
    """
    ptr, slots, cost, potential, _, _, _, changed, _ = state
    count = len(potential)
    for vertex in range(count):
        changed[vertex] = True
    for sweep in range(_SWEEPS):
        for turn in range(count):
            vertex = turn if sweep % 2 else count - 1 - turn
            if changed[vertex] and potential[vertex] > -_POTENTIAL_LIMIT:
                changed[vertex] = False
                for slot in range(ptr[vertex], ptr[vertex + 1]):
                    other = slots[slot, OTHER]
                    if slots[slot, BACK] and potential[vertex] - cost[slot] < potential[other]:
                        potential[other], changed[other] = potential[vertex] - cost[slot], True


@kernel
def _saturate(state: _State) -> None:
    """Fill every link of negative reduced cost, and queue the vertices that then have excess."""
    ptr, slots, cost, potential, excess, _, queue, queued, counters = state
    for vertex in range(len(excess)):
        for slot in range(ptr[vertex], ptr[vertex + 1]):
            units, other = slots[slot, ROOM], slots[slot, OTHER]
            if units and cost[slot] + potential[other] < potential[vertex]:
                send(slots, slot, units)
                excess[vertex] -= units
                excess[other] += units
    counters[_FIRST] = counters[_QUEUED] = 0
    for vertex in range(len(excess)):
        queued[vertex] = excess[vertex] > 0
        if queued[vertex]:
            queue[counters[_QUEUED]] = vertex
            counters[_QUEUED] += 1


@kernel
def _discharge(state: _State, epsilon: int) -> int:
    """Move excess along links of negative reduced cost, for a while. Returns why it stopped."""
    ptr, slots, cost, potential, excess, cursor, queue, queued, counters = state
    path, count, work = np.empty(_PATH_LENGTH, dtype=np.int64), len(excess), 0
    while counters[_QUEUED]:
        start = queue[counters[_FIRST]]
        if excess[start] <= 0:
            queued[start], counters[_FIRST] = False, (counters[_FIRST] + 1) % count
            counters[_QUEUED] -= 1
            continue
        if work > _WORK_BETWEEN_LOOKS:
            return _PAUSED
        if counters[_RELABELS] > _SCANS_BETWEEN_UPDATES * len(slots):
            return _STALE
        tip, length = start, 0
        while length < _PATH_LENGTH and excess[tip] >= 0:
            slot, end = cursor[tip], ptr[tip + 1]
            while slot < end and not (
                slots[slot, ROOM] and cost[slot] + potential[slots[slot, OTHER]] < potential[tip]
            ):
                slot += 1
            work += 1
            if slot < end:
                cursor[tip], path[length] = slot, slot
                tip, length = slots[slot, OTHER], length + 1
                continue
            # The way back counts, so that a dead end rises no further than it must.
            way_back, least = slots[path[length - 1], MATE] if length else -1, FULL
            for slot in range(ptr[tip], end):
                if slots[slot, ROOM] or slot == way_back:
                    least = min(least, cost[slot] + potential[slots[slot, OTHER]])
            if least > _POTENTIAL_LIMIT:
                return _OUT_OF_RANGE
            potential[tip], cursor[tip] = least + epsilon, ptr[tip]
            counters[_RELABELS] += end - ptr[tip]
            if length:
                tip, length = slots[way_back, OTHER], length - 1
        vertex = start
        for index in range(length):
            slot = path[index]
            units, other = min(excess[vertex], slots[slot, ROOM]), slots[slot, OTHER]
            if units <= 0:
                break
            send(slots, slot, units)
            excess[vertex] -= units
            excess[other] += units
            # Excess that only passes through need not queue.
            stays = index + 1 == length or excess[other] > slots[path[index + 1], ROOM]
            if stays and excess[other] > 0 and not queued[other]:
                queued[other] = True
                queue[(counters[_FIRST] + counters[_QUEUED]) % count] = other
                counters[_QUEUED] += 1
            vertex = other
    return _BALANCED


@kernel
def _update(state: _State, heap: Ints, epsilon: int) -> bool:
    """Raise each potential by the epsilons that lie between it and a deficit. False if they are too many."""
    ptr, slots, cost, potential, excess, cursor, _, _, counters = state
    count, farthest = len(excess), _POTENTIAL_LIMIT // epsilon
    distance, ready = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    waiting = size = reach = unmet = 0
    for vertex in range(count):
        distance[vertex], cursor[vertex] = FULL, ptr[vertex]
        unmet += excess[vertex] > 0
        if excess[vertex] < 0:
            distance[vertex], ready[waiting] = 0, vertex
            waiting += 1
    while unmet and (waiting or size):
        if waiting:
            waiting -= 1
            vertex = ready[waiting]
        else:
            reach, vertex = heap[0, 0], heap[0, 1]
            size -= 1
            sift_down(heap, size)
            if distance[vertex] != reach:
                continue
        unmet -= excess[vertex] > 0
        for slot in range(ptr[vertex], ptr[vertex + 1]):
            other = slots[slot, OTHER]
            if slots[slot, BACK] and distance[other] > reach:
                reduced = potential[vertex] - cost[slot] - potential[other]
                length = reach if reduced < 0 else reach + reduced // epsilon + 1
                if length < distance[other] and length < farthest:
                    distance[other] = length
                    if length == reach:
                        ready[waiting] = other
                        waiting += 1
                    else:
                        sift_up(heap, size, length, other)
                        size += 1
    highest = counters[_RELABELS] = 0
    for vertex in range(count):
        potential[vertex] += epsilon * min(distance[vertex], reach)
        highest = max(highest, potential[vertex])
    return not unmet and highest <= _POTENTIAL_LIMIT
