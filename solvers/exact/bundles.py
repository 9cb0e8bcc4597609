"""Dynamic programming over bundles: the least that the units ``first:end`` of a group have still to pay."""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.stochastic.problem import Distributions, PricedNetwork
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel


class GroupView(NamedTuple):
    """The cells as a group sees them.

    A cell admits ``room[step, arc]`` units. It charges a bundle ``charges[slot[step, arc], pattern]``, where
    slot 0 is free, and each unit its ``standing`` charges. Other groups have ``others[step]`` units that
    could fill it. A quick search rules out all steps from ``horizon`` on.
    """

    room: Ints
    slot: Ints
    charges: Floats
    standing: Floats
    others: Ints
    horizon: int


class Links(NamedTuple):
    """The network, with a place of its own for the end of each prefix that has a price or a branch.

    The first places are the nodes; a route starts at the next, and leaves these copies for good. A link is an
    ``arc`` from place to place that costs ``toll``, and that a bundle of up to ``most`` units may choose.
    Those out of a place are ``ptr[place]:ptr[place + 1]``.
    """

    node: Ints
    ptr: Ints
    arc: Ints
    head: Ints
    toll: Floats
    most: Ints


class Policy(NamedTuple):
    """By ``[step, place or link, first, end]``: the least cost of a bundle there, and its choices.

    Of a bundle that wants a link, the units before ``entering`` enter. Of one that has passed over the
    place's later links, the units from ``taking`` on take this one.
    """

    at_place: Floats
    at_link: Floats
    entering: Ints
    taking: Ints


@kernel
def solve_bundles(
    network: PricedNetwork,
    time: Distributions,
    view: GroupView,
    links: Links,
    release: int,
    size: int,
    policy: Policy,
) -> None:
    """Fill the policy of a group of ``size`` from the step of its release on."""
    at_place, at_link, entering, taking = policy
    room, slots, charges, standing, others, horizon = view
    nodes_of, ptr, arcs, heads, tolls, most = links
    late, nodes, width = len(at_place) - 1, len(network.owed), at_place.shape[2] - 1
    last, going = min(late, horizon), np.zeros((width + 1, width + 1))
    for step in range(last, release - 1, -1):
        for turn in range(len(nodes_of)):
            # A late unit goes from copy to copy within the step, so nodes and later copies come first.
            place = turn if turn < nodes else len(nodes_of) - 1 + nodes - turn
            node, each = nodes_of[place], np.inf
            if step < horizon and network.is_sink[node]:
                each = network.finish[step]
            elif late - 1 <= step < horizon and place == node:
                each = network.finish[late] + network.owed[node]
            for first in range(size):
                for end in range(first + 1, size + 1):
                    at_place[step, place, first, end] = (end - first) * each
            for link in range(ptr[place], ptr[place + 1]):
                arc, head = arcs[link], heads[link]
                price = network.price[min(step, late - 1), arc] + tolls[link]
                if step >= min(late - 1, last):
                    for first in range(size):
                        for end in range(first + 1, size + 1):
                            cost = (end - first) * price + at_place[last, head, first, end]
                            at_link[step, link, first, end] = cost if step < horizon else np.inf
                            entering[step, link, first, end] = end
                else:
                    price, due = price + standing[step, arc, 0], standing[step, arc, 1]
                    for k in range(time.first[step, arc], time.end[step, arc]):
                        arrival, fresh = min(step + time.values[k], last), k == time.first[step, arc]
                        for first in range(size):
                            for end in range(first + 1, size + 1):
                                cost = (end - first) * price + at_place[arrival, head, first, end]
                                going[first, end] = cost if fresh else min(cost, going[first, end])
                    fits, slot, pattern, spare = room[step, arc], slots[step, arc], 0, others[step] + size
                    for first in range(size):
                        for end in range(first + 1, width + 1):
                            units, least, best = end - first, np.inf, end
                            if units <= fits and end <= size:
                                least = going[first, end] + charges[slot, pattern + units]
                            # If any is blocked, others must fill the room that it leaves.
                            for count in range(
                                max(0, fits - spare + units), min(units, fits + 1) if end <= size else 0
                            ):
                                cost = (
                                    going[first, first + count] + at_link[step + 1, link, first + count, end]
                                )
                                cost += charges[slot, pattern + count] + (units - count) * due
                                if cost < least:
                                    least, best = cost, first + count
                            at_link[step, link, first, end], entering[step, link, first, end] = least, best
                            pattern += units + 1
                for first in range(size if each == np.inf else 0):
                    for end in range(size, first, -1):
                        least, best = at_place[step, place, first, end], end
                        for cut in range(max(first, end - most[link]), end):
                            cost = at_place[step, place, first, cut] + at_link[step, link, cut, end]
                            if cost < least:
                                least, best = cost, cut
                        at_place[step, place, first, end], taking[step, link, first, end] = least, best
