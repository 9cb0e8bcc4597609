"""The front of policies with one choice for each node and step, by enumeration with bounds.

It needs no solver, so it settles what a MILP's numbers are too far apart for. The earliest cell that
travellers reach without a choice is given each arc in turn. A partial policy is dropped once the weighted
sums show that the points found, or the limits, leave it nothing to add.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stvopt.problems.routing import RoutingProblem
from stvopt.results.policy import NO_CHOICE, Choices
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.solvers.routing.aps import Cell
from stvopt.solvers.routing.arcs_by_step import timetable
from stvopt.solvers.routing.from_origin.pruning import covered
from stvopt.solvers.routing.from_origin.weighted_sums import WeightedSums


class _Partial(NamedTuple):
    """The means that ``chosen`` has run up, and the chance of coming first to each cell without a choice."""

    chosen: dict[Cell, int]
    spent: Floats
    waiting: dict[Cell, float]


class Enumeration:
    """The caller keeps ``front`` up to date: the points found, with 0 in a criterion that only has a limit.

    Row k of ``mix`` picks criterion k out of the instance's, and ``top`` is just above its limit.
    """

    def __init__(
        self, problem: RoutingProblem, mix: Floats, top: Floats, epsilon: float, clock: Clock
    ) -> None:
        sums = WeightedSums(problem, mix, clock)
        sums.refine()
        self.front, self.finished = np.empty((0, len(mix))), False
        self._problem, self._mix, self._top, self._epsilon, self._clock = problem, mix, top, epsilon, clock
        self._lanes, self._proved, self._table = sums.lanes(), sums.proved, timetable(problem.instance)

    def policies(self, most: int) -> Iterator[Choices]:
        """Each that may add to the front. ``finished`` says whether ``most`` partial policies sufficed."""
        problem, lanes, (pointers, arcs) = self._problem, self._lanes, self._problem.leaving
        origin = int(problem.asked_nodes[0])
        waiting = {} if origin == problem.target else {(origin, problem.first): 1.0}
        stack = [_Partial({}, np.zeros(len(self._mix)), waiting)]
        for _ in range(most):
            if not stack:
                break
            self._clock.check()
            partial = stack.pop()
            floors = lanes.weights @ partial.spent
            for cell, chance in partial.waiting.items():
                floors += chance * lanes.floors[cell]
            if covered(self.front, lanes.weights, floors * (1 - 1e-13), self._top, self._epsilon):
                continue
            if not partial.waiting:
                table = np.full(problem.shape, NO_CHOICE, np.int32)
                for cell, arc in partial.chosen.items():
                    table[cell] = arc
                yield table
                continue
            cell = min(partial.waiting, key=lambda cell: (cell[1], -partial.waiting[cell]))
            options = arcs[pointers[cell[0]] : pointers[cell[0] + 1]].tolist()
            options.sort(key=lanes.choices[cell].tolist().count)
            stack += filter(None, (self._extended(partial, cell, arc) for arc in options))
        self.finished = self._proved and not stack

    def _extended(self, partial: _Partial, cell: Cell, arc: int) -> _Partial | None:
        """Send a cell's travellers on, as far as choices lead within its step. None if they never arrive."""
        table, last, heads, step = self._table, self._problem.last, self._problem.instance.heads, cell[1]
        chosen, spent, waiting = partial.chosen | {cell: arc}, partial.spent.copy(), dict(partial.waiting)
        visits: dict[Cell, float] = {}
        leaving: list[float] = []
        chance = waiting.pop(cell)
        while chance and cell in chosen and cell not in visits:
            row = table.slot[step, chosen[cell]]
            leak, stay = (table.leaks[row], table.stays[row]) if step < last else (0.0, 1.0)
            visits[cell], chance, cell = chance, chance * stay, (int(heads[chosen[cell]]), step)
            leaving.append(leak)
        if chance and cell in visits:
            cycle = list(visits)[list(visits).index(cell) :]
            if not (leaves := np.dot([visits[member] for member in cycle], leaving[-len(cycle) :])):
                return None
            laps = visits[cell] / leaves
            visits |= {member: visits[member] * laps for member in cycle}
        elif chance:
            waiting[cell] = waiting.get(cell, 0.0) + chance
        for member, count in visits.items():
            row, head = table.slot[step, chosen[member]], int(heads[chosen[member]])
            spent += count * (self._mix @ table.means[step, :, chosen[member]])
            for outcome in range(table.pointers[row], table.pointers[row + 1]) if step < last else ():
                reached = head, min(step + int(table.delays[outcome]), last)
                waiting[reached] = waiting.get(reached, 0.0) + count * table.probs[outcome]
        return _Partial(chosen, spent, {c: p for c, p in waiting.items() if c[0] != self._problem.target})
