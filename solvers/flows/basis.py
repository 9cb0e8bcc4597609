"""Sets up the network simplex method, and runs it until some barred links are empty."""

import math

import numpy as np

from stvopt.runtime.arrays import Ints, grouped
from stvopt.runtime.clock import Clock
from stvopt.solvers.flows import pivots
from stvopt.solvers.flows.augment import Overflow
from stvopt.solvers.flows.network import MATE, OTHER, ROOM, Network, Small
from stvopt.solvers.flows.pivots import COUNT, DOWN, LINK, PARENT, PREVIOUS, UP, Basis

_DEARER = 8


def mixed_links(network: Network) -> Ints:
    """The network's ``links``, in an order in which each block that is priced samples all steps."""
    count = network.links.shape[1]
    width = math.isqrt(count) + 1
    order = np.arange(width * width).reshape(width, width).T.ravel()
    return network.links.take(order[order < count], axis=1).astype(np.int64)


def first_basis(network: Network, slot: Ints, cost: Ints) -> Basis:
    """The tree of shortest paths over the links of these slots.

    After them come artificial links into the sink, from each vertex with supply or with no way forward.
    """
    slots, supply, root = network.slots, network.supply, len(network.vertices) - 1
    tail, head = slots[slots[slot, MATE], OTHER], slots[slot, OTHER]
    forward = np.flatnonzero((head > tail) & (supply[tail] == 0))
    loose = np.flatnonzero(np.bincount(tail[forward], minlength=root) == 0)
    basis = Basis(
        tail=np.append(tail, loose).astype(np.int32),
        head=np.append(head, np.full(len(loose), root)).astype(np.int32),
        size=np.append(slots[slot, ROOM], np.full(len(loose), supply.sum() + 1)).astype(np.int32),
        cost=np.append(cost, np.full(len(loose), _DEARER * (cost.max(initial=0) + 1))),
        sign=np.ones(len(slot) + len(loose), dtype=np.int8),
        tree=np.zeros((root + 1, 6), dtype=np.int32),
        ring=np.empty(root + 1, dtype=np.int32),
        potential=np.zeros(root + 1, dtype=np.int64),
        number=network.number.copy(),
        cursor=np.zeros(1, dtype=np.int64),
    )
    links = np.append(forward, len(slot) + np.arange(len(loose)))
    ptr, order = grouped(basis.tail[links].astype(np.int64), root)
    basis.tree[:, COUNT], basis.tree[:, DOWN] = 1, supply
    pivots.plant(basis, ptr, links[order])
    basis.tree[:, UP] -= supply
    return basis


def optimise(basis: Basis, clock: Clock, stay: bool = False) -> Ints:
    """Pivot to a least-cost flow, and return it by link. Raises `OutOfTime` and `Overflow`."""
    block, order = math.isqrt(len(basis.cost)) + 1, np.empty_like(basis.ring)
    paused = optimal = False
    while pivots.set_potentials(basis, order):
        if optimal:
            flow, tree = np.where(basis.sign < 0, basis.size, 0), basis.tree[:-1]
            upward = basis.tail[tree[:, LINK]] == np.arange(len(tree))
            flow[tree[:, LINK]] = np.where(upward, tree[:, DOWN], tree[:, UP])
            return flow
        clock.check()
        if paused:
            _renumber(basis, order)
        paused, optimal = True, pivots.improve(basis, block, stay)
    raise Overflow


def optimise_without(basis: Basis, barred: Ints, clock: Clock) -> Ints:
    """The least-cost flow that leaves the ``barred`` links empty, which must be possible.

    Their price rises only as need be, which keeps the duals small where the supply only just fits.
    """
    while (flow := optimise(basis, clock))[barred].any():
        make_dear(basis, barred)
    return flow


def make_dear(basis: Basis, links: Ints) -> None:
    """Raise some links' costs far above that of any path in the tree."""
    rise = _DEARER * (int(np.abs(basis.potential).max()) + 1)
    if rise + int(basis.cost[links].max(initial=0)) > 2 * pivots.POTENTIAL_LIMIT:
        raise Overflow
    basis.cost[links] += rise


def _renumber(basis: Basis, order: Small) -> None:
    """Number the vertices in preorder, so that a subtree lies together in memory."""
    place, tree = np.empty_like(order), basis.tree
    place[order] = np.arange(len(order))
    for rows in (tree, basis.ring, basis.potential):
        rows[:] = rows.take(order, axis=0)
    for vertices in (basis.tail, basis.head, basis.ring, basis.number, tree[:, PARENT], tree[:, PREVIOUS]):
        vertices[:] = place.take(vertices)
