"""Tables with a row for each node: coordinates, through traffic, capacities, sinks and supply."""

from typing import Any

import numpy as np

from stvopt.io.notes import note, warn
from stvopt.io.roads.measures import flow_unit, size_of
from stvopt.io.tables.table import Table
from stvopt.network.durations import NOISE, SECONDS
from stvopt.network.instance import Instance, Supply
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.errors import InputError, unknown_name


def with_node_table(
    instance: Instance, table: Table, *, adds: bool, through: Bools | None = None
) -> Instance:
    """Apply whichever columns the table has. A node without arcs is added if ``adds``, or else a bad row."""
    if ("x" in table) != ("y" in table):
        raise InputError(f"{table.place}: there is a column for one coordinate only; give both x and y.")
    names = table.ids("node")
    places = np.stack([table.numbers(axis, blank=np.nan, signed=True) for axis in "xy"], axis=1)
    crossable = table.flags("through", blank=True) if through is None else through
    is_sink = table.flags("sink", blank=False)
    units = table.numbers("units", blank=0 if adds else None, whole=True)
    steps = steps_of(table, "step", instance.step_seconds, blank=0)
    # So many an hour is no limit on those who wait, and is reported as unused.
    has_limits = "node_capacity" in table and not flow_unit(table.unit("node_capacity"))
    limits = (
        table.numbers("node_capacity", blank=np.inf, infinite=True, counts=True)
        if has_limits
        else np.full(len(table), np.inf)
    )
    indices = {node: index for index, node in enumerate(instance.nodes)}
    for row in np.flatnonzero(np.isnan(places).sum(axis=1) == 1).tolist():
        table.reject(row, "x" if np.isnan(places[row, 0]) else "y", "give both coordinates, or neither.")
    for row, name in enumerate(names):
        if name is not None and name not in indices and (not adds or units[row] or is_sink[row]):
            table.reject(row, "node", str(unknown_name("node", name, instance.nodes)))
    rows = table.good_rows()
    _refuse_conflicts(
        table, rows, list(zip(names, map(str, np.c_[places, limits].tolist()), crossable, strict=True))
    )
    nodes = np.array([indices.setdefault(name, len(indices)) for name in names[rows]], dtype=np.int64)
    added = len(indices) - len(instance.nodes)
    changes: dict[str, Any] = {
        "nodes": tuple(indices),
        "coordinates": np.concatenate([instance.coordinates, np.full((added, 2), np.nan)]),
        "through": np.concatenate([instance.through, np.ones(added, dtype=np.bool_)]),
        "node_capacity": np.concatenate([instance.node_capacity, np.full(added, np.inf)]),
    }
    if has_limits:
        changes["node_capacity"][nodes] = limits[rows]
        note(
            f"{table.place}: {table.title('node_capacity')!r} is the most units that a sink takes in, "
            "or that may wait at another node."
        )
    if "x" in table:
        changes["coordinates"][nodes] = places[rows]
    if "through" in table or through is not None:
        changes["through"][nodes] = crossable[rows]
    if "sink" in table:
        changes["sinks"] = tuple(names[rows][is_sink[rows]])
    if "units" in table:
        changes["supply"] = tuple(map(Supply, names[rows], steps[rows].tolist(), units[rows].tolist()))
    return instance.replace(**changes)


def steps_of(table: Table, role: str, step_seconds: float | None, blank: float | None = None) -> Floats:
    """A column of steps. Under a header such as ``release (min)``, the first step that is not earlier."""
    if (named := table.unit(role)) not in (None, "step", "steps"):
        if (size := size_of(named, SECONDS)) and step_seconds:
            return np.abs(np.ceil(table.numbers(role, blank=blank) * size / step_seconds - NOISE))
        why = (
            "the length of a step is not known (see --time-unit)" if size else f"{named!r} is no unit of time"
        )
        warn(f"{table.place}: {table.title(role)!r} is read as steps, since {why}.")
    return table.numbers(role, blank=blank, whole=True)


def _refuse_conflicts(table: Table, rows: Ints, facts: list[tuple[str, str, bool]]) -> None:
    """A node may have several rows, for supply at several steps, if they agree about the node itself."""
    first: dict[str, int] = {}
    for row in rows.tolist():
        name = facts[row][0]
        if facts[first.setdefault(name, row)] != facts[row]:
            fault = f"duplicate node id {name!r}, which line {table.lines[first[name]]} describes otherwise"
            raise table.error(row, "node", f"{fault}; list each node once.")
