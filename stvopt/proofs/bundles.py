"""The bound that multipliers prove for small groups under random times, worked out again from the instance.

It shares nothing with the search, and trusts nothing about the multipliers: whatever a cell or a prefix can
charge a plan in all is refunded. The network has fixed capacities, times of at least 1, and no waiting.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from stvopt.network.instance import Instance
from stvopt.proofs.bundle_sweeps import largest_charge, least_cost
from stvopt.runtime.arrays import Floats, Ints

Cell = tuple[int, int]
Prefix = tuple[int, ...]
# Random cells, each with the index of an outcome of its time.
Draws = tuple[tuple[Cell, int], ...]
# A group, a prefix, and the least and the most of the group's routes that begin so.
Branch = tuple[int, Prefix, int, int]
# By so much a draw's probabilities may miss a sum of 1.
_UNNORMALISED, _EPSILON = 1e-12, 2.0**-52


class BundleCheck:
    """For total time or, if one is named, a ``criterion``. Each entry of the supply is a group."""

    def __init__(self, instance: Instance, deadline: int, criterion: str | None) -> None:
        self._instance, self._timed, time = instance, criterion is None, instance.time
        self._sizes = np.array([entry.units for entry in instance.supply])
        periods, capacity = time.period_table(deadline), instance.capacity
        self._outcomes = np.stack([time.period_ptr[periods], time.period_ptr[periods + 1]], axis=-1)
        self._times = np.minimum(time.values, deadline + 1).astype(np.int64)
        rooms = capacity.values[capacity.period_ptr[capacity.period_table(deadline)]]
        self._room = np.minimum(rooms, instance.total_units).astype(np.int64)
        table = instance.criteria[criterion] if criterion else None
        self._price = np.zeros((deadline + 1, len(instance.arcs)))
        self._price += 0.0 if table is None else table.means[table.period_table(deadline + 1)]
        self._leaving: list[list[int]] = [[] for _ in instance.nodes]
        for arc, (tail, head) in enumerate(zip(instance.tails, instance.heads, strict=True)):
            if not instance.is_sink[tail] and (instance.through[head] or instance.is_sink[head]):
                self._leaving[tail].append(arc)

    def bound(
        self,
        standing: Floats,
        cells: Mapping[Cell, Floats],
        tolls: Mapping[tuple[int, Draws], Mapping[Prefix, float]],
        branches: Sequence[Branch],
    ) -> float:
        """A value that no plan beats if it obeys the branches.

        A unit pays ``standing[group, step, arc]`` to enter and to be blocked, a bundle pays a cell's table,
        and a unit of each (group, draws) in ``tolls`` pays for its prefixes.
        """
        width = int(self._sizes.max())
        slots = np.zeros_like(self._room)
        charges = np.zeros((len(self._sizes), len(cells) + 1, width + 1, width + 1, width + 1))
        runs = itertools.combinations(range(width + 1), 2)
        first, end, count = np.array([(i, j, n) for i, j in runs for n in range(j - i + 1)]).T
        terms = [-self._standing_refund(standing)]
        for slot, (cell, table) in enumerate(cells.items(), 1):
            slots[cell], charges[:, slot, first, end, count] = slot, table
            terms.append(-largest_charge(charges[:, slot].copy(), self._sizes, int(self._room[cell])))
        error = (
            4
            * _EPSILON
            * self._sizes.sum()
            * (np.abs(charges).max(axis=(0, 2, 3, 4)).sum() * self._sizes.sum())
        )
        net: defaultdict[tuple[int, Prefix], list[float]] = defaultdict(list)
        for group in range(len(self._sizes)):
            for draws, chance in self._chances([draws for its, draws in tolls if its == group], 0):
                own = [branch for branch in branches if branch[0] == group]
                cost = self._least(
                    group, draws, tolls[group, draws], own, (slots, charges[group], standing[group])
                )
                if cost == math.inf:
                    return math.inf
                terms.append(chance * cost)
                error += _UNNORMALISED * len(draws) * abs(terms[-1])
                for prefix, toll in tolls[group, draws].items():
                    net[group, prefix].append(chance * toll)
        for key, paid in net.items():
            limits = [(0, self._sizes[key[0]]), *(branch[2:] for branch in branches if branch[:2] == key)]
            least, most = max(low for low, _ in limits), min(high for _, high in limits)
            terms.append(-max(least * math.fsum(paid), most * math.fsum(paid)))
            error += _UNNORMALISED * most * sum(map(abs, paid))
        return float(math.fsum(terms) - error)

    def _chances(self, scenarios: list[Draws], depth: int) -> list[tuple[Draws, float]]:
        """The scenarios, which agree on their first draws, with their chances given those."""
        if len(scenarios) == 1 and len(scenarios[0]) == depth:
            return [(scenarios[0], 1.0)]
        cells = {draws[depth][0] if len(draws) > depth else None for draws in scenarios}
        if len(cells) != 1 or (cell := cells.pop()) is None or cell in dict(scenarios[0][:depth]):
            raise ValueError("the scenarios do not divide the states.")
        return [
            (draws, chance * float(self._instance.time.probs[outcome]))
            for outcome in range(*self._outcomes[cell])
            for draws, chance in self._chances([d for d in scenarios if d[depth][1] == outcome], depth + 1)
        ]

    def _standing_refund(self, standing: Floats) -> float:
        """The most that units can pay in all: anyone may be blocked at a cell that the others fill."""
        entering, blocked = standing[..., 0], standing[..., 1].clip(0)
        order = np.argsort(blocked - entering, axis=0)
        gains, sizes = np.take_along_axis(entering - blocked, order, axis=0), self._sizes[order]
        inside = (self._room - (sizes.cumsum(axis=0) - sizes)).clip(0, sizes)
        full = (gains * inside).sum(axis=0) + np.tensordot(self._sizes, blocked, 1)
        most = np.maximum(full, np.tensordot(self._sizes, entering.clip(0), 1))
        size = np.tensordot(self._sizes, np.abs(entering) + blocked, 1).sum()
        return math.fsum(most.ravel().tolist()) + float(size) * _EPSILON * (len(self._sizes) + 4)

    def _least(
        self,
        group: int,
        draws: Draws,
        tolls: Mapping[Prefix, float],
        branches: list[Branch],
        charges: tuple[Ints, Floats, Floats],
    ) -> float:
        """The least that a group pays, if the draws that are not listed fall as suits it."""
        instance, deadline, outcomes = self._instance, len(self._room), self._outcomes.copy()
        for cell, outcome in draws:
            outcomes[cell] = outcome, outcome + 1
        source, release, size = instance.supply[group]
        marked = [*tolls, *(prefix for _, prefix, _, _ in branches)]
        begun = dict.fromkeys([(), *(prefix[:legs] for prefix in marked for legs in range(len(prefix)))])
        states = {state: number for number, state in enumerate([*begun, *range(len(instance.nodes))])}
        moves, fees, safe = [], [], []
        for state in states:
            node = (
                state
                if isinstance(state, int)
                else instance.heads[state[-1]]
                if state
                else instance.node_index(source)
            )
            safe.append(instance.is_sink[node])
            for arc in self._leaving[node]:
                longer = () if isinstance(state, int) else (*state, arc)
                most = size
                for _, prefix, low, high in branches if longer else ():
                    if longer == prefix:
                        most = min(most, high)
                    elif (
                        len(longer) <= len(prefix)
                        and prefix[: len(longer) - 1] == state
                        and arc != prefix[len(longer) - 1]
                    ):
                        most = min(most, size - low)
                moves.append(
                    (
                        states[state],
                        states[longer if longer and longer in begun else instance.heads[arc]],
                        arc,
                        most,
                    )
                )
                fees.append(tolls.get(longer, 0.0))
        steps = np.arange(deadline + 2)
        others = np.array([sum(units for _, step, units in instance.supply if step <= now) for now in steps])
        finish = (steps - release).clip(0).astype(np.float64) if self._timed else np.zeros(len(steps))
        network = (
            np.array(moves, dtype=np.int64).reshape(-1, 4),
            np.array(fees),
            np.array(safe),
            finish,
            self._price,
        )
        return least_cost(
            *network, outcomes, self._times, self._room, others, *charges, min(release, deadline + 1), size
        )
