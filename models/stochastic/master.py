"""The master LP of the decomposition by groups and scenarios: a mix of columns for each part.

The LP only steers. Its duals become multipliers, and the bound is worked out from those.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from stvopt.expansion.stochastic.groups import Branch, Cell, Column, Multipliers, Part, Prefix, patterns
from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.models.backend.incremental import IncrementalLp
from stvopt.models.stochastic.master_rows import CellRow, Limit, Row, broken_rows, share_terms
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import SolverError

# Loosening every row a little makes the LP choose the least of its optimal duals.
_LOOSE = 1e-6
_SOME = 1e-4


class Master:
    """After `solve`: the ``mix``, the ``multipliers`` and their ``refund``, and the ``dual`` of each part.

    Any row may be broken at the price ``penalty``, which keeps the duals small; ``strained`` says if one is.
    Costs count in ``scale``. The ``standing`` charges count in a column's cost; they come from `Share` rows,
    and spare the LP the thousands of cells where nobody gains by being blocked. A cell loses them for good
    once the mix uses it.
    """

    def __init__(
        self,
        problem: StochasticProblem,
        parts: Sequence[Part],
        scale: float,
        standing: Floats,
        penalty: float,
    ) -> None:
        self.parts, self.scale, self.penalty = {part: row for row, part in enumerate(parts)}, scale, penalty
        self.standing, self._sizes, self._costs = standing, problem.units, list[float]()
        self.columns: dict[object, Column] = {}
        self.rows: dict[Row, int] = {}
        self._room, self._size = problem.capacity.values[problem.capacity.first], int(problem.units.max())
        self._groups, self._lp = len(problem.units), IncrementalLp()
        self._uses: list[tuple[Part, Column] | None] = []  # by LP column; None breaks a row
        self._tables: dict[int, Floats] = {}
        self._limits: list[float] = []
        self._slacks: list[int] = []
        self._branches: list[Limit] = []
        self._every_branch: dict[Limit, int] = {}
        self._released: set[Cell] = set()
        self._rows_at: defaultdict[Cell | tuple[int, Prefix], list[tuple[int, Row]]] = defaultdict(list)
        self._users: defaultdict[Cell | tuple[int, Prefix], list[tuple[int, Part, int]]] = defaultdict(list)
        self._lp.add_rows(np.ones(len(parts)), np.ones(len(parts)), _entries([]))

    def add(self, columns: Iterable[Column]) -> bool:
        """Give each column to all the parts that it suits; say whether any is new."""
        keyed = {(column.group, column.routes, column.passages, column.draws): column for column in columns}
        new = [
            self.columns.setdefault(key, column) for key, column in keyed.items() if key not in self.columns
        ]
        uses, entries = [(part, column) for column in new for part in self.parts if column.suits(part)], []
        for place, (part, column) in enumerate(uses):
            entries.append((self.parts[part], place, 1.0))
            met: list[tuple[Cell | tuple[int, Prefix], int]]
            met = [(cell, patterns(self._size)[pattern]) for cell, pattern in column.passages]
            met += [((part.group, prefix), units) for prefix, units in column.counts.items()]
            for key, how in met:
                self._users[key].append((len(self._uses) + place, part, how))
                entries += [
                    (n, place, self._coefficient(n, row, part, how)) for n, row in self._rows_at.get(key, ())
                ]
        self._uses += uses
        if uses:
            self._costs += [self._cost(*use) for use in uses]
            self._lp.add_columns(np.array(self._costs[-len(uses) :]), _entries(entries))
        return bool(new)

    def add_rows(self, rows: Iterable[Row]) -> bool:
        """Say whether any is new."""
        new, entries = [row for row in dict.fromkeys(rows) if row not in self.rows], []
        first = len(self.parts) + len(self.rows)
        for place, row in enumerate(new):
            self.rows[row] = number = first + place
            key: Cell | tuple[int, Prefix]
            if isinstance(row, CellRow):
                key = row.cell
                self._tables[number], limit = row.table(self._groups, self._size, int(self._room[key]))
            else:
                key, limit = (row.group, row.prefix), row.sign * row.units if isinstance(row, Limit) else 0.0
            self._rows_at[key].append((number, row))
            self._limits.append(limit)
            entries += [
                (place, n, self._coefficient(number, row, part, how)) for n, part, how in self._users[key]
            ]
        if new:
            self._slacks += range(len(self._uses), len(self._uses) + len(new))
            self._uses += [None] * len(new)
            self._costs += [0.0] * len(new)
            limits = np.array(self._limits[-len(new) :]) + _LOOSE
            self._lp.add_rows(np.full(len(new), -np.inf), limits, _entries(entries))
            slacks = [(first + place, place, -1.0) for place in range(len(new))]
            self._lp.add_columns(np.full(len(new), self.penalty), _entries(slacks))
        return bool(new)

    def _coefficient(self, number: int, row: Row, part: Part, how: int) -> float:
        """``how`` is a pattern's number, or the units on a prefix."""
        if isinstance(row, CellRow):
            return part.chance * float(self._tables[number][part.group, how])
        return row.factor(part) * how

    def _cost(self, part: Part, column: Column) -> float:
        standing = self.standing[part.group]
        charged = sum(
            p.entering * standing[*cell, 0] + p.blocked * standing[*cell, 1] for cell, p in column.passages
        )
        return part.chance * (column.cost + float(charged)) / self.scale

    def _release(self) -> bool:
        """Take the standing charges off the cells that the mix uses; say whether there were any."""
        used = {cell for weights in self.mix.values() for column in weights for cell, _ in column.passages}
        cells = [cell for cell in used - self._released if self.standing[:, *cell].any()]
        self._released |= used
        for cell in cells:
            self.standing[:, *cell] = 0
        for number in {number for cell in cells for number, _, _ in self._users[cell]}:
            if use := self._uses[number]:
                self._costs[number] = self._cost(*use)
        if cells:
            self.set_penalty(self.penalty)
        return bool(cells)

    def set_penalty(self, penalty: float) -> None:
        """The rows of other nodes' branches may be broken for nothing."""
        self.penalty, costs = penalty, np.array(self._costs)
        costs[self._slacks] = penalty
        costs[
            [
                self._slacks[number - len(self.parts)]
                for row, number in self._every_branch.items()
                if self._is_idle(row)
            ]
        ] = 0
        self._lp.set_costs(costs)

    def _is_idle(self, row: Row) -> bool:
        return isinstance(row, Limit) and row not in self._branches

    def restrict(self, branches: Sequence[Branch]) -> list[Part]:
        """Impose these branches and no others. Returns the parts that are left with no column."""
        self._branches = [
            Limit(b.group, b.prefix, -1, b.least) if b.least else Limit(b.group, b.prefix, 1, b.most)
            for b in branches
        ]
        self.add_rows(self._branches)
        self._every_branch |= {row: self.rows[row] for row in self._branches}
        self.set_penalty(self.penalty)
        obeying = {column for column in self.columns.values() if column.obeys(branches)}
        is_open = [use is None or use[1] in obeying for use in self._uses]
        self._lp.set_bounds(np.arange(len(is_open)), np.zeros(len(is_open)), np.where(is_open, np.inf, 0.0))
        served = {use[0] for use, kept in zip(self._uses, is_open, strict=True) if use and kept}
        return [part for part in self.parts if part not in served]

    def solve(self, clock: Clock) -> None:
        """Solve, and add the rows that the mix breaks until it breaks none."""
        while True:
            if (x := self._lp.solve(clock)) is None:
                raise SolverError("HiGHS could not solve the master LP.")
            self.mix: dict[Part, dict[Column, float]] = {part: {} for part in self.parts}
            for number in np.flatnonzero(x > _SOME).tolist():
                if use := self._uses[number]:
                    self.mix[use[0]][use[1]] = float(x[number])
            if not self.add_rows(broken_rows(self.mix, self._room, self._sizes)) | self._release():
                broken = itertools.compress(self.rows, (x[self._slacks] > _SOME).tolist())
                self.strained = not all(map(self._is_idle, broken))
                self._read(self._lp.duals()[0] * self.scale)
                return

    def _read(self, duals: Floats) -> None:
        self.dual = {part: float(duals[row]) / part.chance for part, row in self.parts.items()}
        cells: dict[Cell, Floats] = {}
        prefixes: dict[Part, dict[Prefix, float]] = {}
        rows, self.refund = list(self.rows), 0.0
        for place in np.flatnonzero(duals[len(self.parts) :] < 0).tolist():
            if self._is_idle(row := rows[place]):
                continue
            multiplier = -float(duals[number := len(self.parts) + place])
            self.refund += multiplier * self._limits[place]
            if isinstance(row, CellRow):
                cells[row.cell] = cells.get(row.cell, 0) + multiplier * self._tables[number]
                continue
            for part in (part for part in self.parts if part.group == row.group):
                tolls = prefixes.setdefault(part, {})
                tolls[row.prefix] = tolls.get(row.prefix, 0.0) + multiplier * row.factor(part) / part.chance
        self.multipliers = Multipliers(self.standing, cells, prefixes)


def standing_charges(problem: StochasticProblem, dues: Floats) -> Floats:
    """The charges of the `Share` rows with the multipliers ``dues[group, step, arc]``, none negative."""
    room = problem.capacity.values[problem.capacity.first]
    blocked, own, others = share_terms(problem.units[:, None, None], room[None])
    return np.stack([(dues * others).sum(axis=0) + dues * (own - others), dues * blocked], axis=-1)


def _entries(entries: list[tuple[int, int, float]]) -> tuple[Ints, Ints, Floats]:
    sums: defaultdict[tuple[int, int], float] = defaultdict(float)
    for row, column, value in entries:
        if value:
            sums[row, column] += value
    rows, columns = np.array(list(sums), dtype=np.int64).reshape(-1, 2).T
    return rows, columns, np.array(list(sums.values()), dtype=np.float64)
