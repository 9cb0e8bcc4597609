"""What the supply pays on its cheapest routes under given charges, less the refunds, in pairs of doubles."""

from typing import NamedTuple

import numpy as np

from stvopt.proofs.pairs import add, add_times
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.jit import kernel


class Network(NamedTuple):
    """Node v is entered by the arcs ``instant[instant_ptr[v]:instant_ptr[v + 1]]`` that may take no time."""

    tails: Ints
    heads: Ints
    usable: Bools
    is_sink: Bools
    instant_ptr: Ints
    instant: Ints
    time_starts: Ints
    times: Ints


class Prices(NamedTuple):
    """The n-th unit in a cell pays its period's ``prices``, and ``risks[k]`` for the first ``loads[k] >= n``.

    One of the two is always 0, so that their sum is exact.
    """

    price_starts: Ints
    prices: Floats
    capacity_starts: Ints
    level_ptr: Ints
    loads: Ints
    risks: Floats
    wait: float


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
def settle(costs: Floats, tails: Ints, ptr: Ints, into: Ints, time: Ints, price: Floats) -> None:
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
            tail, high, low = tails[arc], price[arc, 0], price[arc, 1]
            fell = not time[arc] and _lower(costs, tail, costs[node, 0], costs[node, 1], high, low)
            if fell and not queued[tail]:
                queue[(first + count) % nodes], queued[tail] = tail, True
                count += 1


@kernel
def _enter(network: Network, prices: Prices, step: int, at: Ints, time: Ints, price: Floats) -> int:
    """Move each arc back to its periods ``at`` a step, and return the first step for which all hold."""
    since = 0
    for arc in range(len(time)):
        if at[arc, 3] > step:
            while network.time_starts[at[arc, 0]] > step:
                at[arc, 0] -= 1
            while prices.price_starts[at[arc, 1]] > step:
                at[arc, 1] -= 1
            while prices.capacity_starts[at[arc, 2]] > step:
                at[arc, 2] -= 1
            timed, priced, limited = at[arc, 0], at[arc, 1], at[arc, 2]
            at[arc, 3] = max(
                network.time_starts[timed], prices.price_starts[priced], prices.capacity_starts[limited]
            )
            time[arc], price[arc, 0] = network.times[timed], np.inf
            for level in range(prices.level_ptr[limited], prices.level_ptr[limited + 1]):
                if network.usable[arc] and prices.loads[level]:
                    price[arc, 0] = prices.prices[priced] + prices.risks[level]
                    break
        since = max(since, at[arc, 3])
    return since


@kernel
def sweep(
    network: Network,
    prices: Prices,
    cells: Listed,
    waits: Listed,
    supply: Listed,
    at: Ints,
    cost: Floats,
    shelters: Floats,
    later: Floats,
    at_home: bool,
    may_wait: Bools,
    refunds: Floats,
) -> None:
    """Go back from the horizon. Write each supply's cost into its values, and add up the refunds.

    ``cost[t % len(cost)]`` holds each node's cost in step t, and ``later`` that after the horizon.
    ``refunds`` is a pair, and then the size of all that went into it.
    """
    tails, heads, is_sink = network.tails, network.heads, network.is_sink
    horizon, rows = len(cells.ptr) - 2, len(cost)
    time, price, own = np.zeros(len(tails), dtype=np.int64), np.zeros((len(tails), 2)), np.zeros(len(tails))
    home, since = later.copy(), horizon + 1
    for step in range(horizon, -1, -1):
        if since > step:
            since = _enter(network, prices, step, at, time, price)
        for row in range(cells.ptr[step], cells.ptr[step + 1]):
            arc, high, low, below = cells.places[row], cells.values[row, 0], cells.values[row, 1], 0
            own[arc] = price[arc, 0]
            if high > own[arc] or (high == own[arc] and low > 0):
                price[arc, 0], price[arc, 1] = high, low
                for level in range(prices.level_ptr[at[arc, 2]], prices.level_ptr[at[arc, 2] + 1]):
                    over, rest = add(high, low, -prices.prices[at[arc, 1]] - prices.risks[level], 0.0)
                    if over > 0:
                        add_times(refunds, float(prices.loads[level] - below), over, rest)
                        refunds[2] += (prices.loads[level] - below) * high
                    below = prices.loads[level]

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
        for arc in range(len(tails)):
            if time[arc] > horizon - step:
                high, low = later[heads[arc], 0], later[heads[arc], 1]
            elif time[arc]:
                ahead = slot + time[arc] - rows if slot + time[arc] >= rows else slot + time[arc]
                high, low = cost[ahead, heads[arc], 0], cost[ahead, heads[arc], 1]
            else:
                continue
            # Most arcs lose by far more than the low parts could make up.
            tail, near = tails[arc], high + price[arc, 0]
            if near * (1 - 1e-15) <= here[tail, 0] and near < np.inf:
                high, low = add(high, low, price[arc, 0], price[arc, 1])
                if high < here[tail, 0] or (high == here[tail, 0] and low < here[tail, 1]):
                    here[tail, 0], here[tail, 1] = high, low
        if len(network.instant):
            settle(here, tails, network.instant_ptr, network.instant, time, price)

        for row in range(cells.ptr[step], cells.ptr[step + 1]):
            price[cells.places[row], 0], price[cells.places[row], 1] = own[cells.places[row]], 0.0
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
