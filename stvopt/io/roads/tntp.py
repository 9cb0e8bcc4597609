"""TNTP networks, as in the Transportation Networks for Research collection."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from stvopt.io.notes import listed, note, warn
from stvopt.io.roads.peak import BPR_FACTOR, BPR_POWER, Peak, with_peak
from stvopt.io.roads.steps import in_steps
from stvopt.io.roads.tntp_text import TntpText, parse_tntp, simple_table, tntp_table
from stvopt.io.roads.units import FileUnits, Units, file_units
from stvopt.io.roads.volumes import link_loads
from stvopt.io.tables.layouts import NODES
from stvopt.io.tables.nodes import with_node_table
from stvopt.io.tables.options import TableOptions
from stvopt.io.tables.table import Table
from stvopt.io.text import PathLike, beside
from stvopt.network.attribute import Attribute
from stvopt.network.durations import MINUTE
from stvopt.network.instance import Instance
from stvopt.network.reshaping import free_ids
from stvopt.runtime.errors import InputError

_SPELLINGS = {
    "from": "(?:init|tail|from)(?:[ _]?node)?",
    "to": "(?:term|head|to)(?:[ _]?node)?",
    "capacity": "capacity",
    "length": "length",
    "time": "(?:free[ _]?flow[ _]?|travel[ _]?|f)?time|fftt",
    "b": "b",
    "power": "power",
    "speed": "speed(?:[ _]limit)?",
    "toll": "toll",
    "type": "(?:link[ _])?type",
}
_COLUMNS = tuple(_SPELLINGS)
_ANY_NAME = "|".join(f"(?P<{role}>{names})" for role, names in _SPELLINGS.items())
_NAMES = re.compile(rf"\b(?:{_ANY_NAME})\b *(?:\((?P<unit>.*?)\))?")
_POWER = _COLUMNS.index("power")


def is_tntp(path: PathLike, text: str) -> bool:
    tagged = re.search(r"^\s*<(NUMBER OF|END OF METADATA)", text[:5000], re.IGNORECASE | re.MULTILINE)
    return Path(path).suffix.lower() == ".tntp" or tagged is not None


def read_tntp(path: PathLike, text: str, units: Units, peak: Peak | None, options: TableOptions) -> Instance:
    """The links of ``X_net.tntp``, with coordinates from ``X_node.tntp`` and volumes from ``X_flow.tntp``."""
    parsed = parse_tntp(text)
    if (
        not parsed.rows
        or max(len(row.split()) for row in parsed.rows[:100]) < 5
        or "TOTAL OD FLOW" in parsed.tags
    ):
        raise InputError(f"{path} holds no links; give the file that ends in _net.tntp.")
    roles, named = _columns(path, parsed)
    table = tntp_table(path, parsed, roles, options)
    ends = np.stack([table.numbers(end, whole=True) for end in ("from", "to")], axis=1)
    capacity, time = table.numbers("capacity", infinite=True), table.numbers("time", infinite=True)
    is_open = np.isfinite(time)
    criteria = {"length": table.numbers("length", rows=is_open)}
    if any(table.distinct("toll")):
        criteria["toll"] = table.numbers("toll", blank=0, rows=is_open)
    curve = [
        table.numbers(name, blank=usual) for name, usual in (("b", BPR_FACTOR), ("power", BPR_POWER)) if peak
    ]
    rows = table.good_rows()
    nodes, places = np.unique(ends[rows].astype(np.int64), return_inverse=True)
    places, rows = places.reshape(-1, 2)[is_open[rows]], rows[is_open[rows]]
    _check_links(table, parsed, np.flatnonzero(np.isinf(time)).tolist())
    names = [str(node) for node in nodes.tolist()]
    stem = re.sub(r"(?i)[_-]net(work)?$", "", Path(path).stem)
    network = Instance(
        name=stem,
        nodes=tuple(names),
        arcs=tuple(free_ids(f"{names[tail]}-{names[head]}" for tail, head in places.tolist())),
        tails=places[:, 0],
        heads=places[:, 1],
        time=Attribute.constant(time[rows]),
        capacity=Attribute.constant(capacity[rows]),
        criteria={name: Attribute.constant(values[rows]) for name, values in criteria.items()},
        through=nodes >= (_whole_tag(path, parsed, "FIRST THRU NODE") or 0),
    )
    if node_file := beside(path, f"{stem}_node.tntp", f"{stem}_nodes.tntp"):
        network = with_node_file(network, node_file, options)
    stated = replace(file_units(path, named), usual_time=MINUTE)
    _state_assumptions(path, network, units, stated, node_file)
    instance = in_steps(network, units, stated)
    if peak is None:
        return instance
    loads = link_loads(network, peak, beside(path, f"{stem}_flow.tntp"), options)
    return with_peak(instance, peak, loads, curve[0][rows], curve[1][rows])


def with_node_file(network: Instance, path: PathLike, options: TableOptions) -> Instance:
    return with_node_table(network, simple_table(path, NODES, ("node", "x", "y"), options), adds=True)


def _columns(path: PathLike, parsed: TntpText) -> tuple[list[str], dict[str, str | None]]:
    """The roles of the columns, and the units that the header comment names.

    Headers often miscount, so they only order the first columns, and place the toll, counted from the power.
    """
    roles, units = list(_COLUMNS), dict[str, str | None]()
    for comment in parsed.comments:
        plain = re.sub(r"\(.*?\)|;|(?<=speed)[ _]limit", "", comment.lower())
        names = [
            name.strip() for name in plain.split("\t" if "\t" in plain.strip() else None) if name.strip()
        ]
        found = list(_NAMES.finditer(comment.lower()))
        order = [next(role for role in _SPELLINGS if match[role]) for match in found]
        if "power" in names:
            later = names[names.index("power") + 1 :]
            roles[_POWER + 1 :] = ["toll" if name.startswith("toll") else "" for name in later]
        is_prose = len(plain.strip("~# ").split()) > 2 * len(order)
        if not {"capacity", "length", "time"} <= set(order) or len(set(order)) < len(order) or is_prose:
            continue
        units = {role: match["unit"] for role, match in zip(order, found, strict=True)}
        if len(order) == len(parsed.rows[0].split()) and {"from", "to"} <= set(order):
            roles = order
        elif count := next((n for n in (7, 5) if set(order[:n]) == set(_COLUMNS[:n])), 0):
            roles[:count] = order[:count]
        elif (core := [role for role in order if role in _COLUMNS[:5]]) != sorted(core, key=_COLUMNS.index):
            warn(f"{path}: the header has its own order but lacks a column, so the usual order is read.")
    return roles, units


def _whole_tag(path: PathLike, parsed: TntpText, name: str) -> int | None:
    if name not in parsed.tags:
        return None
    line, text = parsed.tags[name]
    if not (found := re.match(r"(-?\d{1,18})(\.0*)?($|[\s;~])", text)):
        raise InputError(f"{path}, line {line}: <{name}> is {text!r}; give a whole number.")
    return int(found[1])


def _check_links(table: Table, parsed: TntpText, closed: list[int]) -> None:
    if (stated := _whole_tag(table.place, parsed, "NUMBER OF LINKS")) not in (None, len(table)):
        warn(f"{table.place}: it states {stated:,} links and holds {len(table):,}; is the file whole?")
    if closed:
        lines = listed(table.lines[row] for row in closed)
        warn(f"{table.place}: {len(closed):,} link(s) are closed (time inf) and left out: line {lines}.")


def _state_assumptions(
    path: PathLike, network: Instance, units: Units, stated: FileUnits, node_file: Path | None
) -> None:
    facts = [f"{path}: {len(network.arcs):,} links, with {' and '.join(network.criteria)} as criteria."]
    if zones := int((~network.through).sum()):
        facts.append(f"{zones:,} zone(s) may not be crossed.")
    if node_file:
        facts.append(f"Coordinates come from {node_file.name}.")
    converted = units.hourly_capacity or units.capacity or stated.capacity
    if not (units.step or converted):
        facts.append("Free-flow times are kept as they are, one time unit a step.")
    elif not (units.time or stated.time):
        facts.append("Times are taken to be minutes; --time-unit changes that.")
    if not converted:
        facts.append("Capacities are kept as they are; --capacity-unit veh/h turns them into rates per step.")
    note(" ".join(facts))
