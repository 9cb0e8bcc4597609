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
    it is out of time. Of the other units, at most ``demand[step, arc]`` can want the cell. On a looped arc
    one unit can want it many times, and the demand is above every capacity.
    """

    open: Bools
    demand: Ints


def reach(problem: StochasticProblem, time: Distributions, capacity: Distributions) -> Reach:
    """The reach in any state drawn from these distributions, which may be narrower than the problem's."""
    network, shape = problem.network, (problem.deadline + 2, len(problem.instance.nodes))
    is_open = np.zeros(shape, dtype=np.bool_)
    is_open[:-1, network.is_sink] = True
    if problem.priced and network.queueing:
        is_open[: problem.steps] = True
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
    looped = False
    for arc in network.arcs:
        looped |= network.looped[arc]
    for step in range(len(time.first) - 1, -1, -1):
        again = True
        while again:
            again = False
            for position in range(len(network.arcs) - 1, -1, -1):
                arc = network.arcs[position]
                tail, head = network.tails[arc], network.heads[arc]
                hope = (network.queueing or network.waits_anywhere) and hopeful[step + 1, tail]
                if not hope and capacity.values[capacity.end[step, arc] - 1]:
                    for outcome in range(time.first[step, arc], time.end[step, arc]):
                        hope |= hopeful[min(step + time.values[outcome], len(hopeful) - 1), head]
                if hope and not hopeful[step, tail]:
                    hopeful[step, tail], again = True, looped


@kernel
def _at_most(units: int, who: int, sizes: Ints) -> int:
    total = 0
    for group in range(_GROUPS):
        total += sizes[group] * (who >> group & 1)
        if total >= units:
            return units
    return total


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
    everyone = _at_most(1 << _GROUPS, -1, sizes)
    for step in range(len(time.first)):
        for arc in network.arcs:
            tail, head = network.tails[arc], network.heads[arc]
            if network.looped[arc]:
                present[step, tail], who[step, tail] = everyone, -1
            if present[step, tail]:
                present[step, tail] = _at_most(present[step, tail], who[step, tail], sizes)
            wanting, wanted_by = present[step, tail] + queued[arc], who[step, tail] | who_queued[arc]
            if network.looped[arc]:
                wanting = everyone + 1
            elif queued[arc]:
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
        for node in range(present.shape[1] if network.waits_anywhere else 0):
            if present[step, node]:
                present[step + 1, node] += _at_most(present[step, node], who[step, node], sizes)
                who[step + 1, node] |= who[step, node]
