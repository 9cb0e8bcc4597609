"""The ``.dat`` files of zet, an evacuation tool, which hold one problem of flows over time."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from stvopt.io.notes import listed, note, warn
from stvopt.io.text import PathLike
from stvopt.network.attribute import Attribute
from stvopt.network.fields import as_whole, shown
from stvopt.network.instance import Instance, Supply
from stvopt.network.reshaping import free_ids, numbered
from stvopt.runtime.errors import InputError

# zet writes Java's largest integer where there is no limit.
_UNLIMITED = 2e9
_LETTERS_SEARCHED = 50_000
_FIELDS = {
    "N": ("count",),
    "M": ("count",),
    "TIME": ("deadline",),
    "SCALE": ("scale",),
    "S": ("node", "units"),
    "T": ("node", "units"),
    "V": ("node", "units", "x", "y"),
    "E": ("from", "to", "capacity", "time"),
}
Lines = dict[str, list[list[Any]]]


def is_zet(text: str) -> bool:
    """Whether the first line that is no comment is one of zet's."""
    text = text[:_LETTERS_SEARCHED].replace("\r", "\n")
    first = re.search(r"^[ \t]*([^%\s]\S*)[ \t]+(?:[^\s,;]+[ \t]+)*?-?\d|^[ \t]*[^%\s]", text, re.MULTILINE)
    return bool(first and first[1] in _FIELDS)


def read_zet(path: PathLike, text: str) -> Instance:
    lines = _lines(text)
    sources, sinks = _terminals(lines)
    ends = [end for arc in lines["E"] for end in arc[:2]]
    nodes, numbers = numbered([*ends, *(row[0] for row in lines["V"]), *sources, *sinks])
    for tag, found, kind in (("N", len(nodes), "nodes"), ("M", len(lines["E"]), "arcs")):
        if lines[tag] and lines[tag][0][0] > found:
            warn(f"{path} announces {lines[tag][0][0]:,} {kind} and holds {found:,}; is it cut short?")
    places, total = {node: (x, y) for node, _, x, y in lines["V"]}, sum(sources.values())
    capacity, time = np.array([arc[2:] for arc in lines["E"]]).reshape(-1, 2).T
    step = re.search(r"^%\s*Timestep:\s*(\d+\.?\d*)\s*$", text.replace("\r", "\n"), re.MULTILINE)
    note(
        "Units may wait at their source only; --waiting changes that."
        + (f" The comment 'Timestep' makes a step {step[1]} s." if step else "")
        + (" SCALE is not used." if lines["SCALE"] else "")
    )
    return Instance(
        name=Path(path).stem,
        nodes=tuple(nodes),
        arcs=tuple(free_ids(f"{tail}-{head}" for tail, head, *_ in lines["E"])),
        tails=numbers[: len(ends) : 2],
        heads=numbers[1 : len(ends) : 2],
        time=Attribute.constant(time),
        capacity=Attribute.constant(np.where(capacity > _UNLIMITED, np.inf, capacity)),
        coordinates=np.array([places.get(node, (np.nan, np.nan)) for node in nodes]),
        node_capacity=np.array([sinks[n] if sinks.get(n, total) < total else np.inf for n in nodes]),
        supply=tuple(Supply(node, 0, units) for node, units in sources.items()),
        sinks=tuple(sinks),
        deadline=lines["TIME"][0][0] if lines["TIME"] else None,
        waiting="source",
        step_seconds=float(step[1]) if step else None,
    )


def _lines(text: str) -> Lines:
    """The fields of the lines of each kind."""
    lines: Lines = defaultdict(list)
    seen: set[tuple[str, ...]] = set()
    for number, line in enumerate(text.splitlines(), 1):
        if not (words := line.partition("%")[0].split()):
            continue
        tag, *cells = words
        if tag not in _FIELDS:
            raise InputError(f"line {number} starts with {shown(tag)}; use {', '.join(_FIELDS)} or %.")
        if len(cells) != len(fields := _FIELDS[tag]):
            raise InputError(f"line {number} has {len(cells)} values; write {tag} {' '.join(fields)}.")
        if tag != "E":
            if (key := (tag, *cells[: len(cells) > 1])) in seen:
                raise InputError(f"line {number} repeats {' '.join(key)}; keep one such line.")
            seen.add(key)
        lines[tag].append([_value(*pair, tag, number) for pair in zip(fields, cells, strict=True)])
    return lines


def _value(field: str, cell: str, tag: str, line: int) -> str | float:
    if field in ("node", "from", "to"):
        return cell
    try:
        value = float(cell)
    except ValueError:
        value = math.nan
    signed = tag in ("V", "T")
    if not math.isfinite(value) or (value < 0 and not signed):
        wanted = "a number" if signed else "a number that is not negative"
        raise InputError(f"line {line}: {field} is {shown(cell)}; give {wanted}.")
    if field in ("units", "count", "deadline"):
        return int(math.copysign(as_whole(abs(value), f"line {line}: {field}"), value))
    return value


def _terminals(lines: Lines) -> tuple[dict[str, int], dict[str, int]]:
    """The units of each source and sink: by the S and T lines or, without those, by the V lines."""
    balances = {node: units for node, units, *_ in lines["V"]}
    sources = dict(map(tuple, lines["S"])) or {node: units for node, units in balances.items() if units > 0}
    demands = lines["T"] or [[node, units] for node, units in balances.items() if units < 0]
    sinks = {node: abs(units) for node, units in demands}
    if odd := [n for n, units in balances.items() if units not in (0, sources.get(n, 0) - sinks.get(n, 0))]:
        warn(f"the V lines of {listed(odd)} give other units than the S and T lines, which were used.")
    return sources, sinks
