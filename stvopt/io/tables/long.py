"""Long tables: a row for each outcome of an arc's attribute. They can hold a whole instance.

A row without ``to`` describes the node in ``from``, and a row with neither gives a setting.
"""

from typing import Any

import numpy as np

from stvopt.io.instance_json import INSTANCE_FORMAT, INSTANCE_FORMATS
from stvopt.io.json_files import check_format
from stvopt.io.roads.steps import in_steps
from stvopt.io.roads.units import FileUnits, Units, file_units
from stvopt.io.tables import arcs as shared
from stvopt.io.tables.cells import read_id
from stvopt.io.tables.headers import criterion_name, key, unit
from stvopt.io.tables.layouts import ARCS, NODES
from stvopt.io.tables.table import Table, Texts
from stvopt.network.instance import Instance, Supply
from stvopt.network.reshaping import numbered
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.errors import InputError

_OF_NODES = ("x", "y", "through", "sink", "supply", "capacity")
SETTINGS = ("format", "name", "waiting", "deadline", "horizon", "step_seconds")
_LIMITS = ("capacity", "rate")


def _attribute_name(cell: str) -> str:
    role = ARCS.role_of(cell)
    if role in ("time", *_LIMITS):
        return role
    return (
        "capacity"
        if NODES.role_of(cell) == "node_capacity" and "capacity" not in key(cell)
        else criterion_name(cell)
    )


def read_long(table: Table, name: str, units: Units) -> Instance:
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
    values = table.numbers("value", rows=of_arc & ~among(*_LIMITS))
    for rows, read in (
        (at := ~setting & among(*_LIMITS), table.numbers("value", blank=np.inf, rows=at, infinite=True)),
        (at := of_node & among("x", "y"), table.numbers("value", rows=at, signed=True)),
        (at := of_node & among("through", "sink"), table.flags("value", blank=True, rows=at)),
        (at := of_node & among("supply"), table.numbers("value", rows=at, whole=True)),
    ):
        values[rows] = read[rows]
    steps, probs = table.numbers("step", blank=0, whole=True), shared.probabilities(table, of_arc)
    good = table.good_rows()
    rows, node_rows = good[of_arc[good]], good[of_node[good]]
    arcs, firsts = shared.arcs_of_rows(table, rows, ids, tails, heads)
    described = tails[node_rows][np.isin(kinds[node_rows], ("x", "y", "through", "capacity"))]
    network = shared.topology(table, ids[firsts], tails[firsts], heads[firsts], described, saved=is_saved)
    given = {}
    for kind in dict.fromkeys(kinds[rows]):
        at = rows[own := among(kind)[rows]]
        if not is_saved and (meant := shared.misspelt(kind, names)):
            raise table.error(at[0], "attribute", f"did you mean {meant!r} for {kind!r}? Rename it.")
        given[kind] = shared.Outcomes("value", at, arcs[own], steps[at], values[at], probs[at])
    given = _with_criteria_marked(given, settings.pop("format", None))
    instance = Instance(**settings, **network, **shared.attributes(table, network["arcs"], firsts, given))
    stated = FileUnits() if is_saved else _stated_units(table, given)
    return in_steps(_with_node_rows(instance, table, node_rows, kinds, tails, steps, values), units, stated)


def needs_mark(criterion: str) -> bool:
    return criterion == "rate" or criterion.startswith(shared.CRITERION)


def _with_criteria_marked(
    given: dict[str, shared.Outcomes], format: str | None
) -> dict[str, shared.Outcomes]:
    """A "rate" is a criterion in the first version, and in a typed table where the arc has a capacity."""
    both = given.keys() >= set(_LIMITS) and np.isin(given["rate"].arcs, given["capacity"].arcs).any()
    if format != INSTANCE_FORMAT and (format or not both):
        return given
    return {shared.CRITERION + kind if needs_mark(kind) else kind: own for kind, own in given.items()}


def _stated_units(table: Table, given: dict[str, shared.Outcomes]) -> FileUnits:
    """An attribute's unit stands in its name, as in ``time (min)``, and is the same in all its rows."""
    named, cells = {"step": table.unit("step")}, np.array(table.cells("attribute"), dtype=object)
    for kind in given.keys() & {"time", *_LIMITS}:
        first, *others = dict.fromkeys(cells[given[kind].rows])
        named[kind] = unit(first) or (table.unit("value") if kind == "time" else None)
        for other in others:
            if unit(other) != unit(first):
                row = int(np.flatnonzero(cells == other)[0])
                raise table.error(
                    row, "attribute", f"{other!r} follows {first!r}; give every {kind} in one unit."
                )
    return file_units(table.place, named)


def _settings(table: Table, kinds: Texts, rows: Bools) -> dict[str, Any]:
    counts = table.numbers("value", rows=rows & np.isin(kinds, ("deadline", "horizon")), whole=True)
    lengths = table.numbers("value", rows=rows & (kinds == "step_seconds"))
    texts = table.ids("value", optional=True, rows=rows)
    settings: dict[str, Any] = {}
    for row in np.flatnonzero(rows).tolist():
        kind, text = kinds[row], texts[row]
        if kind in settings:
            raise table.error(row, "attribute", f"{kind} is given twice; keep one row.")
        if kind == "format":
            check_format({"format": text}, *INSTANCE_FORMATS)
        read = {
            "deadline": counts[row],
            "horizon": counts[row],
            "step_seconds": lengths[row],
            "waiting": text.lower(),
        }
        settings[kind] = read.get(kind, text)
    return settings


def _with_node_rows(
    instance: Instance, table: Table, rows: Ints, kinds: Texts, names: Texts, steps: Floats, values: Floats
) -> Instance:
    coordinates, through = instance.coordinates.copy(), instance.through.copy()
    limits = instance.node_capacity.copy()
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
        elif kind == "capacity":
            limits[node] = values[row]
        elif kind == "through":
            through[node] = values[row]
        else:
            coordinates[node, "xy".index(kind)] = values[row]
    if (half := np.isnan(coordinates).sum(axis=1) == 1).any():
        raise InputError(
            f"{table.place}: node {instance.nodes[half.argmax()]!r} has one coordinate; give x and y."
        )
    return instance.replace(
        coordinates=coordinates,
        through=through,
        supply=tuple(supply),
        sinks=tuple(sinks),
        node_capacity=limits,
    )
