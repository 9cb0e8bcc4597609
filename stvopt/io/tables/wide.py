"""Wide tables: a row for each arc, and a column for each attribute."""

import re
from dataclasses import replace

import numpy as np

from stvopt.io.notes import listed, note, warn
from stvopt.io.roads.units import METRES, Units, crossing_seconds, in_steps
from stvopt.io.tables import arcs as shared
from stvopt.io.tables.headers import criterion_name, key, unit
from stvopt.io.tables.numbers import is_number
from stvopt.io.tables.table import Column, Table
from stvopt.network.durations import SECONDS
from stvopt.network.instance import Instance
from stvopt.network.reshaping import with_reverse_arcs
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError

_LABELS = re.compile(r"|unnamed\d*|index|name|label|notes?|remarks?|comments?|description|geometry|osmid|key")


def read_wide(table: Table, name: str, units: Units) -> Instance:
    """With a ``step`` or ``probability`` column, an arc's rows are its periods and outcomes."""
    ids, tails, heads = table.ids("arc", optional=True), table.ids("from"), table.ids("to")
    columns: dict[str, Column] = {"time": "time" if "time" in table else "length"}
    columns |= ({"capacity": "capacity"} if "capacity" in table else {}) | _criteria(table)
    values = {
        attribute: table.numbers(
            column, blank=None if attribute == "time" else np.nan, infinite=attribute == "capacity"
        )
        for attribute, column in columns.items()
    }
    if "time" not in table:
        values["time"] = _seconds_from_lengths(table, values["time"], units)
        units = replace(units, time="s", step=units.step or "1s")
    steps, probs = table.numbers("step", blank=0, whole=True), shared.probabilities(table)
    directed = table.flags("directed", blank=True)
    rows = table.good_rows()
    if "step" in table or "probability" in table:
        arcs, firsts = shared.arcs_of_rows(table, rows, ids, tails, heads)
    else:
        shared.refuse_duplicate_ids(table, rows, ids)
        arcs, firsts = np.arange(len(rows)), rows
    network = shared.topology(table, ids[firsts], tails[firsts], heads[firsts])
    given = {}
    for attribute, column in columns.items():
        filled = ~np.isnan(values[attribute][rows])
        at = rows[filled]
        given[attribute] = shared.Outcomes(
            column, at, arcs[filled], steps[at], values[attribute][at], probs[at]
        )
    instance = Instance(name=name, **network, **shared.attributes(table, network["arcs"], firsts, given))
    _state_assumptions(table, instance)
    stated = unit(table.title("time")) if "time" in table else None
    return in_steps(
        with_reverse_arcs(instance, ~directed[firsts]), units, stated if stated in SECONDS else None
    )


def _criteria(table: Table) -> dict[str, Column]:
    """Every other column that mostly holds numbers."""
    criteria: dict[str, Column] = {}
    unused = []
    spare = [table.roles[role] for role in ("length", "attribute", "value") if role in table]
    for column in sorted([*table.other_columns(), *spare]):
        cells = {cell for cell in table.distinct(column) if cell.strip()}
        title = table.title(column)
        if _LABELS.fullmatch(key(title)) or 2 * sum(map(is_number, cells)) < max(len(cells), 1):
            unused.append(column)
            continue
        name = criterion_name(title)
        place = f"{table.place}, column {column + 1} ({title})"
        if meant := shared.misspelt(key(title), table.roles):
            raise InputError(f"{place}: did you mean {meant!r}? Rename it, or pass --column {meant}=HEADER.")
        if name in criteria or name in ("time", "capacity"):
            raise InputError(
                f"{place}: another column gives {name!r} too; rename one, or pass --ignore-column."
            )
        if any(cell.lstrip().startswith("-") for cell in cells):
            _refuse_negatives(table, column)
        criteria[name] = column
    table.leave_out(unused)
    return criteria


def _refuse_negatives(table: Table, column: int) -> None:
    for row in np.flatnonzero(table.numbers(column, blank=0, signed=True) < 0).tolist():
        mend = f"mend it or, if the column is no criterion, pass --ignore-column {table.title(column)!r}."
        table.reject(row, column, f"a criterion cannot be negative; {mend}")


def _seconds_from_lengths(table: Table, lengths: Floats, units: Units) -> Floats:
    stated = unit(table.title("length"))
    length_unit = units.length or (stated if stated in METRES else None)
    if units.default_speed is None or length_unit is None:
        raise InputError(
            f"{table.place}: none of {listed(map(repr, table.header))} is called time. Name one with "
            "--column time=HEADER, or get times from lengths, as in --length-unit m --default-speed 1.2m/s."
        )
    note(f"{table.place}: time is length ({length_unit}) over {units.default_speed}.")
    return crossing_seconds(lengths, length_unit, 1.0, units.default_speed)


def _state_assumptions(table: Table, instance: Instance) -> None:
    if "capacity" not in table and instance.criteria:
        note(f"{table.place}: no column limits capacity. The criteria are {listed(instance.criteria)}.")
    pairs = instance.tails * len(instance.nodes) + instance.heads
    if "arc" not in table and (repeats := len(pairs) - len(np.unique(pairs))):
        warn(
            f"{table.place}: {repeats:,} row(s) repeat an earlier from and to, and are read as parallel arcs."
        )
    if sum(attribute.is_random for attribute in instance.attributes.values()) > 1:
        warn(f"{table.place}: values that share a row are drawn independently, not together.")
