"""What long and wide tables of arcs share: from rows of outcomes to an instance."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from stvopt.io.notes import listed, note, state_twins, warn
from stvopt.io.tables.cells import read_id
from stvopt.io.tables.headers import unit
from stvopt.io.tables.numbers import from_percent
from stvopt.io.tables.table import Column, Table, Texts
from stvopt.network.attribute import Attribute
from stvopt.network.canonical import PeriodError, canonical
from stvopt.network.instance import Instance
from stvopt.network.reshaping import free_ids, from_outcomes, numbered
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.errors import InputError

# Marks a criterion whose name could be taken for something else.
CRITERION = "criterion:"
_DATE = re.compile(r"\d{4}-\d\d-\d\d 00:00:00")


class Outcomes(NamedTuple):
    """The rows that give one attribute, with each row's arc index, step, value and probability."""

    column: Column
    rows: Ints
    arcs: Ints
    steps: Floats
    values: Floats
    probs: Floats


def topology(
    table: Table, ids: Texts, tails: Texts, heads: Texts, first: Iterable[str] = (), *, saved: bool = False
) -> dict[str, Any]:
    """The ids and ends of an instance, from one entry for each arc. The nodes ``first`` come first."""
    if not len(ids):
        raise InputError(f"{table.place}: there are no arcs below the header; add a row for each.")
    known = list(first)
    nodes, ends = numbered([*known, *np.stack([tails, heads], axis=1).ravel()])
    blank = ids == ""
    arcs = ids.copy()
    arcs[blank] = free_ids(map("-".join, zip(tails[blank], heads[blank], strict=True)), ids[~blank])
    if dates := [name for name in (*nodes, *arcs) if _DATE.fullmatch(str(name))]:
        warn(f"{table.place}: the id {dates[0]!r} looks like one that a spreadsheet turned into a date.")
    state_twins(table.place, nodes, set(nodes if saved else known))
    ends = ends[len(known) :]
    return {"nodes": tuple(nodes), "arcs": tuple(arcs), "tails": ends[::2], "heads": ends[1::2]}


def arcs_of_rows(table: Table, rows: Ints, ids: Texts, tails: Texts, heads: Texts) -> tuple[Ints, Ints]:
    """Each row's arc, and each arc's first row. An arc is known by its id or, without one, by its ends."""
    arcs = numbered(
        arc or (tail, head) for arc, tail, head in zip(ids[rows], tails[rows], heads[rows], strict=True)
    )[1]
    firsts = rows[np.unique(arcs, return_index=True)[1]]
    if (moved := (tails[rows] != tails[firsts][arcs]) | (heads[rows] != heads[firsts][arcs])).any():
        row, first = rows[moved.argmax()], firsts[arcs[moved.argmax()]]
        fault = f"duplicate arc id {ids[row]!r}: on line {table.lines[first]} it joins other nodes"
        raise table.error(row, "arc", f"{fault}; give each arc an id of its own.")
    return arcs, firsts


def probabilities(table: Table, rows: Bools | None = None) -> Floats:
    """Blank means 1. Numbers are percentages under a header that says so."""
    probs = table.numbers("probability", blank=1, rows=rows)
    if "probability" in table and (
        "%" in table.title("probability") or unit(table.title("probability")) in ("pct", "percent")
    ):
        bare = [bool(cell.strip()) and "%" not in cell for cell in table.cells("probability")]
        # A workbook holds a cell shown as 80% as 0.8, whatever the header says.
        if np.nanmax(probs, initial=0) > 1:
            probs[bare] = [
                from_percent(repr(prob)) if prob == prob else prob for prob in probs[bare].tolist()
            ]
    for row in np.flatnonzero(probs > 1 + 1e-6).tolist():
        mend = "give a number from 0 to 1, or put % in the cell or the header."
        table.reject(row, "probability", f"the probability is {probs[row]:g}; {mend}")
    return probs


def misspelt(name: str, present: Iterable[str]) -> str | None:
    """The missing attribute that ``name`` nearly spells. As a criterion it would leave arcs unlimited."""
    near = difflib.get_close_matches(name, list({"time", "capacity"} - set(present)), n=1, cutoff=0.8)
    return near[0] if near else None


