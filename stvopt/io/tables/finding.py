"""Finds a table of a given layout in a file: its sheet, its delimiter and its header."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from stvopt.io.flags import applied
from stvopt.io.notes import listed, note, warn
from stvopt.io.tables.headers import TableLayout, key
from stvopt.io.tables.options import TableOptions
from stvopt.io.tables.sheets import DELIMITERS, Grid, csv_grid, is_workbook, workbook_grids
from stvopt.io.tables.table import Table
from stvopt.io.text import PathLike, read_text
from stvopt.results.result import columns_of
from stvopt.runtime.errors import InputError, unknown_name

_LINES_SEARCHED = 100
_LETTERS_SEARCHED = 50_000
# A workbook's sheets of these names go with its arcs.
SIDE_SHEETS = ("nodes", "supply")


class _Header(NamedTuple):
    grid: Grid
    row: int
    matches: dict[str, list[int]]
    lacking: list[str]


class TableFile:
    """A CSV or workbook, read once, so that it may be a pipe."""

    def __init__(self, path: PathLike, options: TableOptions, text: str | None = None) -> None:
        self.path, self.options = path, options
        self._text = (
            None if is_workbook(path) else read_text(path, options.encoding) if text is None else text
        )

    @cached_property
    def _candidates(self) -> list[Grid]:
        if self._text is None:
            return workbook_grids(self.path)
        top = self._text[:_LETTERS_SEARCHED]
        return [csv_grid(str(self.path), top, delimiter, strict=False) for delimiter in DELIMITERS]

    @property
    def sheets(self) -> list[str]:
        return [grid.sheet for grid in self._candidates if grid.sheet is not None]

    def headers(self, layout: TableLayout) -> list[str]:
        """The header of the table that `table` would read, or nothing if there is none."""
        best = self._ranked(layout, None)[:1]
        return best[0].grid.rows[best[0].row] if best and not best[0].lacking else []

    def table(self, layout: TableLayout, sheet: str | None = None) -> Table:
        ranked = self._ranked(layout, sheet)
        grid, row, *_ = _usable(ranked[0] if ranked else None, layout, str(self.path))
        if self._text is not None:
            grid = csv_grid(grid.place, self._text, grid.delimiter or ",")
        elif not (sheet or self.options.sheet):
            self._account_for_sheets(ranked, layout)
        elif not sheet:
            applied("--sheet")
        return _table_below(grid, row, layout, self.options)

    def _ranked(self, layout: TableLayout, sheet: str | None) -> list[_Header]:
        grids, wanted = self._candidates, sheet or self.options.sheet
        if wanted is not None and self._text is None:
            grids = [grid for grid in grids if grid.sheet == wanted] or [
                grid for grid in grids if key(grid.sheet or "") == key(wanted)
            ]
            if not grids:
                raise unknown_name("sheet", wanted, self.sheets, str(self.path))
        headers = [header for grid in grids if (header := _best_header(grid, layout, self.options))]
        return sorted(headers, key=lambda at: (len(at.lacking), -len(at.matches), -len(at.grid.rows[at.row])))

    def _account_for_sheets(self, ranked: Sequence[_Header], layout: TableLayout) -> None:
        if len(fitting := [repr(header.grid.sheet) for header in ranked if not header.lacking]) > 1:
            raise InputError(
                f"{self.path}: the sheets {listed(fitting)} each hold {layout.what}; choose one with --sheet."
            )
        others = [header.grid.sheet or "" for header in ranked[1:]]
        if unread := [repr(name) for name in others if key(name) not in SIDE_SHEETS]:
            warn(f"{self.path}: read the sheet {ranked[0].grid.sheet!r}, and not {listed(unread)}.")


def side_file(path: PathLike, options: TableOptions) -> TableFile:
    """A table that goes with the main one, whose sheet it does not share."""
    return TableFile(path, replace(options, sheet=None))


def records_table(records: list[dict[str, str]], layout: TableLayout, options: TableOptions) -> Table:
    """A table of records in memory. The first record counts as line 1."""
    names = columns_of(records)
    rows = [list(map(str, names)), *([record.get(name, "") for name in names] for record in records)]
    grid = Grid("the records", rows, list(range(len(rows))))
    return _table_below(
        *_usable(_best_header(grid, layout, options), layout, grid.place)[:2], layout, options
    )


def _usable(header: _Header | None, layout: TableLayout, place: str) -> _Header:
    if header is None:
        raise InputError(f"{place}: there is nothing in it; {layout.what} needs a header and rows.")
    grid, row, _, lacking = header
    if lacking:
        raise InputError(
            f"{grid.place}, line {grid.lines[row]}: {layout.what} needs a column called "
            f"{', and one called '.join(lacking)}, but the header has {listed(map(repr, grid.rows[row]))}. "
            f"Rename a column, or pass --column {lacking[0].split()[0]}=HEADER."
        )
    return header


def _best_header(grid: Grid, layout: TableLayout, options: TableOptions) -> _Header | None:
    best = None
    for number, row in enumerate(grid.rows[:_LINES_SEARCHED]):
        if "".join(row).strip():
            matches = layout.match(row, options)
            header = _Header(grid, number, matches, layout.lacking(matches))
            if not header.lacking and matches:
                return header
            if best is None or len(header.lacking) < len(best.lacking):
                best = header
    return best


def _table_below(grid: Grid, row: int, layout: TableLayout, options: TableOptions) -> Table:
    header, place = grid.rows[row], f"{grid.place}, line {grid.lines[row]}"
    roles = layout.settle(place, header, options)
    if any("".join(title).strip() for title in grid.rows[:row]):
        note(f"{place}: this is the header; what stands above it is taken as a title.")
    body = replace(grid, rows=grid.rows[row + 1 :], lines=grid.lines[row + 1 :])
    return Table(body, header, roles, options, layout.expected)
