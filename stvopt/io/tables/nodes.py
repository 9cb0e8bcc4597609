"""Tables with a row for each node: coordinates, through traffic, sinks and supply."""

from typing import Any

import numpy as np

from stvopt.io.tables.table import Table
from stvopt.network.instance import Instance, Supply
from stvopt.runtime.arrays import Bools, Ints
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
    steps = table.numbers("step", blank=0, whole=True)
    indices = {node: index for index, node in enumerate(instance.nodes)}
    for row in np.flatnonzero(np.isnan(places).sum(axis=1) == 1).tolist():
        table.reject(row, "x" if np.isnan(places[row, 0]) else "y", "give both coordinates, or neither.")
    for row, name in enumerate(names):
        if name is not None and name not in indices and (not adds or units[row] or is_sink[row]):
            table.reject(row, "node", str(unknown_name("node", name, instance.nodes)))
    rows = table.good_rows()
    _refuse_conflicts(table, rows, list(zip(names, map(str, places.tolist()), crossable, strict=True)))
    nodes = np.array([indices.setdefault(name, len(indices)) for name in names[rows]], dtype=np.int64)
    added = len(indices) - len(instance.nodes)
    changes: dict[str, Any] = {
        "nodes": tuple(indices),
        "coordinates": np.concatenate([instance.coordinates, np.full((added, 2), np.nan)]),
        "through": np.concatenate([instance.through, np.ones(added, dtype=np.bool_)]),
    }
    if "x" in table:
        changes["coordinates"][nodes] = places[rows]
    if "through" in table or through is not None:
        changes["through"][nodes] = crossable[rows]
    if "sink" in table:
        changes["sinks"] = tuple(names[rows][is_sink[rows]])
    if "units" in table:
        changes["supply"] = tuple(map(Supply, names[rows], steps[rows].tolist(), units[rows].tolist()))
    return instance.replace(**changes)


def _refuse_conflicts(table: Table, rows: Ints, facts: list[tuple[str, str, bool]]) -> None:
    """A node may have several rows, for supply at several steps, if they agree about the node itself."""
    first: dict[str, int] = {}
    for row in rows.tolist():
        name = facts[row][0]
        if facts[first.setdefault(name, row)] != facts[row]:
            fault = f"duplicate node id {name!r}, which line {table.lines[first[name]]} describes otherwise"
            raise table.error(row, "node", f"{fault}; list each node once.")
