"""Long tables: a row for each outcome of an arc's attribute. They can hold a whole instance.

A row without ``to`` describes the node in ``from``, and a row with neither gives a setting.
"""

from typing import Any

import numpy as np

from stvopt.io.instance_json import INSTANCE_FORMAT
from stvopt.io.json_files import check_format
from stvopt.io.tables import arcs as shared
from stvopt.io.tables.cells import read_id
from stvopt.io.tables.headers import criterion_name
from stvopt.io.tables.layouts import ARCS
from stvopt.io.tables.table import Table, Texts
from stvopt.network.instance import Instance, Supply
from stvopt.network.reshaping import numbered
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.errors import InputError

_WIDE_ROLES = ("time", "capacity", "length", "directed")
_OF_NODES = ("x", "y", "through", "sink", "supply")
SETTINGS = ("format", "name", "waiting", "deadline", "horizon")


def _attribute_name(cell: str) -> str:
    role = ARCS.role_of(cell)
    return role if role in ("time", "capacity") else criterion_name(cell)


def read_long(table: Table, name: str) -> Instance:
    # A file that states its format was saved by a program, and its names mean what they say.
    is_saved = {"format", "time"} <= set(table.distinct("attribute"))
    kinds = table.parsed("attribute", read_id if is_saved else _attribute_name)
    names, numbers = numbered(kinds)

    def among(*wanted: str) -> Bools:
        return np.array([name in wanted for name in names], dtype=np.bool_)[numbers]

    no_tail, no_head = (table.ids(end, optional=True) == "" for end in ("from", "to"))
    of_node = no_head & ~no_tail & among(*_OF_NODES)
    setting = no_head & no_tail & among(*SETTINGS)
    of_arc = ~(of_node | setting)
    settings: dict[str, Any] = {"name": name} | _settings(table, kinds, setting)
    ids, tails, heads = (
        table.ids("arc", optional=True),
        table.ids("from", rows=~setting),
        table.ids("to", rows=of_arc),
    )
    values = table.numbers("value", rows=of_arc & ~among("capacity"))
    for rows, read in (
        (at := of_arc & among("capacity"), table.numbers("value", blank=np.inf, rows=at, infinite=True)),
        (at := of_node & among("x", "y"), table.numbers("value", rows=at, signed=True)),
        (at := of_node & among("through", "sink"), table.flags("value", blank=True, rows=at)),
        (at := of_node & among("supply"), table.numbers("value", rows=at, whole=True)),
    ):
        values[rows] = read[rows]
    steps, probs = table.numbers("step", blank=0, whole=True), shared.probabilities(table, of_arc)
    table.leave_out([*table.other_columns(), *(role for role in _WIDE_ROLES if role in table)])
    good = table.good_rows()
    rows, node_rows = good[of_arc[good]], good[of_node[good]]
    arcs, firsts = shared.arcs_of_rows(table, rows, ids, tails, heads)
    described = tails[node_rows][np.isin(kinds[node_rows], ("x", "y", "through"))]
    network = shared.topology(table, ids[firsts], tails[firsts], heads[firsts], described)
    given = {}
    for kind in dict.fromkeys(kinds[rows]):
        at = rows[own := among(kind)[rows]]
        if not is_saved and (meant := shared.misspelt(kind, names)):
            raise table.error(at[0], "attribute", f"did you mean {meant!r} for {kind!r}? Rename it.")
        given[kind] = shared.Outcomes("value", at, arcs[own], steps[at], values[at], probs[at])
    settings.pop("format", None)
    instance = Instance(**settings, **network, **shared.attributes(table, network["arcs"], firsts, given))
    return _with_node_rows(instance, table, node_rows, kinds, tails, steps, values)


def _settings(table: Table, kinds: Texts, rows: Bools) -> dict[str, Any]:
    counts = table.numbers("value", rows=rows & np.isin(kinds, ("deadline", "horizon")), whole=True)
    texts = table.ids("value", optional=True, rows=rows)
    settings: dict[str, Any] = {}
    for row in np.flatnonzero(rows).tolist():
        kind, text = kinds[row], texts[row]
        if kind in settings:
            raise table.error(row, "attribute", f"{kind} is given twice; keep one row.")
        if kind == "format":
            check_format({"format": text}, INSTANCE_FORMAT)
        settings[kind] = (
            counts[row] if kind in ("deadline", "horizon") else text.lower() if kind == "waiting" else text
        )
    return settings


def _with_node_rows(
    instance: Instance, table: Table, rows: Ints, kinds: Texts, names: Texts, steps: Floats, values: Floats
) -> Instance:
    coordinates, through = instance.coordinates.copy(), instance.through.copy()
    supply, sinks, seen = [], [], set()
    for row in rows.tolist():
        kind, node = kinds[row], instance.node_index(names[row], table.where(row, "from"))
        if kind != "supply" and (kind, node) in seen:
            raise table.error(row, "attribute", f"node {names[row]!r} has its {kind} twice; keep one row.")
        seen.add((kind, node))
        if kind == "supply":
            supply.append(Supply(names[row], steps[row], values[row]))
        elif kind == "sink":
            sinks += [names[row]] * int(values[row])
        elif kind == "through":
            through[node] = values[row]
        else:
            coordinates[node, "xy".index(kind)] = values[row]
    if (half := np.isnan(coordinates).sum(axis=1) == 1).any():
        raise InputError(
            f"{table.place}: node {instance.nodes[half.argmax()]!r} has one coordinate; give x and y."
        )
    return instance.replace(
        coordinates=coordinates, through=through, supply=tuple(supply), sinks=tuple(sinks)
    )
