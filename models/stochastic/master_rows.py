"""The rows of the master LP. Each holds in every state of every plan, and so in expectation."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from stvopt.expansion.stochastic.groups import Cell, Column, Part, Pattern, Prefix, patterns
from stvopt.runtime.arrays import Floats, Ints

# The weight of each column that a part uses.
Mix = Mapping[Part, Mapping[Column, float]]
_BROKEN_BY = 1e-4


@cache
def _patterns(size: int) -> Ints:
    return np.array(list(patterns(size))).T


def _filling(row: "Fill | Cover", groups: int, size: int, wanted: Floats, given: Floats) -> Floats:
    """What the bundle that holds the row's units wants if it is blocked, less what the others give."""
    first, end, entering = _patterns(size)
    table = np.tile(-given, (groups, 1))
    holds = (first <= row.first) & (row.end <= end) & (entering < end - first)
    table[row.group] = np.where(holds, wanted, np.where((end <= row.first) | (row.end <= first), -given, 0))
    return table


@dataclass(frozen=True)
class Fill:
    """If the bundle with the units ``first:end`` is blocked with at most ``places`` left, others fill them.

    None of those then has more than ``places`` units in the cell.
    """

    cell: Cell
    group: int
    first: int
    end: int
    places: int

    def table(self, groups: int, size: int, room: int) -> tuple[Floats, float]:
        """The coefficients by ``[group, pattern]``, and the upper limit."""
        entering = _patterns(size)[2]
        wanted, given = (
            np.where(n <= self.places, n / self.places, 0) for n in ((room - entering).clip(0), entering)
        )
        return _filling(self, groups, size, wanted, given), 0.0


@dataclass(frozen=True)
class Cover:
    """The same for any number of places left, with no other bundle counting for more than ``most`` units."""

    cell: Cell
    group: int
    first: int
    end: int
    most: int

    def table(self, groups: int, size: int, room: int) -> tuple[Floats, float]:
        entering = _patterns(size)[2]
        whole, rest = np.divmod((room - entering).clip(0), size)
        wanted, given = whole + np.minimum(rest / self.most, 1), np.minimum(entering / self.most, 1)
        return _filling(self, groups, size, wanted, given), 0.0


@dataclass(frozen=True)
class Room:
    """No more units enter than there is room for."""

    cell: Cell

    def table(self, groups: int, size: int, room: int) -> tuple[Floats, float]:
        return np.tile(_patterns(size)[2] / room, (groups, 1)), 1.0


@dataclass(frozen=True)
class Clash:
    """If ``many`` enter with one group's unit, at most the rest of the room enter with another group's."""

    cell: Cell
    group: int
    unit: int
    rival: int
    rival_unit: int
    many: int

    def table(self, groups: int, size: int, room: int) -> tuple[Floats, float]:
        first, end, entering = _patterns(size)
        table = np.zeros((groups, len(first)))
        table[self.group] = (first <= self.unit) & (self.unit < end) & (entering >= self.many)
        table[self.rival] = (
            (first <= self.rival_unit) & (self.rival_unit < end) & (entering > room - self.many)
        )
        return table, 1.0


@dataclass(frozen=True)
class Same:
    """A part has no more units on a prefix than its group has on average."""

    part: Part
    prefix: Prefix

    @property
    def group(self) -> int:
        return self.part.group

    def factor(self, part: Part) -> float:
        """The coefficient of each unit of ``part``, a part of the same group, that begins so."""
        return self.part.chance * ((1.0 if part == self.part else 0.0) - part.chance)


@dataclass(frozen=True)
class Limit:
    """One side of a branch: ``sign`` times the group's units on a prefix is at most ``sign`` times ``units``."""

    group: int
    prefix: Prefix
    sign: int
    units: int

    def factor(self, part: Part) -> float:
        return self.sign * part.chance


CellRow = Fill | Cover | Room | Clash
Row = CellRow | Same | Limit
import os

COVER = int(os.environ.get("COVER", 1))


def needed_rows(column: Column, room: Ints, size: int) -> Iterator[Row]:
    """The rows without which a column would be blocked for nothing. No group has more than ``size`` units."""
    for cell, pattern in column.passages:
        if pattern.blocked and (places := int(room[cell]) - pattern.entering):
            if COVER < 2:
                yield Fill(cell, column.group, pattern.first, pattern.end, places)
            if COVER:
                yield Cover(cell, column.group, pattern.first, pattern.end, min(places, size))


def broken_rows(mix: Mix, room: Ints, size: int) -> Iterator[Row]:
    shares: defaultdict[Cell, defaultdict[tuple[int, Pattern], float]] = defaultdict(
        lambda: defaultdict(float)
    )
    counts: defaultdict[tuple[Part, Pattern, Prefix, patterns], float] = defaultdict(float)
    means: defaultdict[tuple[int, Prefix], float] = defaultdict(float)
    for part, weights in mix.items():
        for column, weight in weights.items():
            for cell, pattern in column.passages:
                shares[cell][part.group, pattern] += part.chance * weight
            for prefix, units in column.counts.items() if part.draws else ():
                counts[part, prefix] += weight * units
                means[part.group, prefix] += part.chance * weight * units
    for (part, prefix), count in counts.items():
        if count > means[part.group, prefix] + 10 * _BROKEN_BY:
            yield Same(part, prefix)
    for cell, share_of in shares.items():
        if sum(pattern.entering for _, pattern in share_of) > (fits := int(room[cell])):
            yield from _crowding(cell, share_of, fits, size)


def _crowding(cell: Cell, shares: Mapping[tuple[int, Pattern], float], room: int, size: int) -> Iterator[Row]:
    if sum(pattern.entering * share for (_, pattern), share in shares.items()) > room + _BROKEN_BY:
        yield Room(cell)

    def likeliest(group: int, many: int) -> tuple[float, int]:
        """The unit with which at least so many are likeliest to enter, after that chance."""
        runs = [(p, share) for (its, p), share in shares.items() if its == group and p.entering >= many]
        chance, _, unit = max(
            (sum(s for p, s in runs if p.first <= u < p.end), -abs(2 * u - size), u) for u in range(size)
        )
        return chance, unit

    for one, other in itertools.combinations(sorted({group for group, _ in shares}), 2):
        for many in range(max(1, room + 1 - size), min(room, size) + 1):
            (its, unit), (theirs, rival) = likeliest(one, many), likeliest(other, room + 1 - many)
            if its + theirs > 1 + _BROKEN_BY:
                yield Clash(cell, one, unit, other, rival, many)
