"""Plans as tables: a row for each route, or for each arc of a route."""

import re
from collections import defaultdict
from functools import partial
from itertools import pairwise

import numpy as np

from stvopt.io.notes import warn
from stvopt.io.tables.cells import read_id, split
from stvopt.io.tables.nodes import steps_of
from stvopt.io.tables.table import Table
from stvopt.network.instance import Instance
from stvopt.results.plan import Plan, Route
from stvopt.runtime.errors import InputError

PLAN_COLUMNS = ("source", "release", "units", "arcs")
_WAYS = ("arcs", "nodes", "path", "route")


class _Ways:
    """Turns the cell that lists a route's arcs or nodes into its start, where that is known, and its arcs."""

    def __init__(self, role: str, instance: Instance | None) -> None:
        self._role, self._instance = role, instance
        self._between: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
        self._ends: dict[str, tuple[str, str]] = {}
        if instance is not None:
            for arc, tail, head in zip(
                instance.arcs, instance.tails.tolist(), instance.heads.tolist(), strict=True
            ):
                self._ends[arc] = (instance.nodes[tail], instance.nodes[head])
                self._between[self._ends[arc]].append(arc)
        self._nodes = set(instance.nodes if instance else ())

    def __call__(self, cell: str) -> tuple[str, list[str]]:
        whole = read_id(cell)
        words = [whole] if whole in self._ends and not set(split(cell)) <= self._ends.keys() else split(cell)
        if self._role != "arcs" and self._instance is not None:
            if (
                len(words) == 1
                and whole not in self._nodes
                and (self._role == "nodes" or whole not in self._ends)
            ):
                words = whole.split("-")
            as_nodes = set(words) <= self._nodes and all(pair in self._between for pair in pairwise(words))
            as_arcs = self._role != "nodes" and self._is_walk(words)
            if as_nodes and as_arcs:
                raise ValueError("these could be nodes or arcs; call the column 'nodes' or 'arcs'.")
            if words and (self._role == "nodes" or as_nodes or not set(words) <= self._ends.keys()):
                return words[0], [self._arc(*pair) for pair in pairwise(words)]
        return self._ends[words[0]][0] if words and words[0] in self._ends else "", words

    def _is_walk(self, arcs: list[str]) -> bool:
        return set(arcs) <= self._ends.keys() and all(
            self._ends[a][1] == self._ends[b][0] for a, b in pairwise(arcs)
        )

    def _arc(self, tail: str, head: str) -> str:
        if len(arcs := self._between.get((tail, head), [])) != 1:
            raise ValueError(
                f"{len(arcs) or 'no'} arcs lead from {tail!r} to {head!r}; list arc ids under 'arcs'."
            )
        return arcs[0]


def plan_from_table(table: Table, instance: Instance | None) -> Plan:
    """Routes given by their nodes, or without a source, need the instance."""
    way = next(role for role in _WAYS if role in table)
    if instance is None and (way != "arcs" or "source" not in table):
        raise InputError(
            f"{table.place}: without columns called source and arcs, the plan needs its instance to be read; "
            "add those columns, or give it together with the instance, as verify takes it."
        )
    ways = table.parsed(way, _Ways(way, instance), blank=("", []))
    sources = table.ids("source", optional=True)
    releases, units = (
        steps_of(table, "release", instance.step_seconds if instance else None, blank=0),
        table.numbers("units", whole=True),
    )
    if (named := table.unit("depart")) not in (None, "step", "steps"):
        warn(f"{table.place}: departures count steps; the unit {named!r} in their header was not used.")
    departs = table.parsed("depart", partial(_steps, table), blank=[])
    # Only a column called "arc" lists a route over several rows; elsewhere a route's id is just a label.
    labels = table.ids("route") if way == "arcs" and "route" in table and _lists_single_arcs(table) else None
    if len(table) and not ways[-1][1] and re.fullmatch("(grand )?totals?|sum", sources[-1], re.IGNORECASE):
        table.reject(len(table) - 1, "source", "this looks like a row of totals; remove it.")
    groups: defaultdict[object, list[int]] = defaultdict(list)
    for row in table.good_rows().tolist():
        groups[row if labels is None else labels[row]].append(row)
    routes = []
    for first, *later in groups.values():
        for row in later:
            if units[row] != units[first] or releases[row] != releases[first]:
                fault = f"line {table.lines[first]} gives this route other units or another release"
                raise table.error(row, "units", f"{fault}; make them equal.")
        arcs = [arc for row in (first, *later) for arc in ways[row][1]]
        depart = [step for row in (first, *later) for step in departs[row]]
        if not (source := sources[first] or ways[first][0]):
            raise table.error(first, "source", "the route has no source; name the node where it starts.")
        try:
            routes.append(Route(source, releases[first], units[first], arcs, depart or None))
        except InputError as error:
            raise table.error(first, "depart", str(error)) from None
    return Plan(routes)


def _lists_single_arcs(table: Table) -> bool:
    return not table.title("arcs").lower().endswith("s")


def _steps(table: Table, cell: str) -> list[int]:
    steps = np.array([table.number(word) for word in split(cell)])
    if not (np.isfinite(steps) & (steps >= 0) & (steps == np.floor(steps))).all():
        raise ValueError("give whole steps, 0 or more.")
    return [int(step) for step in steps]
