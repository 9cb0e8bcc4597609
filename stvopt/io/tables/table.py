"""A table's columns as ids, numbers and flags, with errors that name the file, line and column."""

import math
import re
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import compress
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stvopt.io.flags import applied
from stvopt.io.notes import listed, note, warn
from stvopt.io.tables.cells import read_id, tidy
from stvopt.io.tables.headers import is_ignored, key, unit
from stvopt.io.tables.numbers import AmbiguousNumber, decimal_marks, parse_number
from stvopt.io.tables.options import TableOptions
from stvopt.io.tables.sheets import NOT_CALCULATED, Grid
from stvopt.network.fields import LARGEST_WHOLE, shown
from stvopt.network.reshaping import numbered
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.errors import InputError

Column = str | int
Texts = NDArray[np.object_]
OWN_UNIT = re.compile(r"\d\s*([a-z/]+)$")
_TEXT_ROLES = "arc from to node source arcs nodes path route depart entry exit"
TRUTHS = dict.fromkeys(("1", "true", "yes", "y", "t", "x"), True) | dict.fromkeys(
    ("0", "false", "no", "n", "f"), False
)


class Table:
    """The rows below a header, without the empty ones. A column is a role or an index.

    A bad cell is an `InputError` or, where bad rows are skipped, marks its row: see `good_rows`. ``rows``
    limits a method to some rows, and the others then get the value of a blank cell.

    `good_rows` reports every column that was never parsed, so that no reader can drop one in silence.
    """

    def __init__(
        self,
        grid: Grid,
        header: list[str],
        roles: dict[str, int],
        options: TableOptions,
        expected: str | None = ".*",
    ) -> None:
        applied("--decimal", "--skip-bad-rows")
        self._expected = expected
        self._read: set[int] = set()
        self.place, self.header, self.roles, self.options = grid.place, header, roles, options
        self._delimiter = grid.delimiter
        self._skipped: dict[int, str] = {}
        self._columns: dict[int, tuple[list[str], Ints]] = {}
        kept = [(row and row[0].isalnum()) or _holds_data(row) for row in grid.rows]
        self.lines, self._rows = [*compress(grid.lines, kept)], [*compress(grid.rows, kept)]
        width = len(header)
        for number in np.flatnonzero(np.fromiter(map(len, self._rows), np.int64) != width).tolist():
            row = self._rows[number]
            if "".join(row[width:]).strip():
                mend = "name every column, and quote a cell that holds the delimiter."
                self.reject(number, None, f"there are {len(row)} cells under a header of {width}; {mend}")
            row.extend([""] * (width - len(row)))
        if marked := [cell for cell in self.distinct(0) if cell.startswith("#")]:
            warn(f"{self.where(self.cells(0).index(marked[0]))}: this starts with #, but is read as data.")

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def title(self, column: Column) -> str:
        return tidy(self.header[self._index(column)])

    def unit(self, column: Column) -> str | None:
        """The unit in a column's header; None for a role that the table lacks."""
        return unit(self.title(column)) if isinstance(column, int) or column in self else None

    def was_read(self, role: str) -> bool:
        return self.roles.get(role) in self._read

    def cells(self, column: Column) -> list[str]:
        """A column's text; all blank for a role that the table lacks."""
        texts, codes = self._coded(column)
        return [*map(texts.__getitem__, codes.tolist())]

    def distinct(self, column: Column) -> list[str]:
        return self._coded(column)[0]

    def _coded(self, column: Column) -> tuple[list[str], Ints]:
        """A column's distinct texts and each row's place among them, so that each is parsed once."""
        if isinstance(column, str) and column not in self.roles:
            return [""], np.zeros(len(self), dtype=np.int64)
        if (index := self._index(column)) not in self._columns:
            self._columns[index] = numbered(map(itemgetter(index), self._rows))
        return self._columns[index]

    def other_columns(self) -> list[int]:
        """The columns that hold something, play no role and are not ignored."""
        return self._filled_but(set(self.roles.values()))

    def _filled_but(self, taken: set[int]) -> list[int]:
        return [
            index
            for index, title in enumerate(self.header)
            if index not in taken
            and not is_ignored(title, self.options)
            and any(row[index].strip() for row in self._rows)
        ]

    def _state_unused(self) -> None:
        names: dict[Callable[[str], None], list[str]] = {warn: [], note: []}
        for index in self._filled_but(self._read):
            title = self.title(index)
            say = note if self._expected and re.fullmatch(self._expected, key(title)) else warn
            names[say].append(repr(title) if title else f"number {index + 1}")
        for tell, unused in names.items():
            if unused:
                tell(f"{self.place}: the column{'s' if unused[1:] else ''} {listed(unused)} went unused.")

    def parsed(
        self,
        column: Column,
        parse: Callable[[str], Any],
        blank: Any = None,
        rows: Bools | None = None,
        dtype: type = object,
    ) -> NDArray[Any]:
        """``parse`` of each cell; its `ValueError` says what to give. No ``blank`` forbids blank cells."""
        texts, codes = self._coded(column)
        if isinstance(column, int) or column in self:
            self._read.add(self._index(column))
        codes = codes if rows is None else np.where(rows, codes, len(texts))
        values, faults = [blank] * (len(texts) + 1), {}
        for code in np.flatnonzero(np.bincount(codes)[: len(texts)]).tolist():
            cell = texts[code]
            try:
                if cell == NOT_CALCULATED:
                    faults[code] = "the formula has no saved value; open the workbook and save it."
                elif tidy(cell):
                    values[code] = parse(cell)
                elif blank is None:
                    faults[code] = "the cell is blank; fill it in."
            except AmbiguousNumber:
                fault = f"{cell.strip()} is ambiguous; name the decimal mark with --decimal . or --decimal ,"
                raise self.error(int((codes == code).argmax()), column, fault) from None
            except ValueError as error:
                faults[code] = f"the cell holds {shown(tidy(cell))}; {error}"
        for row in np.flatnonzero(np.isin(codes, list(faults))).tolist():
            self.reject(row, column, faults[codes[row]])
        return np.fromiter(values, dtype=object).astype(dtype)[codes]

    def ids(self, column: Column, *, optional: bool = False, rows: Bools | None = None) -> Texts:
        return self.parsed(column, read_id, "" if optional else None, rows)

    def numbers(
        self,
        column: Column,
        *,
        blank: float | None = None,
        rows: Bools | None = None,
        signed: bool = False,
        whole: bool = False,
        infinite: bool = False,
        counts: bool = False,
        factors: Mapping[str, float] | None = None,
    ) -> Floats:
        """Finite numbers from 0 up, unless the options say otherwise. NaN in a bad row.

        A cell may repeat the unit that its header names, or end in one of the units in ``factors``. In a
        column of ``counts``, 1,200 is read as it is among ``whole`` numbers.
        """
        named = self.unit(column) or ""
        named = named if re.fullmatch(r"[^\d%.,-]*", named) else ""

        def parse(cell: str) -> float:
            if factors and (own := OWN_UNIT.search(text := tidy(cell).lower())) and own[1] in factors:
                value = self.number(text.removesuffix(own[1])) * factors[own[1]]
            else:
                value = self.number(
                    cell.strip().removesuffix(named).removeprefix(named), whole=whole or counts
                )
            if value < 0 and not signed:
                raise ValueError("give a number that is not negative.")
            if math.isinf(value) and not infinite:
                raise ValueError("give a finite number.")
            if whole and not (value.is_integer() and value <= LARGEST_WHOLE):
                raise ValueError(f"give a whole number up to {LARGEST_WHOLE:,}.")
            return value

        return self.parsed(column, parse, blank, rows, np.float64)

    def number(self, cell: str, *, whole: bool = False) -> float:
        try:
            return parse_number(cell, self._decimal)
        except AmbiguousNumber:
            # Of the two readings of 1,200 only one is whole; 3,000 stays in doubt.
            if whole and not cell.endswith("000") and (digits := re.sub("[.,]", "", cell)).isdecimal():
                return float(digits)
            raise
        except ValueError:
            raise ValueError("give a number.") from None

    def flags(self, column: Column, blank: bool, rows: Bools | None = None) -> Bools:
        def parse(cell: str) -> bool:
            if (word := read_id(cell).lower()) not in TRUTHS:
                raise ValueError("give 1 or 0, or true or false.")
            return TRUTHS[word]

        return self.parsed(column, parse, blank, rows, np.bool_)

    def where(self, row: int, column: Column | None = None) -> str:
        line = f"{self.place}, line {self.lines[row]}"
        if column is None or (isinstance(column, str) and column not in self.roles):
            return line
        return f"{line}, column {self._index(column) + 1} ({self.title(column)})"

    def error(self, row: int, column: Column | None, message: str) -> InputError:
        return InputError(f"{self.where(row, column)}: {message}")

    def reject(self, row: int, column: Column | None, message: str) -> None:
        if not self.options.skip_bad_rows:
            raise self.error(row, column, f"{message} --skip-bad-rows leaves such rows out.")
        self._skipped.setdefault(row, f"{self.where(row, column)}: {message}")

    def good_rows(self, rows: Bools | None = None) -> Ints:
        """The rows, of all or of ``rows``, that were not rejected. Call it once, after the last column."""
        good = np.ones(len(self), dtype=np.bool_) if rows is None else rows.copy()
        good[list(self._skipped)] = False
        self._state_unused()
        if bad := sorted(self._skipped):
            lines = listed(self.lines[row] for row in bad)
            warn(f"skipped {len(bad):,} bad row(s), on line {lines}. The first: {self._skipped[bad[0]]}")
        return np.flatnonzero(good)

    def _index(self, column: Column) -> int:
        return self.roles[column] if isinstance(column, str) else column

    def _decimal(self, mark: str) -> str | None:
        """The decimal mark, given a cell such as 1,234 or 1.234 with ``mark`` in it."""
        if self.options.decimal or len(self._marks) == 1:
            return self.options.decimal or next(iter(self._marks))
        return mark if mark == "." and not self._marks and self._delimiter != ";" else None

    @cached_property
    def _marks(self) -> set[str]:
        text = {self.roles.get(role) for role in _TEXT_ROLES.split()}
        columns = (index for index in range(len(self.header)) if index not in text)
        return decimal_marks({cell for index in columns for cell in self.distinct(index)})


def _holds_data(row: list[str]) -> bool:
    """Neither empty nor a comment, which is a row with nothing beside a first cell that starts with #."""
    if row and row[0].startswith("#") and row[0] != NOT_CALCULATED:
        return bool("".join(row[1:]).strip())
    return bool("".join(row).strip())
