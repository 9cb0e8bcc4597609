"""From a file to grids of text: one for each way to split a CSV, or for each sheet of a workbook."""

import csv
import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stvopt.io.tables.numbers import TYPED
from stvopt.io.text import PathLike, read_bytes
from stvopt.runtime.errors import InputError
from stvopt.runtime.extras import require

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
DELIMITERS = (",", ";", "\t", "|")
NOT_CALCULATED = "#FORMULA-WITHOUT-A-SAVED-VALUE"
_LARGEST_CELL = 2**30


@dataclass(frozen=True)
class Grid:
    """Rows of text and the line of each. ``delimiter`` is None where cells were not cut from text."""

    place: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str | None = None
    sheet: str | None = None


def is_workbook(path: PathLike) -> bool:
    return Path(path).suffix.lower() in WORKBOOK_SUFFIXES


def csv_grid(place: str, text: str, delimiter: str, *, strict: bool = True) -> Grid:
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    rows, lines = [], [1]
    limit = csv.field_size_limit(_LARGEST_CELL)
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error:
        if reader.line_num > lines[-1] or not strict or _quote_is_open(text, lines[-1]):
            raise InputError(
                f"{place}, line {lines[-1]}: a quotation mark is never closed; close it."
            ) from None
        # Only text after a closing quote, such as a space, is left to explain the error.
        return csv_grid(place, text, delimiter, strict=False)
    finally:
        csv.field_size_limit(limit)
    return Grid(place, rows, lines[:-1], delimiter)


def _quote_is_open(text: str, line: int) -> bool:
    return sum(part.count('"') for part in io.StringIO(text, newline="").readlines()[line - 1 :]) % 2 == 1


def workbook_grids(path: PathLike) -> list[Grid]:
    openpyxl = require("openpyxl", "xlsx")
    data = read_bytes(path)

    def sheets(*, results: bool) -> Iterator[tuple[str, list[list[Any]]]]:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
        for sheet in book.worksheets:
            # Some programs record a sheet's size wrongly, which would cut its rows short.
            sheet.reset_dimensions()
            yield sheet.title, [list(row) for row in sheet.iter_rows()]

    try:
        with warnings.catch_warnings(action="ignore"):
            typed = dict(sheets(results=False))
            has_formulas = any(
                cell.data_type == "f" for rows in typed.values() for row in rows for cell in row
            )
            shown = dict(sheets(results=True)) if has_formulas else typed
    # openpyxl passes on whatever its zip and XML parsers raise.
    except Exception:
        raise InputError(f"{path} is damaged, or is no xlsx workbook; save it again as .xlsx.") from None
    return [
        Grid(
            f"{path}, sheet {title!r}",
            [list(map(_cell_text, row, typed[title][number])) for number, row in enumerate(rows)],
            list(range(1, len(rows) + 1)),
            sheet=title,
        )
        for title, rows in shown.items()
    ]


def _cell_text(shown: Any, typed: Any) -> str:
    if shown.value is None:
        return NOT_CALCULATED if typed.data_type == "f" and shown.data_type == "n" else ""
    if type(shown.value) is int and shown.value >= 0 and set(shown.number_format or "") == {"0"}:
        # The sheet shows 7 in the format 000 as 007, and would save it so in a CSV.
        return str(shown.value).zfill(len(shown.number_format))
    return str(shown.value) + (TYPED if isinstance(shown.value, float) else "")
