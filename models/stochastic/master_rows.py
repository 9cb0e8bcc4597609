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


def share_terms(sizes: Ints, room: Ints) -> tuple[Floats, Floats, Floats]:
    """`Share`'s coefficients: of the group's blocked units, of its entering ones, and of others'."""
    most = np.maximum(room, 1)
    return np.minimum(room, 1.0), -np.maximum(sizes - room, 0) / most, -sizes / most


@dataclass(frozen=True)
class Share:
    """A group of ``units`` is blocked only at a full cell, and then only those that do not enter are."""

    cell: Cell
    group: int
    units: int

    def table(self, groups: int, size: int, room: int) -> tuple[Floats, float]:
        """The coefficients by ``[group, pattern]``, and the upper limit."""
        first, end, entering = _patterns(size)
        blocked, own, others = share_terms(np.array(self.units), np.array(room))
        table = np.tile(others * entering, (groups, 1))
        table[self.group] = blocked * (end - first - entering) + own * entering
        return table, 0.0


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

    def coefficient(self, group: int, pattern: Pattern, room: int) -> float:
        first, end, entering = pattern
        if group != self.group or end <= self.first or self.end <= first:
            return -entering / self.places if entering <= self.places else 0.0
        holds = first <= self.first and self.end <= end and pattern.blocked
        return (room - entering) / self.places if holds and 0 <= room - entering <= self.places else 0.0

    def table(self, groups: int, size: int, room: int) -> tuple[Floats, float]:
        others, own = (
            [self.coefficient(group, p, room) for p in patterns(size)] for group in (-1, self.group)
        )
        table = np.tile(others, (groups, 1))
        table[self.group] = own
        return table, 0.0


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
    """A branch: the group's units on a prefix are at most ``units`` or, if ``sign`` is -1, at least."""

    group: int
    prefix: Prefix
    sign: int
    units: int

    def factor(self, part: Part) -> float:
        return self.sign * part.chance


CellRow = Share | Fill | Room | Clash
Row = CellRow | Same | Limit


def broken_rows(mix: Mix, room: Ints, sizes: Ints) -> Iterator[Row]:
    """Rows that the mix breaks, and those that keep its blocked bundles honest."""
    shares: defaultdict[Cell, defaultdict[tuple[int, Pattern], float]] = defaultdict(
        lambda: defaultdict(float)
    )
    counts: defaultdict[tuple[Part, Prefix], float] = defaultdict(float)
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
            yield from _crowding(cell, share_of, fits, int(sizes.max()))
        for group, pattern in share_of:
            if pattern.blocked and fits > pattern.entering:
                yield Share(cell, group, int(sizes[group]))
                row = Fill(cell, group, pattern.first, pattern.end, fits - pattern.entering)
                if (
                    sum(share * row.coefficient(*bundle, fits) for bundle, share in share_of.items())
                    > _BROKEN_BY
                ):
                    yield row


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
