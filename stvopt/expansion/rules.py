"""The rules of arcs, waiting and reach that every time expansion of a flow obeys."""

from typing import NamedTuple

import numpy as np

from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.limits import check_cells


class WaitingPlaces(NamedTuple):
    """By node: whether any unit may wait there, and whether its own supply may wait in a lobby.

    A lobby holds supply that has not set out, where passing units may not wait or only so many may.
    """

    at_node: Bools
    in_lobby: Bools


def waiting_places(instance: Instance) -> WaitingPlaces:
    nowhere, sources = np.zeros((2, len(instance.nodes)), dtype=np.bool_)
    sources[[instance.node_index(entry.node) for entry in instance.supply]] = True
    limits = instance.waiting_limits
    return {
        "none": WaitingPlaces(nowhere, nowhere),
        "source": WaitingPlaces(nowhere, sources & ~instance.is_sink),
        "anywhere": WaitingPlaces(~instance.is_sink & (limits > 0), sources & (limits < np.inf)),
    }[instance.waiting]


def usable_arcs(instance: Instance) -> Ints:
    """The arcs that leave no sink, and enter a sink or a node that may be crossed."""
    enterable = instance.through | instance.is_sink
    return np.flatnonzero(~instance.is_sink[instance.tails] & enterable[instance.heads])


def least_to_a_sink(instance: Instance, arcs: Ints, prices: Floats | None = None) -> Floats:
    """The least sum of prices (None: the fewest arcs) from each node over ``arcs``; infinite if no way."""
    least = np.where(instance.is_sink, 0.0, np.inf)
    tails, heads = instance.tails[arcs], instance.heads[arcs]
    costs = 1.0 if prices is None else prices[arcs]
    while (better := costs + least[heads] < least[tails]).any():
        np.minimum.at(least, tails[better], (costs + least[heads])[better])
    return least


def check_size(instance: Instance, deadline: int) -> None:
    check_cells(len(instance.arcs), deadline + 1)
    check_cells(len(instance.nodes), deadline + 1, "nodes")
