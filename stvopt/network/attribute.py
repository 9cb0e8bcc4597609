"""One random, time-varying attribute of every arc."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stvopt.runtime.arrays import Floats, Ints, frozen, owners


class Period(NamedTuple):
    """A distribution that holds from step ``start`` until the next period."""

    start: int
    values: tuple[float, ...]
    probs: tuple[float, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Attribute:
    """Ragged tables that hold each period once.

    Arc ``a`` has the periods ``arc_ptr[a]:arc_ptr[a + 1]``. Period ``p`` begins at step ``starts[p]`` and
    has the outcomes ``period_ptr[p]:period_ptr[p + 1]`` of ``values`` and ``probs``. Inside an
    `Instance`, an arc's starts rise from 0, a period's values rise strictly, and its probabilities are
    positive and sum to 1. An unlimited capacity is ``inf``. The arrays are read-only.
    """

    arc_ptr: Ints
    starts: Ints
    period_ptr: Ints
    values: Floats
    probs: Floats

    def __post_init__(self) -> None:
        for name in ("arc_ptr", "starts", "period_ptr"):
            object.__setattr__(self, name, frozen(getattr(self, name), np.int64))
        for name in ("values", "probs"):
            object.__setattr__(self, name, frozen(getattr(self, name), np.float64))

    @classmethod
    def constant(cls, values: ArrayLike) -> "Attribute":
        """One certain value for each arc, at every step."""
        column = np.asarray(values, dtype=np.float64)
        pointers = np.arange(len(column) + 1)
        return cls(pointers, np.zeros(len(column), dtype=np.int64), pointers, column, np.ones(len(column)))

    @property
    def arrays(self) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        return self.arc_ptr, self.starts, self.period_ptr, self.values, self.probs

    @property
    def is_random(self) -> bool:
        return len(self.values) > len(self.starts)

    @cached_property
    def last_change(self) -> int:
        """The step from which no arc's distribution changes."""
        return int(self.starts.max(initial=0))

    @cached_property
    def means(self) -> Floats:
        """The mean of each period."""
        if not self.is_random:
            return self.values
        return frozen(np.add.reduceat(self.values * self.probs, self.period_ptr[:-1]), np.float64)

    @cached_property
    def _least_by_arc(self) -> Floats:
        """The least value that each arc can take, in any step."""
        return frozen(np.minimum.reduceat(self.values, self.period_ptr[self.arc_ptr[:-1]]), np.float64)

    def period_at(self, arc: int, step: int) -> int:
        """The index of the period that holds for the arc with index ``arc`` at ``step``."""
        first, end = self.arc_ptr[arc : arc + 2]
        return int(first + np.searchsorted(self.starts[first:end], step, side="right") - 1)

    def at(self, arc: int, step: int) -> tuple[Floats, Floats]:
        """The values and probabilities of the arc with index ``arc`` at ``step``."""
        period = self.period_at(arc, step)
        first, end = self.period_ptr[period : period + 2]
        return self.values[first:end], self.probs[first:end]

    def periods(self, arc: int) -> list[Period]:
        first, end = self.arc_ptr[arc : arc + 2]
        cuts = self.period_ptr[first : end + 1]
        values, probs = self.values[cuts[0] : cuts[-1]].tolist(), self.probs[cuts[0] : cuts[-1]].tolist()
        edges = (cuts - cuts[0]).tolist()
        return [
            Period(start, tuple(values[low:high]), tuple(probs[low:high]))
            for start, low, high in zip(self.starts[first:end].tolist(), edges, edges[1:], strict=False)
        ]

    def period_table(self, steps: int) -> Ints:
        """``table[step, arc]`` is the period that holds. The caller checks the size first."""
        first, last = self.arc_ptr[:-1], self.arc_ptr[1:] - 1
        if (self.starts[last] == last - first).all():
            # Every arc has a period in each step until its last, so none need be looked up.
            table: Ints = first + np.arange(steps)[:, None]
            return np.minimum(table, last, out=table)
        table = np.zeros((steps, len(self.arc_ptr) - 1), dtype=np.int64)
        within = np.flatnonzero(self.starts < steps)
        table[self.starts[within], owners(self.arc_ptr)[within]] = within
        return np.maximum.accumulate(table, axis=0, out=table)

    def locate(self, period: int) -> tuple[int, int]:
        """The arc index and first step of a period."""
        return int(np.searchsorted(self.arc_ptr, period, side="right") - 1), int(self.starts[period])

    def period_of(self, outcome: int) -> int:
        return int(np.searchsorted(self.period_ptr, outcome, side="right") - 1)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Attribute) and all(map(np.array_equal, self.arrays, other.arrays))

    def __reduce__(self) -> tuple[Any, ...]:
        return Attribute, tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        return f"Attribute({len(self.arc_ptr) - 1} arcs, {len(self.starts)} periods)"