def attributes(
    table: Table, ids: tuple[str, ...], firsts: Ints, given: Mapping[str, Outcomes]
) -> dict[str, Any]:
    """``time``, ``capacity``, ``rated`` and ``criteria`` of an instance, with faults traced to their line."""
    timed = np.zeros(len(ids), dtype=np.bool_)
    timed[given["time"].arcs if "time" in given else []] = True
    if not timed.all():
        arc = int(timed.argmin())
        raise table.error(firsts[arc], None, f"arc {ids[arc]!r} has no time; add a row for it.")
    given, rated = dict(given), np.zeros(len(ids), dtype=np.bool_)
    if (rates := given.pop("rate", None)) is not None:
        rated[rates.arcs] = True
        if (whole := given.get("capacity")) is not None:
            if (both := rated[whole.arcs]).any():
                fault = f"arc {ids[whole.arcs[both.argmax()]]!r} has both a capacity and a rate; keep one."
                raise table.error(whole.rows[both.argmax()], whole.column, fault)
            joined: list[Any] = [np.concatenate(pair) for pair in zip(whole[1:], rates[1:], strict=True)]
            rates = Outcomes(whole.column, *joined)
        given["capacity"] = rates
    named = {name.removeprefix(CRITERION): outcomes for name, outcomes in given.items()}
    made = {name: _attribute(table, ids, name, outcomes) for name, outcomes in named.items()}
    capacity = made.pop("capacity", None) or Attribute.constant(np.full(len(ids), np.inf))
    return {"time": made.pop("time"), "capacity": capacity, "criteria": made, "rated": rated}


def _attribute(table: Table, ids: tuple[str, ...], name: str, given: Outcomes) -> Attribute:
    lacking = np.setdiff1d(np.arange(len(ids)), given.arcs)
    if len(lacking):
        names = listed(repr(ids[arc]) for arc in lacking)
        fact = f"{table.place}: {len(lacking):,} arc(s) have no {name}: {names}."
        if name == "capacity":
            note(f"{fact} They are unlimited.")
        else:
            warn(f"{fact} It counts as 0 there.")
    steps, values, probs = (
        np.pad(column, (0, len(lacking)), constant_values=blank)
        for column, blank in (
            (given.steps, 0),
            (given.values, np.inf if name == "capacity" else 0),
            (given.probs, 1),
        )
    )
    arcs = np.concatenate([given.arcs, lacking])
    try:
        return canonical(from_outcomes(len(ids), arcs, steps.astype(np.int64), values, probs), name, ids)
    except PeriodError as error:
        rows = given.rows[(given.arcs == error.period[1]) & (given.steps == error.period[2])]
        summed = "probabilities sum" in str(error)
        hint = f" Its rows are on line {listed(table.lines[row] for row in rows)}." if len(rows) > 1 else ""
        if summed and len(rows) > 1 and "arc" not in table:
            hint += " Parallel arcs need an 'arc' column to tell them apart."
        column = "probability" if summed else "step" if "first period" in str(error) else given.column
        raise table.error(rows[0], column, f"{error}{hint}") from None


def arcs_named(table: Table, network: Instance) -> list[int]:
    """The arc of a known network that each row names, by its id or its ends."""
    if "arc" not in table:
        return _by_ends(table, network)
    arcs = _by_id(table, network)
    for role, ends in (("from", network.tails), ("to", network.heads)):
        for row, (arc, node) in enumerate(zip(arcs, table.ids(role, optional=True), strict=True)):
            if node and arc is not None and node != network.nodes[ends[arc]]:
                fault = f"arc {network.arcs[arc]!r} leads {role} {network.nodes[ends[arc]]!r}, not {node!r}"
                table.reject(row, role, f"{fault}; mend the row.")
    return arcs


def _by_id(table: Table, network: Instance) -> list[int]:
    def index(cell: str) -> int:
        if (arc := read_id(cell)) not in network.arc_indices:
            raise ValueError(f"give an arc of the network, such as {network.arcs[0]!r}.")
        return network.arc_indices[arc]

    return list(table.parsed("arc", index))


def _by_ends(table: Table, network: Instance) -> list[int]:
    between: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    for arc, (tail, head) in enumerate(zip(network.tails.tolist(), network.heads.tolist(), strict=True)):
        between[network.nodes[tail], network.nodes[head]].append(arc)
    arcs = []
    for row, ends in enumerate(zip(table.ids("from"), table.ids("to"), strict=True)):
        if len(found := between[ends]) != 1:
            mend = "tell them apart in a column called arc." if found else "check the two ids."
            table.reject(row, "to", f"{len(found) or 'no'} arcs lead from {ends[0]!r} to {ends[1]!r}; {mend}")
        arcs.append(found[0] if found else -1)
    return arcs
