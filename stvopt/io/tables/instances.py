"""An instance from a table of arcs, and from the tables of nodes and supply that go with it."""

from pathlib import Path

from stvopt.io.notes import listed, warn
from stvopt.io.roads.units import Units
from stvopt.io.tables.finding import SIDE_SHEETS, TableFile
from stvopt.io.tables.headers import key
from stvopt.io.tables.layouts import ARCS, FLOWS, NODES, ROUTES, SUPPLY, VOLUMES
from stvopt.io.tables.long import read_long
from stvopt.io.tables.nodes import with_node_table
from stvopt.io.tables.wide import read_wide
from stvopt.network.instance import Instance
from stvopt.runtime.errors import InputError, unknown_name

_OTHER_ROLES = {**NODES.roles, **ROUTES.roles, **VOLUMES.roles, **FLOWS.roles}


def read_arc_table(file: TableFile, units: Units) -> Instance:
    table, name = file.table(ARCS), Path(file.path).stem
    for role, header in file.options.columns.items():
        if role not in ARCS.roles and role not in _OTHER_ROLES:
            raise unknown_name("column role", role, {**ARCS.roles, **_OTHER_ROLES})
        if role not in _OTHER_ROLES and key(header) not in map(key, table.header):
            raise unknown_name("column", header, table.header, table.place)
    if "attribute" in table and "value" in table:
        instance = read_long(table, name, units)
    elif "time" in table or "length" in table:
        instance = read_wide(table, name, units)
    else:
        raise InputError(f"{table.place}: a table with a value column needs one called attribute; add it.")
    for kind in SIDE_SHEETS:
        if kind in map(key, file.sheets):
            instance = with_side_table(instance, file, kind)
    return instance


def with_side_table(instance: Instance, file: TableFile, kind: str) -> Instance:
    """Apply a table of ``nodes`` or of ``supply``: in a workbook, the sheet of that name if there is one."""
    table = file.table(NODES if kind == "nodes" else SUPPLY, kind if kind in map(key, file.sheets) else None)
    if not len(table):
        raise InputError(f"{table.place}: there are no rows below the header; add a row for each node.")
    described = with_node_table(instance, table, adds=kind == "nodes")
    if added := described.nodes[len(instance.nodes) :]:
        warn(f"{table.place}: no arc touches {listed(map(repr, added))}; check the spelling.")
    return described
