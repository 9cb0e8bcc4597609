"""How many units can want each cell, whatever the plan: the cells that matter, and those that can fill."""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.stochastic.problem import Distributions, PricedNetwork, StochasticProblem
from stvopt.runtime.arrays import Bools, Ints
from stvopt.runtime.jit import kernel

_GROUPS = 62


class Reach(NamedTuple):
    """By step, from 0 to deadline + 1.

    ``open[step, node]`` is False where a unit's cost is settled: it cannot be safe or, under a criterion,
    it is out of time. Of the other units, at most ``demand[step, arc]`` can want the cell.
    """

    open: Bools
    demand: Ints


def reach(problem: StochasticProblem, time: Distributions, capacity: Distributions) -> Reach:
    """The reach in any state drawn from these distributions, which may be narrower than the problem's."""
    network, shape = problem.network, (problem.deadline + 2, len(problem.instance.nodes))
    is_open = np.zeros(shape, dtype=np.bool_)
    is_open[:-1, network.is_sink] = True
    if problem.priced and network.queueing:
        is_open[:-2] = True
    else:
        _mark_hopeful(network, time, capacity, is_open)
    # Each entry of the supply has a bit, shared when there are many, that marks where its units can be.
    groups = np.argsort(np.argsort(problem.releases, kind="stable")) * _GROUPS // len(problem.units)
    sizes = np.bincount(groups, problem.units, _GROUPS).astype(np.int64)
    present, who = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=np.int64)
    np.add.at(present, (problem.releases, problem.sources), problem.units)
    np.bitwise_or.at(who, (problem.releases, problem.sources), 1 << groups)
    if network.waits_at_source:
        present, who = present.cumsum(axis=0), np.bitwise_or.accumulate(who, axis=0)
    demand = np.zeros((shape[0], len(network.tails)), dtype=np.int64)
    _spread(network, time, capacity, is_open, sizes, present, who, demand)
    return Reach(is_open, demand)


@kernel
def _mark_hopeful(
    network: PricedNetwork, time: Distributions, capacity: Distributions, hopeful: Bools
) -> None:
    for step in range(len(hopeful) - 3, -1, -1):
        for arc in network.arcs:
            tail = network.tails[arc]
            if (network.queueing or network.waits_anywhere) and hopeful[step + 1, tail]:
                hopeful[step, tail] = True
            elif capacity.values[capacity.end[step, arc] - 1]:
                for outcome in range(time.first[step, arc], time.end[step, arc]):
                    if hopeful[min(step + time.values[outcome], len(hopeful) - 1), network.heads[arc]]:
                        hopeful[step, tail] = True


@kernel
def _at_most(units: int, who: int, sizes: Ints) -> int:
    total = 0
    for group in range(_GROUPS):
        total += sizes[group] * (who >> group & 1)
    return min(units, total)


@kernel
def _spread(
    network: PricedNetwork,
    time: Distributions,
    capacity: Distributions,
    is_open: Bools,
    sizes: Ints,
    present: Ints,
    who: Ints,
    demand: Ints,
) -> None:
    queued, who_queued = np.zeros_like(demand[0]), np.zeros_like(demand[0])
    for step in range(len(is_open) - 2):
        for node in range(present.shape[1]):
            if present[step, node]:
                present[step, node] = _at_most(present[step, node], who[step, node], sizes)
                if network.waits_anywhere:
                    present[step + 1, node] += present[step, node]
                    who[step + 1, node] |= who[step, node]
        for arc in network.arcs:
            tail, head = network.tails[arc], network.heads[arc]
            wanting, wanted_by = present[step, tail] + queued[arc], who[step, tail] | who_queued[arc]
            if queued[arc]:
                wanting = _at_most(wanting, wanted_by, sizes)
            queued[arc] = who_queued[arc] = 0
            if wanting == 0 or not is_open[step, tail]:
                continue
            demand[step, arc] = wanting
            least = capacity.values[capacity.first[step, arc]]
            if network.queueing and not network.waits_anywhere and wanting > least:
                queued[arc], who_queued[arc] = wanting - least, wanted_by
            entering = min(wanting, capacity.values[capacity.end[step, arc] - 1])
            if entering > 0:
                for outcome in range(time.first[step, arc], time.end[step, arc]):
                    arrival = min(step + time.values[outcome], len(is_open) - 1)
                    present[arrival, head] += entering
                    who[arrival, head] |= wanted_by
