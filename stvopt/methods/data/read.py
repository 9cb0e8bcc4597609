"""Instances and plans from a file or a bundled name."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from stvopt.instances.bundled import locate
from stvopt.io.files import read_instance, read_plan_file, with_side_file
from stvopt.io.flags import accounting
from stvopt.io.notes import listed, note
from stvopt.io.roads.capacities import state_lost_fractions
from stvopt.io.roads.directions import both_ways
from stvopt.io.roads.peak import Peak
from stvopt.io.roads.steps import with_whole_times
from stvopt.io.roads.units import Units
from stvopt.io.tables.options import TableOptions
from stvopt.io.text import PathLike
from stvopt.network.durations import as_steps
from stvopt.network.fields import shown
from stvopt.network.instance import Instance, Supply, Waiting
from stvopt.network.reshaping import without_arcs
from stvopt.results.plan import Plan
from stvopt.runtime.errors import InputError

SupplyLike = PathLike | Mapping[Any, int] | Iterable[tuple[str | int, int, int]]


def read(
    path: PathLike,
    *,
    nodes: PathLike | None = None,
    supply: SupplyLike | None = None,
    sinks: Iterable[str | int] | None = None,
    deadline: int | str | None = None,
    waiting: Waiting | None = None,
    undirected: bool = False,
    table: TableOptions | None = None,
    units: Units | None = None,
    peak: Peak | None = None,
    uses: str | None = None,
    close: Iterable[str | int] = (),
) -> Instance:
    """Load the instance in a file or, where there is no such file, the bundled one of that name.

    Guesses, unused data and options without effect raise an `InputWarning`; the ``stvopt`` logger states the
    other assumptions.

    Parameters
    ----------
    path
        JSON, npz, CSV, xlsx, TNTP, GraphML, DIMACS, zet's ``.dat``, or a GMNS folder or its ``link.csv``; or
        a bundled name.
    nodes
        The path of a table of nodes.
    supply
        A table's path, ``{node: units}``, or ``(node, step, units)`` entries. It replaces the file's.
    sinks, deadline, waiting
        Each replaces the file's. The deadline is a step, or a time such as ``"3min"``.
    undirected
        Add the opposite of every arc.
    table
        How to read a table that cannot say so itself.
    units
        How the file's numbers become steps.
    peak
        Congestion that rises and falls, for a road network.
    uses
        Keep the GMNS links that allow one use, such as ``"walk"``.
    close
        The ids of arcs to leave out. Each direction of a two-way link is an arc of its own.

    Returns
    -------
    Instance
        The checked instance.

    Examples
    --------
    >>> stvopt.read("min-cost", supply={"1": 4}).total_units
    4
    """
    if isinstance(close, str | int):
        close = [close]
    options = table or TableOptions()
    with accounting(path, table, units):
        instance = read_instance(locate(path), table=table, units=units, peak=peak, uses=uses)
        instance = with_whole_times(
            both_ways(instance) if undirected else instance, units.round_times if units else None
        )
        if nodes is not None:
            instance = with_side_file(instance, nodes, "nodes", options)
        if isinstance(supply, str | os.PathLike):
            instance, supply = with_side_file(instance, supply, "supply", options), None
    changes = {
        "supply": None if supply is None else _entries(supply),
        "sinks": None if sinks is None else (sinks,) if isinstance(sinks, str | int) else tuple(sinks),
        "deadline": None if deadline is None else as_steps(deadline, instance.step_seconds, "the deadline"),
        "waiting": waiting,
    }
    if given := {name: value for name, value in changes.items() if value is not None}:
        instance = instance.replace(**given)
    state_lost_fractions(instance)
    return _closed(instance, close)


def _closed(instance: Instance, arcs: Iterable[str | int]) -> Instance:
    if not (closed := {instance.arc_index(arc, "close") for arc in arcs}):
        return instance
    if len(closed) == len(instance.arcs):
        raise InputError("closing these arcs leaves none; keep one open.")
    ends = {instance.ends(instance.arcs[arc]) for arc in closed}
    instance = without_arcs(instance, closed)
    opposites = [
        arc
        for tail, head in sorted(ends)
        for arc in instance.arcs_from(head)
        if instance.ends(arc)[1] == tail
    ]
    if opposites:
        note(f"In the opposite direction, {listed(map(repr, opposites))} stay(s) open.")
    return instance


def _entries(supply: Mapping[Any, int] | Iterable[tuple[str | int, int, int]]) -> tuple[Supply, ...]:
    entries: Any = (
        ((node, 0, units) for node, units in supply.items()) if isinstance(supply, Mapping) else supply
    )
    try:
        return tuple(Supply(*entry) for entry in entries)
    except TypeError:
        mend = "give a table's path, {node: units}, or (node, step, units) entries."
        raise InputError(f"the supply is {shown(supply)}; {mend}") from None


def read_plan(path: PathLike, instance: Instance | None = None, *, table: TableOptions | None = None) -> Plan:
    """Load the plan in a JSON, CSV or xlsx file, such as a saved result of `flow`.

    Parameters
    ----------
    path
        The file, or a bundled name.
    instance
        With it, a table may list each route's nodes in place of its arcs, and leave out the source.
    table
        How to read a table that cannot say so itself.

    Returns
    -------
    Plan
        The routes as written; `verify` says whether they are valid.

    Examples
    --------
    >>> sum(route.units for route in stvopt.read_plan("queue.plan"))
    4
    """
    with accounting(path, table):
        return read_plan_file(locate(path), instance, table or TableOptions())
