"""Tables out, as CSV or xlsx."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from stvopt.io.atomic import replacing
from stvopt.io.tables.cells import joined, protected
from stvopt.io.text import PathLike
from stvopt.results.result import columns_of
from stvopt.runtime.errors import InputError
from stvopt.runtime.extras import require

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_SHEET_ROWS, _CELL_LETTERS = 1_048_576, 32_767


def write_records(records: Sequence[Mapping[str, Any]], path: PathLike, columns: Sequence[str] = ()) -> None:
    """A row for each record, after ``columns``. A nested mapping gets a column ``key.inner`` for each key."""
    flat = [dict(_flattened(record)) for record in records]
    names = list(dict.fromkeys([*columns, *columns_of(flat)]))
    write_rows(list(map(protected, names)), ([_cell(row.get(name)) for name in names] for row in flat), path)


def _flattened(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return joined(value)
    return value if isinstance(value, int | float | None) else protected(str(value))


def write_rows(header: Sequence[str], rows: Iterable[Sequence[Any]], path: PathLike) -> None:
    """Write cells that are numbers, None or `protected` text."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        _write_workbook([header, *rows], path)
        return
    text = io.StringIO()
    csv.writer(text, delimiter="\t" if suffix == ".tsv" else ",", lineterminator="\n").writerows(
        chain([header], rows)
    )
    # Excel needs a byte-order mark to see UTF-8; other programs are better off without one.
    encoding = "utf-8" if text.getvalue().isascii() else "utf-8-sig"
    with replacing(path) as scratch:
        scratch.write_text(text.getvalue(), encoding=encoding, newline="")


def _write_workbook(rows: list[Sequence[Any]], path: PathLike) -> None:
    openpyxl = require("openpyxl", "xlsx")
    if len(rows) > _SHEET_ROWS or any(len(str(value)) > _CELL_LETTERS for row in rows for value in row):
        raise InputError(
            f"cannot write {path}: a sheet holds {_SHEET_ROWS:,} rows and a cell {_CELL_LETTERS:,} letters, "
            "which is too few. Save it as .csv."
        )

    def typed(value: Any) -> Any:
        if not isinstance(value, str | float):
            return value
        # The type is set here because openpyxl takes "#N/A" for an error and cuts floats to 16 digits.
        cell = openpyxl.cell.WriteOnlyCell(sheet, str(value))
        cell.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
        return cell

    with replacing(path) as scratch:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet("stvopt")
        for row in rows:
            sheet.append(list(map(typed, row)))
        book.save(scratch)
