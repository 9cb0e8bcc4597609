"""TNTP networks, as in the Transportation Networks for Research collection."""

import re
from pathlib import Path

import numpy as np

from stvopt.io.notes import listed, note, warn
from stvopt.io.roads.peak import BPR_FACTOR, BPR_POWER, Peak, with_peak
from stvopt.io.roads.tntp_text import TntpText, parse_tntp, simple_table, tntp_table
from stvopt.io.roads.units import Units, in_steps
from stvopt.io.roads.volumes import link_loads
from stvopt.io.tables.nodes import with_node_table
from stvopt.io.tables.options import TableOptions
from stvopt.io.tables.table import Table
from stvopt.io.text import PathLike, beside
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.network.reshaping import free_ids
from stvopt.runtime.errors import InputError

_COLUMNS = ("from", "to", "capacity", "length", "time", "b", "power", "speed", "toll", "type")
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
    table = tntp_table(path, parsed, _column_names(parsed), options)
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
    _state_assumptions(path, network, units, node_file)
    instance = in_steps(network, units, "min")
    if peak is None:
        return instance
    loads = link_loads(network, peak, beside(path, f"{stem}_flow.tntp"), options)
    return with_peak(instance, peak, loads, curve[0][rows], curve[1][rows])


def with_node_file(network: Instance, path: PathLike, options: TableOptions) -> Instance:
    return with_node_table(network, simple_table(path, ("node", "x", "y"), options), adds=True)


def _column_names(parsed: TntpText) -> list[str]:
    """The first seven columns never vary. The header places the toll, counted from the power."""
    for comment in reversed(parsed.comments):
        plain = re.sub(r"\(.*?\)|;|(?<=speed)[ _]limit", "", comment.lower())
        names = [
            name.strip() for name in plain.split("\t" if "\t" in plain.strip() else None) if name.strip()
        ]
        if "power" in names:
            later = names[names.index("power") + 1 :]
            return [*_COLUMNS[: _POWER + 1], *("toll" if name.startswith("toll") else "" for name in later)]
    return list(_COLUMNS)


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


def _state_assumptions(path: PathLike, network: Instance, units: Units, node_file: Path | None) -> None:
    facts = [f"{path}: {len(network.arcs):,} links, with {' and '.join(network.criteria)} as criteria."]
    if zones := int((~network.through).sum()):
        facts.append(f"{zones:,} zone(s) may not be crossed.")
    if node_file:
        facts.append(f"Coordinates come from {node_file.name}.")
    if not (units.step or units.hourly_capacity):
        facts.append("Free-flow times are kept as they are, one time unit a step.")
    elif units.time is None:
        facts.append("Times are taken to be minutes; --time-unit changes that.")
    if not units.hourly_capacity:
        facts.append("Capacities are kept as they are; --hourly-capacity turns them into units per step.")
    note(" ".join(facts))
