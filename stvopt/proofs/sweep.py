"""What the supply pays on its cheapest routes under given charges, less the refunds, in pairs of doubles."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.proofs.cells import Network, Prices, State, charge, over_arcs, read_block
from stvopt.proofs.pairs import add, add_times
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.jit import kernel


class Listed(NamedTuple):
    """Step t has the rows ``ptr[t]:ptr[t + 1]``, each with an arc or a node, a pair, and some units."""

    ptr: Ints
    places: Ints
    values: Floats
    units: Ints


@kernel
def _lower(costs: Floats, node: int, high: float, low: float, other_high: float, other_low: float) -> bool:
    """Lower a node's cost to the sum of two pairs."""
    if high + other_high == np.inf:
        return False
    high, low = add(high, low, other_high, other_low)
    if high < costs[node, 0] or (high == costs[node, 0] and low < costs[node, 1]):
        costs[node, 0], costs[node, 1] = high, low
        return True
    return False


@kernel
def settle(
    costs: Floats, tails: Ints, ptr: Ints, into: Ints, time: NDArray[np.int32], price: Floats, lows: Floats
) -> None:
    """Lower the costs over the arcs that take no time, until none falls."""
    nodes = len(costs)
    queue, queued = np.empty(nodes, dtype=np.int64), np.zeros(nodes, dtype=np.bool_)
    first = count = 0
    for node in range(nodes):
        if ptr[node] < ptr[node + 1] and costs[node, 0] < np.inf:
            queue[count], queued[node] = node, True
            count += 1
    while count:
        node = queue[first]
        first, count, queued[node] = (first + 1) % nodes, count - 1, False
        for slot in range(ptr[node], ptr[node + 1]):
            arc = into[slot]
            tail, high, low = tails[arc], price[arc], lows[arc]
            fell = not time[arc] and _lower(costs, tail, costs[node, 0], costs[node, 1], high, low)
            if fell and not queued[tail]:
                queue[(first + count) % nodes], queued[tail] = tail, True
                count += 1


@kernel
def sweep(
    network: Network,
    prices: Prices,
    cells: Listed,
    waits: Listed,
    supply: Listed,
    state: State,
    shelters: Floats,
    later: Floats,
    at_home: bool,
    may_wait: Bools,
    refunds: Floats,
) -> None:
    """Go back from the horizon. Write each supply's cost into its values, and add up the refunds.

    ``later`` holds each node's cost after the horizon.
    ``refunds`` is a pair, and then the size of all that went into it.
    """
    cost, _, _, time, own, lows, _ = state
    horizon, rows, is_sink, home = len(cells.ptr) - 2, len(cost), network.is_sink, later.copy()
    for step in range(horizon, -1, -1):
        if step == horizon or (step + 1) % len(time) == 0:
            read_block(network, prices, state, step, horizon + 1.0)
        price = own[step % len(own)]
        for row in range(cells.ptr[step], cells.ptr[step + 1]):
            arc, high, low = cells.places[row], cells.values[row, 0], cells.values[row, 1]
            if high > price[arc] or (high == price[arc] and low > 0):
                charge(prices, state, arc, step, high, low, refunds)

        slot, row = step % rows, waits.ptr[step]
        here, after = cost[slot], later if step == horizon else cost[(step + 1) % rows]
        for node in range(len(here)):
            here[node, 0], here[node, 1] = shelters[node, 0], shelters[node, 1]
            if may_wait[node]:
                high, low = prices.wait, 0.0
                if row < waits.ptr[step + 1] and waits.places[row] == node:
                    high, low = waits.values[row, 0], waits.values[row, 1]
                    over, rest = add(high, low, -prices.wait, 0.0)
                    add_times(refunds, float(waits.units[row]), over, rest)
                    refunds[2] += waits.units[row] * high
                    row += 1
                _lower(here, node, after[node, 0], after[node, 1], high, low)
        over_arcs(network, state, step, horizon, later)
        if len(network.instant):
            settle(
                here, network.tails, network.instant_ptr, network.instant, time[step % len(time)], price, lows
            )
        for row in range(cells.ptr[step], cells.ptr[step + 1]):
            lows[cells.places[row]] = 0.0

        for node in range(len(here) if at_home else 0):
            high, low = home[node, 0], home[node, 1]
            home[node, 0], home[node, 1] = here[node, 0], here[node, 1]
            if high <= here[node, 0] and not is_sink[node]:
                _lower(home, node, high, low, prices.wait, 0.0)
        start = home if at_home else here
        for row in range(supply.ptr[step], supply.ptr[step + 1]):
            node = supply.places[row]
            supply.values[row, 0], supply.values[row, 1] = start[node, 0], start[node, 1]


@kernel
def add_up(total: Floats, units: Ints, values: Floats) -> None:
    for row in range(len(units)):
        add_times(total, float(units[row]), values[row, 0], values[row, 1])
