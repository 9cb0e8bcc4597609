"""Tables of observed traversals: which arc was entered when, and how long it took."""

import contextlib
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from stvopt.io.flags import applied
from stvopt.io.notes import warn
from stvopt.io.roads.measures import seconds
from stvopt.io.tables.cells import protected, tidy
from stvopt.io.tables.finding import TableFile, records_table
from stvopt.io.tables.headers import key, unit
from stvopt.io.tables.layouts import OBSERVATIONS
from stvopt.io.tables.options import TableOptions
from stvopt.io.tables.table import Table
from stvopt.io.text import PathLike
from stvopt.network.durations import DAY, SECONDS
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError

Observed = PathLike | Iterable[Mapping[str, Any]]
_CLOCK = r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
# Only the time of day counts, so a date may be written in any order.
_MOMENT = re.compile(
    rf"(?:[^:]*\d[^:]*?[T ,]+)?{_CLOCK}\s*(?:([ap])\.?m\.?)?\s*(z|utc|[+-]\d\d(?::?\d\d)?)?", re.I
)
_SPAN = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_DIGITS = re.compile(r"([01]?\d|2[0-3])([0-5]\d)([0-5]\d)?")
_EPOCH_SECONDS = 1e8
_SERIAL_DATES = (32_874, 54_789)  # 1990 to 2050


@dataclass(frozen=True)
class Times:
    """Each row's entry and duration: in seconds if ``in_seconds``, or else in the file's unnamed unit."""

    entries: Floats
    durations: Floats
    in_seconds: bool


def observation_table(source: Observed, options: TableOptions) -> Table:
    if isinstance(source, str | os.PathLike):
        table = TableFile(source, options).table(OBSERVATIONS)
    else:
        records = source.to_dict("records") if hasattr(source, "to_dict") else list(source)
        if not all(isinstance(record, Mapping) for record in records):
            raise InputError("give observations as a file's path, a DataFrame, or a dict for each.")
        table = records_table(
            [{name: _text(value) for name, value in row.items()} for row in records], OBSERVATIONS, options
        )
    if "time" in table and ("entry" not in table or not ("duration" in table or "exit" in table)):
        # A column called just "time" is whichever of the two the others leave.
        table.roles["duration" if "entry" in table else "entry"] = table.roles.pop("time")
    if "entry" not in table or not ("duration" in table or "exit" in table):
        raise InputError(
            f"{table.place}: observations need columns called entry and duration; add the other one."
        )
    return table


def _text(value: Any) -> str:
    return (
        ""
        if value is None or (str(value) in ("nan", "NaT", "<NA>") and not isinstance(value, str))
        else protected(str(value))
    )


def read_times(table: Table, time_unit: str | None) -> Times:
    """``time_unit`` is that of plain numbers, unless their header names one."""
    ending = "duration" if "duration" in table else "exit"
    clocked = {role: any(":" in cell for cell in table.distinct(role)) for role in ("entry", ending)}
    digits = _is_clock_in_digits(table, [role for role in clocked if role != "duration"], time_unit)
    clocked = {role: found or (digits and role != "duration") for role, found in clocked.items()}
    stated = {role: _header_unit(table.title(role)) for role in clocked}
    common = time_unit or stated[ending] or stated["entry"]
    units = {role: stated[role] or common for role in clocked}
    if any(clocked.values()) and not all(clocked.values()) and common is None:
        plain = table.title(ending if clocked["entry"] else "entry")
        raise InputError(f"{table.place}: the column {plain!r} has no unit; give it, as in --time-unit s.")
    if not all(clocked[role] or stated[role] for role in clocked):
        applied("--time-unit")
    scales = {role: seconds(name) if name else 1.0 for role, name in units.items()}
    read_clock = _from_digits if digits else time_of_day
    if clocked["entry"]:
        entries = table.parsed("entry", read_clock, dtype=np.float64)
        _state_zones(table)
    else:
        entries = table.numbers("entry")
        if unit(table.title("entry")) is None:
            _refuse_serial_dates(table, entries, timed=common is not None)
        entries *= scales["entry"]
        for row in np.flatnonzero(entries > _EPOCH_SECONDS).tolist():
            table.reject(
                row, "entry", "this looks like a Unix time, which has no time zone; give local clock times."
            )
    if ending == "exit":
        durations = _until_exit(table, entries, scales["exit"], read_clock if clocked["entry"] else None)
    elif clocked["duration"]:
        durations = table.parsed("duration", _span, dtype=np.float64)
    else:
        durations = table.numbers("duration") * scales["duration"]
    return Times(entries, durations, any(clocked.values()) or common is not None)


