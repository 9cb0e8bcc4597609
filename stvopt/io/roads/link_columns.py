"""The columns that wide tables and GMNS share: amounts with units, speeds, directions and ids."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stvopt.io.flags import applied
from stvopt.io.notes import note, warn
from stvopt.io.roads.measures import METRES, METRES_A_SECOND, size_of
from stvopt.io.roads.units import Units, crossing_seconds
from stvopt.io.tables.cells import tidy
from stvopt.io.tables.headers import key
from stvopt.io.tables.table import OWN_UNIT, Table, Texts
from stvopt.network.reshaping import free_ids
from stvopt.runtime.arrays import Bools, Floats, Ints


def _units_in_cells(table: Table, role: str, sizes: Mapping[str, float]) -> list[str]:
    cells = (cell for cell in table.distinct(role) if not cell[-1:].isdigit())
    found = (OWN_UNIT.search(tidy(cell).lower()) for cell in cells)
    return list(dict.fromkeys(match[1] for match in found if match and match[1] in sizes))


def stated_unit(table: Table, role: str, sizes: Mapping[str, float]) -> str | None:
    """The unit in a column's header or, if every cell has one, in its first cell."""
    if table.unit(role) or any(tidy(cell)[-1:].isdigit() for cell in table.distinct(role)):
        return table.unit(role)
    return next(iter(_units_in_cells(table, role, sizes)), None)


def amounts(
    table: Table, role: str, sizes: Mapping[str, float], unit: str | None, **rules: Any
) -> tuple[Floats, str | None]:
    """A column's numbers, and the unit that it states. Cells such as ``25 mph`` are converted to ``unit``.

    Without a ``unit`` they are converted to the stated one.
    """
    stated = stated_unit(table, role, sizes)
    size = size_of(unit or stated, sizes)
    factors = {name: sizes[name] / size for name in _units_in_cells(table, role, sizes)} if size else {}
    return table.numbers(role, factors=factors, **rules), stated


def speeds_of(table: Table, unit: str, units: Units, rows: Bools, mend: str) -> Floats:
    """Metres a second in the ``rows``, and NaN where the default speed must serve."""
    speeds = amounts(table, "speed", METRES_A_SECOND, unit, blank=0, rows=rows)[0]
    if units.default_speed is None:
        for row in np.flatnonzero(rows & (speeds == 0)).tolist():
            table.reject(row, "speed", f"it is blank or 0; {mend}")
    return np.where(speeds == 0, np.nan, speeds * (size_of(unit, METRES_A_SECOND) or np.nan))


def lengths_over_speeds(table: Table, units: Units) -> Floats | None:
    """The seconds that each row takes, or None where a unit or a speed is missing."""
    length_unit = units.length or stated_unit(table, "length", METRES)
    speed_unit = units.speed or stated_unit(table, "speed", METRES_A_SECOND)
    has_speeds = "speed" in table and size_of(speed_unit, METRES_A_SECOND)
    if not (size := size_of(length_unit, METRES)) or not (has_speeds or units.default_speed):
        return None
    applied("--length-unit")
    speeds = np.full(len(table), np.nan)
    if has_speeds and speed_unit:
        applied("--speed-unit")
        note(f"{table.place}: time is length ({length_unit}) over {table.title('speed')!r} ({speed_unit}).")
        everywhere = np.ones(len(table), dtype=np.bool_)
        speeds = speeds_of(table, speed_unit, units, everywhere, "fill it in, or give --default-speed.")
    elif "speed" in table:
        warn(f"{table.place}: {table.title('speed')!r} has no unit, so times ignore it; see --speed-unit.")
    return crossing_seconds(
        table.place, amounts(table, "length", METRES, length_unit)[0] * size, speeds, units
    )


def directions(table: Table, ids: Texts, rows: Bools | None = None) -> tuple[Bools, Bools]:
    """The rows that run both ways, and those that may be one of two rows for the same street.

    Lists with a column ``oneway``, such as OSMnx's, have a row for each direction. Elsewhere two rows with
    ids of their own are two links.
    """
    if "directed" in table:
        two_way = ~table.flags("directed", blank=True, rows=rows)
    else:
        two_way = table.flags("twoway", blank=False, rows=rows)
    if not two_way.any() or ("directed" in table and key(table.title("directed")) == "oneway"):
        return two_way, two_way
    _, position, counts = np.unique(ids.astype(str), return_inverse=True, return_counts=True)
    return two_way, (ids == "") | (counts[position] > 1)


def own_ids(table: Table, rows: Ints, ids: Texts, tails: Texts, heads: Texts) -> Texts:
    """Distinct ids. Only a link's two directions may share one, and the second becomes ``id:reverse``."""
    first: dict[str, int] = {}
    seconds: dict[str, int] = {}
    for row in rows.tolist():
        if ids[row] and (earlier := first.setdefault(ids[row], row)) != row:
            opposite = (tails[row], heads[row]) == (heads[earlier], tails[earlier])
            if not opposite or seconds.setdefault(ids[row], row) != row:
                fault = f"duplicate arc id {ids[row]!r}, as on line {table.lines[earlier]}"
                raise table.error(row, "arc", f"{fault}; give each arc an id of its own.")
    if not seconds:
        return ids
    ids = ids.copy()
    ids[list(seconds.values())] = names = free_ids((f"{name}:reverse" for name in seconds), first)
    note(
        f"{table.place}: {len(names):,} id(s) serve both directions; the second is named as in {names[0]!r}."
    )
    return ids
