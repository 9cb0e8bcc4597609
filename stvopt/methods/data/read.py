"""Instances and plans from a file or a bundled name."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from stvopt.instances.bundled import locate
from stvopt.io.files import read_instance, read_plan_file, with_side_file
from stvopt.io.notes import warn
from stvopt.io.roads.peak import Peak
from stvopt.io.roads.units import Units, with_whole_times
from stvopt.io.tables.options import TableOptions
from stvopt.io.text import PathLike
from stvopt.network.durations import as_steps
from stvopt.network.fields import shown
from stvopt.network.instance import Instance, Supply, Waiting
from stvopt.network.reshaping import with_reverse_arcs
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
) -> Instance:
    """Load the instance in a file or, where there is no such file, the bundled one of that name.

    Guesses and unused data raise an `InputWarning`; the ``stvopt`` logger states the other assumptions.

    Parameters
    ----------
    path
        JSON, npz, CSV, xlsx, TNTP, GraphML, or a GMNS folder or its ``link.csv``; or a bundled name.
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

    Returns
    -------
    Instance
        The checked instance.

    Examples
    --------
    >>> stvopt.read("min-cost", supply={"1": 4}).total_units
    4
    """
    instance = read_instance(locate(path), table=table, units=units, peak=peak, uses=uses)
    if undirected:
        instance = _both_ways(instance)
    instance = with_whole_times(instance, units.round_times if units else None)
    changes: dict[str, Any] = {"waiting": waiting}
    if deadline is not None:
        changes["deadline"] = as_steps(deadline, instance.step_seconds, "the deadline")
    if nodes is not None:
        instance = with_side_file(instance, nodes, "nodes", table or TableOptions())
    if isinstance(supply, str | os.PathLike):
        instance = with_side_file(instance, supply, "supply", table or TableOptions())
    elif supply is not None:
        changes["supply"] = _entries(supply)
    if sinks is not None:
        changes["sinks"] = (sinks,) if isinstance(sinks, str | int) else tuple(sinks)
    given = {name: value for name, value in changes.items() if value is not None}
    return instance.replace(**given) if given else instance


def _both_ways(instance: Instance) -> Instance:
    tails, heads, count = instance.tails, instance.heads, len(instance.nodes)
    if (paired := np.isin(tails * count + heads, heads * count + tails) & (tails != heads)).any():
        warn(
            f"{paired.sum():,} arcs, first {instance.arcs[paired.argmax()]!r}, have an opposite already; "
            "as undirected arcs they now run twice each way."
        )
    return with_reverse_arcs(instance)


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
    return read_plan_file(locate(path), instance, table or TableOptions())
