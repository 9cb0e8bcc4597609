"""The cells in the backward sweep of a linear flow: what they cost, and what they refund."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.proofs.pairs import add, add_times
from stvopt.proofs.prices import fill_odds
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
    times: Floats


class Prices(NamedTuple):
    """A `Tariff`, with the tables of its means and of the capacity. No load passes ``units``."""

    mean_starts: Ints
    means: Floats
    capacity_starts: Ints
    level_ptr: Ints
    loads: Floats
    probs: Floats
    per_mean: float
    per_risk: float
    wait: float
    units: float


class State(NamedTuple):
    """``cost[t % len(cost)]`` holds each node's cost in step t, and ``odds`` is room for a period's outcomes.

    The rest is by arc. ``time`` and ``own`` hold a block of steps: each cell's time and first price.
    ``firsts`` and ``at`` hold the periods of time, mean and capacity in step 0 and at the block's start.
    ``lows`` holds the low parts of the prices in the step at hand.
    """

    cost: Floats
    firsts: Ints
    at: Ints
    time: NDArray[np.int32]
    own: Floats
    lows: Floats
    odds: Floats


@kernel
def read_block(network: Network, prices: Prices, state: State, last: int, longest: float) -> None:
    """Fill in the steps from the block's start to ``last``. An arc at a time suits the cache."""
    usable, time_starts, times = network.usable, network.time_starts, network.times
    mean_starts, means, capacity_starts, level_ptr, loads, probs, per_mean, per_risk, _, _ = prices
    firsts, at, time, own = state.firsts, state.at, state.time, state.own
    start, certain = last - last % len(time), len(loads) == len(capacity_starts)
    for arc in range(len(at)):
        timed, priced, limited = at[arc, 0], at[arc, 1], at[arc, 2]
        # With a period in every step, the starts need not be read, and reading is what takes the time.
        starts = time_starts[timed] + mean_starts[priced] + capacity_starts[limited]
        stepwise = starts == timed + priced + limited - firsts[arc, 0] - firsts[arc, 1] - firsts[arc, 2]
        since, steps, price = last + 1, 0, 0.0
        for row in range(last - start, -1, -1):
            step = start + row
            if since > step:
                if stepwise:
                    timed, priced = min(timed, firsts[arc, 0] + step), min(priced, firsts[arc, 1] + step)
                    limited = min(limited, firsts[arc, 2] + step)
                    since = max(timed - firsts[arc, 0], priced - firsts[arc, 1], limited - firsts[arc, 2])
                else:
                    while time_starts[timed] > step:
                        timed -= 1
                    while mean_starts[priced] > step:
                        priced -= 1
                    while capacity_starts[limited] > step:
                        limited -= 1
                    since = max(time_starts[timed], mean_starts[priced], capacity_starts[limited])
                first, end = (
                    (limited, limited + 1) if certain else (level_ptr[limited], level_ptr[limited + 1])
                )
                steps, price = int(min(times[timed], longest)), per_mean * means[priced]
                if not usable[arc] or loads[end - 1] < 1:
                    price = np.inf
                elif per_risk and loads[first] < 1:
                    fails = holds = 0.0
                    for level in range(first, end):
                        if loads[level] < 1:
                            fails += probs[level]
                        else:
                            holds += probs[level]
                    price = per_risk * np.log1p(min(fails / holds, 1e308))
            time[row, arc], own[row, arc] = steps, price
        at[arc, 0], at[arc, 1], at[arc, 2] = timed, priced, limited


@kernel
def over_arcs(network: Network, state: State, step: int, horizon: int, later: Floats) -> None:
    """Lower a step's costs over the arcs that take time."""
    tails, heads, cost, lows = network.tails, network.heads, state.cost, state.lows
    price = state.own[step % len(state.own)]
    time, rows, slot = state.time[step % len(state.time)], len(cost), step % len(cost)
    for arc in range(len(tails)):
        if time[arc] > horizon - step:
            high, low = later[heads[arc], 0], later[heads[arc], 1]
        elif time[arc]:
            ahead = slot + time[arc] - rows if slot + time[arc] >= rows else slot + time[arc]
            high, low = cost[ahead, heads[arc], 0], cost[ahead, heads[arc], 1]
        else:
            continue
        # Most cells lose by more than the low parts could make up.
        tail = tails[arc]
        if (high + price[arc]) * (1 - 1e-15) < cost[slot, tail, 0]:
            high, low = add(high, low, price[arc], lows[arc])
            if high < cost[slot, tail, 0] or (high == cost[slot, tail, 0] and low < cost[slot, tail, 1]):
                cost[slot, tail, 0], cost[slot, tail, 1] = high, low


@kernel
def charge(prices: Prices, state: State, arc: int, step: int, high: float, low: float, total: Floats) -> None:
    """Raise a cell's price to a charge, and refund its excess over the price of each unit that fits."""
    starts, period, odds = prices.capacity_starts, state.at[arc, 2], state.odds
    while period + 1 < len(starts) and 0 < starts[period + 1] <= step:
        period += 1
    first, end, below = prices.level_ptr[period], prices.level_ptr[period + 1], 0.0
    own = state.own[step % len(state.own), arc]
    state.own[step % len(state.own), arc], state.lows[arc] = high, low
    fill_odds(odds, prices.probs, first, end)
    for level in range(first, end):
        load = np.floor(min(prices.loads[level], prices.units))
        over, rest = add(high, low, -max(own, prices.per_risk * np.log1p(odds[level - first])), 0.0)
        if over > 0:
            add_times(total, load - below, over, rest)
            total[2] += (load - below) * high
        below = load