def _is_clock_in_digits(table: Table, roles: list[str], time_unit: str | None) -> bool:
    """Whether the moments are clock times without a colon. Only a leading zero, as in 0730, shows it."""
    cells = {tidy(cell) for role in roles for cell in table.distinct(role)} - {""}
    if not cells or any(map(table.unit, roles)) or not all(map(_DIGITS.fullmatch, cells)):
        return False
    if len({(len(cell) + 1) // 2 for cell in cells}) > 1:
        return False
    example, mend = min(cells), "If not, name their unit in the header, as in entry_s or entry_steps."
    if example.startswith("0"):
        warn(f"{table.place}: entries such as {example} are read as clock times. {mend}")
        return True
    if time_unit or table.unit("duration"):
        fault = (
            f"entries such as {example} are read as plain numbers. If they are clock times, write a colon."
        )
        warn(f"{table.place}: {fault} {mend}")
    return False


def _from_digits(cell: str) -> float:
    text = tidy(cell).zfill(4 if len(tidy(cell)) <= 4 else 6)
    return time_of_day(f"{text[:2]}:{text[2:4]}:{text[4:] or '00'}")


def _refuse_serial_dates(table: Table, entries: Floats, *, timed: bool) -> None:
    """A spreadsheet that loses its format shows 07:30 as 0.3125, and a date and time as 45352.3125."""
    known = entries[~np.isnan(entries)]
    is_date = ((known > _SERIAL_DATES[0]) & (known < _SERIAL_DATES[1])).all()
    if (known % 1).any() and (is_date or (timed and (known < 1).all())):
        mend = "save them as clock times or, if they are none, name their unit, as in entry_s or entry_steps."
        raise table.error(0, "entry", f"these look like a spreadsheet's serial dates or times; {mend}")


def _header_unit(title: str) -> str | None:
    return next((name for name in (unit(title), key(title)) if name in SECONDS), None)


def time_of_day(cell: str) -> float:
    """Seconds from midnight on the clock as written, whatever the date and time zone."""
    if not (found := _MOMENT.fullmatch(tidy(cell))) or int(found[1]) > (12 if found[4] else 47):
        raise ValueError("give a time such as 07:45, 7:45:30 or 2024-03-01 07:45.")
    hours = int(found[1]) % 12 + (12 if found[4].lower() == "p" else 0) if found[4] else int(found[1])
    return 3600 * hours + 60 * int(found[2]) + float((found[3] or "0").replace(",", "."))


def _span(cell: str) -> float:
    if not (found := _SPAN.fullmatch(tidy(cell))):
        raise ValueError("give hours, minutes and seconds, such as 0:01:30; 1:30 could mean either.")
    return (
        DAY * int(found[1] or 0)
        + 3600 * int(found[2])
        + 60 * int(found[3])
        + float(found[4].replace(",", "."))
    )


def _until_exit(
    table: Table, entries: Floats, scale: float, read_clock: Callable[[str], float] | None
) -> Floats:
    if read_clock is None:
        durations = table.numbers("exit") * scale - entries
    else:
        # Without dates, an exit up to half a day before its entry is a mistake, and beyond that the next day.
        durations = (table.parsed("exit", read_clock, dtype=np.float64) - entries + DAY / 2) % DAY - DAY / 2
        for row, cells in enumerate(zip(table.cells("entry"), table.cells("exit"), strict=True)):
            with contextlib.suppress(ValueError, TypeError):
                entered, left = (datetime.fromisoformat(cell.strip()) for cell in cells)
                durations[row] = (left - entered).total_seconds()
    for row in np.flatnonzero(durations < 0).tolist():
        table.reject(row, "exit", "the exit comes before the entry; mend one of them.")
    return durations


def _state_zones(table: Table) -> None:
    zones = {
        found[5] for cell in table.distinct("entry") if (found := _MOMENT.fullmatch(tidy(cell))) and found[5]
    }
    if zones:
        warn(f"{table.place}: times of day are read as written, at {', '.join(sorted(zones))}.")
