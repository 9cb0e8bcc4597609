"""Shortest-path networks in DIMACS text, with one cost or several on each arc."""

import re
from pathlib import Path

import numpy as np

from stvopt.io.notes import note, warn
from stvopt.io.text import PathLike
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.network.reshaping import free_ids
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError

_ARC = "write an arc as 'a FROM TO COST ...'."
_LARGEST_NODE = 2**53


def is_dimacs(path: PathLike, text: str) -> bool:
    stated = re.match(r"(?:\s*c(?:[ \t].*)?[\r\n])*+\s*p[ \t]+sp[ \t]+\d+[ \t]+\d+", text[:20_000])
    return Path(path).suffix.lower() == ".gr" or stated is not None


def read_dimacs(path: PathLike, text: str) -> Instance:
    """The lines ``a FROM TO COST ...``. The first cost is the time, and the others are c2, c3 and so on."""
    stated, places, rows = None, list[int](), list[list[str]]()
    for place, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        kind, *words = line.split() or ["c"]
        if kind.lower() == "a":
            if len(words) < 3:
                raise InputError(f"line {place}: there is no cost; {_ARC}")
            if rows and len(words) != len(rows[0]):
                raise InputError(
                    f"line {place} has {len(words) - 2} costs and line {places[0]} has {len(rows[0]) - 2}; "
                    "give every arc as many."
                )
            places.append(place)
            rows.append(words)
        elif kind.lower() == "p" and stated is None:
            stated = _stated_arcs(words, place)
        elif kind[0] not in "cC#%":
            raise InputError(
                f"line {place} begins with {kind[:20]!r}; give comments ('c'), one line 'p sp NODES ARCS' "
                "and arcs ('a')."
            )
    if not rows:
        raise InputError(f"there are no arcs; {_ARC}")
    if stated not in (None, len(rows)):
        warn(f"{path} states {stated:,} arcs and holds {len(rows):,}. Check that the file is whole.")
    return _network(Path(path).stem, _numbers(rows, places))


def _stated_arcs(words: list[str], place: int) -> int:
    if not re.fullmatch(r"sp \d+ \d{1,18}( \d+)?", " ".join(words).lower()):
        raise InputError(
            f"line {place}: only shortest-path problems are read; write this line as 'p sp NODES ARCS'."
        )
    return int(words[2])


def _numbers(rows: list[list[str]], places: list[int]) -> Floats:
    try:
        table = np.array(rows, dtype=np.float64)
    except ValueError:
        table = np.array([[_number(word) for word in row] for row in rows])
    bad = ~((table >= 0) & (table < np.inf))
    bad[:, :2] |= (table[:, :2] != np.floor(table[:, :2])) | (table[:, :2] >= _LARGEST_NODE)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        what, kind = ("a node", "whole number") if column < 2 else ("a cost", "finite number, such as 2.5,")
        raise InputError(
            f"line {places[row]}: {what} is {rows[row][column][:20]!r}; give a {kind} that is not negative."
        )
    return table


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def _network(name: str, table: Floats) -> Instance:
    numbers, ends = np.unique(table[:, :2].astype(np.int64), return_inverse=True)
    nodes, ends = tuple(map(str, numbers.tolist())), ends.reshape(-1, 2)
    time, *others = (Attribute.constant(column) for column in table[:, 2:].T)
    criteria = {f"c{number}": attribute for number, attribute in enumerate(others, 2)}
    if criteria:
        note(f"The costs are, in order: time, {', '.join(criteria)}.")
    return Instance(
        name=name,
        nodes=nodes,
        arcs=tuple(free_ids(f"{nodes[tail]}-{nodes[head]}" for tail, head in ends.tolist())),
        tails=ends[:, 0],
        heads=ends[:, 1],
        time=time,
        capacity=Attribute.constant(np.full(len(table), np.inf)),
        criteria=criteria,
    )
