"""A random evacuation split into parts: a group of units, one entry of the supply, in one scenario.

A group travels in bundles: units that have been together all the way. A bundle divides where its routes do,
and where only some of it gets into a cell, and bundles never join. The units are numbered so that each bundle
is a run of numbers. Bundles meet only in cells, and the parts of a group only in having the same routes.
"""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.runtime.arrays import Floats

MOST_UNITS, _MOST_GROUPS, _MOST_DRAWS, _MOST_CELLS = 7, 60, 12, 100_000

Cell = tuple[int, int]  # (step, arc)
Prefix = tuple[int, ...]  # the first arcs of a route
# Random cells, each with the index of an outcome of its travel time.
Draws = tuple[tuple[Cell, int], ...]


class Part(NamedTuple):
    """A group in the states that have these ``draws``. Any other draw falls as suits the group best."""

    group: int
    draws: Draws = ()
    chance: float = 1.0

    def split(self, problem: StochasticProblem, cell: Cell) -> list["Part"]:
        time = problem.time
        return [
            Part(self.group, (*self.draws, (cell, k)), self.chance * float(time.probs[k]))
            for k in range(time.first[cell], time.end[cell])
        ]


class Pattern(NamedTuple):
    """The bundle of the units ``first:end`` wants a cell, and its first ``entering`` get in."""

    first: int
    end: int
    entering: int

    @property
    def blocked(self) -> int:
        return self.end - self.first - self.entering


@cache
def patterns(size: int) -> dict[Pattern, int]:
    """A number for each pattern of a group of at most this size."""
    runs = itertools.combinations(range(size + 1), 2)
    listed = (Pattern(first, end, entering) for first, end in runs for entering in range(end - first + 1))
    return {pattern: number for number, pattern in enumerate(listed)}


class Multipliers(NamedTuple):
    """What some cells charge by ``[group, pattern]``, and what a unit of a part pays for a prefix.

    On top, a unit pays ``standing[group, step, arc]``: the first to enter, and the second to be blocked.
    """

    standing: Floats
    cells: Mapping[Cell, Floats]
    prefixes: Mapping[Part, Mapping[Prefix, float]]


class Branch(NamedTuple):
    """From ``least`` to ``most`` units of a group have routes that begin with ``prefix``."""

    group: int
    prefix: Prefix
    least: int
    most: int

    def largest_bundle(self, taken: Prefix, size: int) -> int:
        """The most units of a group of ``size`` that may choose the last arc of ``taken`` together."""
        if taken == self.prefix:
            return self.most
        before = len(taken) - 1
        leaves = (
            before < len(self.prefix)
            and taken[:before] == self.prefix[:before]
            and taken[-1] != self.prefix[before]
        )
        return size - self.least if leaves else size


@dataclass(frozen=True, eq=False)
class Column:
    """A route for each unit of a group, and what becomes of them.

    That assumes these ``draws``, and that other bundles fill each cell at which a unit is blocked.
    """

    group: int
    routes: tuple[Prefix, ...]
    passages: tuple[tuple[Cell, Pattern], ...]
    draws: Draws
    cost: float
    # The largest bundle that chose the last arc of each prefix.
    bundles: Mapping[Prefix, int]

    @cached_property
    def counts(self) -> Counter[Prefix]:
        """How many units begin in each way."""
        return Counter(route[:legs] for route in self.routes for legs in range(1, len(route) + 1))

    def obeys(self, branches: Sequence[Branch]) -> bool:
        """Whether no bundle breaks a branch by itself."""
        pairs = itertools.product((b for b in branches if b.group == self.group), self.bundles.items())
        return all(
            units <= branch.largest_bundle(taken, len(self.routes)) for branch, (taken, units) in pairs
        )

    def suits(self, part: Part) -> bool:
        pairs = itertools.product(self.draws, part.draws)
        return part.group == self.group and all(ours == its or ours[0] != its[0] for ours, its in pairs)


def splits_into_groups(problem: StochasticProblem) -> bool:
    """Whether the groups are small, nobody waits by choice, and only a few travel times are random."""
    network, time, capacity = problem.network, problem.time, problem.capacity
    return bool(
        network.queueing
        and not (problem.objective.worst or network.waits_anywhere or network.waits_at_source)
        and problem.units.max() <= MOST_UNITS
        and len(problem.units) <= _MOST_GROUPS
        and time.first.size <= _MOST_CELLS
        and np.isinf(problem.limits).all()
        and problem.steps == problem.deadline > 0
        and not problem.instance.capacity.is_random
        and np.count_nonzero((time.end - time.first > 1) & (capacity.values[capacity.first] > 0))
        <= _MOST_DRAWS
    )
