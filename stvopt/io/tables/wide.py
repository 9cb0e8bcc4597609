"""Wide tables: a row for each arc, and a column for each attribute."""

import re
from dataclasses import replace

import numpy as np

from stvopt.io.notes import listed, note, warn
from stvopt.io.roads.directions import both_ways
from stvopt.io.roads.link_columns import amounts, directions, lengths_over_speeds, own_ids
from stvopt.io.roads.measures import METRES, MOVERS, FlowUnit, may_be_rate
from stvopt.io.roads.steps import in_steps
from stvopt.io.roads.units import FileUnits, Units, file_units
from stvopt.io.tables import arcs as shared
from stvopt.io.tables.headers import criterion_name, key
from stvopt.io.tables.numbers import is_number
from stvopt.io.tables.table import Column, Table
from stvopt.network.durations import SECONDS
from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError

_LABELS = re.compile(r"|unnamed\d*|index|name|label|notes?|remarks?|comments?|description|geometry|osmid|key")
# Where such a column does not play its role, it is a criterion like any other.
_ALSO_CRITERIA = ("length", "attribute", "value", "speed", "rate", "lanes", "width")


def read_wide(table: Table, name: str, units: Units) -> Instance:
    """With a ``step`` or ``probability`` column, an arc's rows are its periods and outcomes."""
    ids, tails, heads = table.ids("arc", optional=True), table.ids("from"), table.ids("to")
    limits = [
        role for role in ("capacity", "rate") if role in table and (role == "capacity" or _is_rate(table))
    ]
    values, stated = _times_and_limits(table, limits, units)
    columns: dict[str, Column] = {role: role if role in table else "length" for role in values}
    criteria = _criteria(table, [*limits, *(["speed"] if table.was_read("speed") else [])])
    for criterion, column in criteria.items():
        # The key keeps a criterion called "rate" apart from the arc's rate.
        columns[shared.CRITERION + criterion] = column
        values[shared.CRITERION + criterion] = (
            amounts(table, "length", METRES, units.length, blank=np.nan)[0]
            if column == table.roles.get("length")
            else table.numbers(column, blank=np.nan)
        )
    steps, probs = table.numbers("step", blank=0, whole=True), shared.probabilities(table)
    two_way, halves = directions(table, ids)
    rows = table.good_rows()
    if "step" in table or "probability" in table:
        arcs, firsts = shared.arcs_of_rows(table, rows, ids, tails, heads)
    else:
        ids, arcs, firsts = own_ids(table, rows, ids, tails, heads), np.arange(len(rows)), rows
    network = shared.topology(table, ids[firsts], tails[firsts], heads[firsts])
    given = {}
    for attribute, column in columns.items():
        filled = ~np.isnan(values[attribute][rows])
        at = rows[filled]
        given[attribute] = shared.Outcomes(
            column, at, arcs[filled], steps[at], values[attribute][at], probs[at]
        )
    instance = Instance(name=name, **network, **shared.attributes(table, network["arcs"], firsts, given))
    _state_assumptions(table, instance, limits)
    return in_steps(both_ways(instance, two_way[firsts], halves[firsts]), units, stated)


def _is_rate(table: Table) -> bool:
    """Whether a column called rate limits the flow. Beside a capacity, or in EUR/h, it is a criterion."""
    if any(
        one.strip() and other.strip()
        for one, other in zip(table.cells("capacity"), table.cells("rate"), strict=True)
    ):
        return False
    return may_be_rate(table.unit("rate"))


def _times_and_limits(table: Table, limits: list[str], units: Units) -> tuple[dict[str, Floats], FileUnits]:
    named = {role: table.unit(role) for role in ("step", *limits)}
    if "time" in table:
        times, named["time"] = amounts(table, "time", SECONDS, units.time)
    else:
        times = _seconds_from_lengths(table, units)
    stated = replace(file_units(table.place, named), from_lengths="time" not in table)
    values = {"time": times}
    for role in limits:
        values[role] = table.numbers(role, blank=np.nan, infinite=True)
        if (unit := getattr(stated, role)) and unit.across in table:
            values[role] *= _widths(table, unit.across)
            stated = replace(stated, **{role: FlowUnit(unit.seconds)})  # type: ignore[arg-type]
    return values, stated


def _widths(table: Table, role: str) -> Floats:
    if role == "width" and table.unit(role) not in (None, "m"):
        raise InputError(
            f"{table.place}: the capacity is for each metre, so give {table.title(role)!r} in m."
        )
    note(f"{table.place}: the capacity is multiplied by {table.title(role)!r}.")
    return table.numbers(role)


def _seconds_from_lengths(table: Table, units: Units) -> Floats:
    if (times := lengths_over_speeds(table, units)) is None:
        raise InputError(
            f"{table.place}: none of {listed(map(repr, table.header))} is called time. Name one with "
            "--column time=HEADER, or get times from lengths, as in --length-unit m --default-speed 1.2m/s."
        )
    return times


def _criteria(table: Table, taken: list[str]) -> dict[str, Column]:
    """Every other column that mostly holds numbers."""
    criteria: dict[str, Column] = {}
    spare = [table.roles[role] for role in _ALSO_CRITERIA if role in table and role not in taken]
    for column in sorted([*table.other_columns(), *spare]):
        cells = {cell for cell in table.distinct(column) if cell.strip()}
        title = table.title(column)
        if _LABELS.fullmatch(key(title)) or 2 * sum(map(is_number, cells)) < max(len(cells), 1):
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
        if name in ("dir", "direction"):
            warn(f"{place}: this is read as a criterion. If 0 means two-way, pass --column directed=HEADER.")
        elif not {"capacity", "rate"} & set(taken) and (
            "capacity" in name or _is_flow(table.unit(column) or name)
        ):
            warn(
                f"{place}: this is read as a criterion. If it limits the flow, pass --column capacity=HEADER."
            )
        criteria[name] = column
    return criteria


def _is_flow(unit: str) -> bool:
    return bool(re.match(MOVERS, unit)) and may_be_rate(unit)


def _refuse_negatives(table: Table, column: int) -> None:
    for row in np.flatnonzero(table.numbers(column, blank=0, signed=True) < 0).tolist():
        mend = f"mend it or, if the column is no criterion, pass --ignore-column {table.title(column)!r}."
        table.reject(row, column, f"a criterion cannot be negative; {mend}")


def _state_assumptions(table: Table, instance: Instance, limits: list[str]) -> None:
    if not limits and instance.criteria:
        note(f"{table.place}: no column limits capacity. The criteria are {listed(instance.criteria)}.")
    if "rate" in table:
        meaning = "limits the flow" if "rate" in limits else "is a criterion, and does not limit the flow"
        note(f"{table.place}: the column {table.title('rate')!r} {meaning}.")
    pairs = instance.tails * len(instance.nodes) + instance.heads
    if "arc" not in table and (repeats := len(pairs) - len(np.unique(pairs))):
        warn(
            f"{table.place}: {repeats:,} row(s) repeat an earlier from and to, and are read as parallel arcs."
        )
    if sum(attribute.is_random for attribute in instance.attributes.values()) > 1:
        warn(f"{table.place}: values that share a row are drawn independently, not together.")
