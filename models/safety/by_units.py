"""The max-min formulation that lists no routes: each unit finds a path, so its risk is a linear sum.

A traveller is one unit, numbered from 0 in the order of the supply. All the units of the entries that cannot
be the worst, whatever they meet, travel together as one more traveller, the last.

- ``takes[traveller, arc, step, load]``: the traveller enters the cell, and meets the risk of that load.
- ``idles[traveller, link]``: the traveller waits a step, or sets out from its source.
- ``continues[traveller, vertex]``: conservation. Links and vertices have the numbers of the expansion.
- ``meets[traveller, arc, step, load]``: a cell above the load gives the traveller a higher level.
- ``unit_risk[traveller]``: ``worst`` is at least the sum of the risks that the traveller meets.
- ``no_route[node, step]``: a row that cannot hold, for each supply that has no route.
"""

from collections import Counter, defaultdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from stvopt.expansion.graph import Expansion
from stvopt.expansion.risk_graph import Path, RiskGraph
from stvopt.models.backend.algebra import difference, total, weighted
from stvopt.models.backend.plans import attach_reader
from stvopt.models.safety.cells import CellLevels, Worst, follow, unsolved, whole
from stvopt.results.plan import Plan
from stvopt.runtime.arrays import owners


class Traveller(NamedTuple):
    """The units of each entry that it stands for, and the graph that they can use."""

    units: dict[int, int]
    graph: RiskGraph
    pooled: bool


class _Move(NamedTuple):
    """A variable: its index, and the edge (of the shared graph), load and risk that it stands for."""

    key: tuple[Any, ...]
    edge: int
    load: int
    risk: float


def groups(graph: RiskGraph, limit: float, most: int) -> list[Traveller] | None:
    """The travellers, or None if they need over ``most`` columns."""
    routed = graph.origins >= 0
    harmless = graph.worst_risks() <= graph.risk_alone()
    pool = np.flatnonzero(routed & harmless).tolist()
    shared = graph.only(pool).within(np.inf)
    travellers, size = [], len(shared.edges)
    for entry in np.flatnonzero(routed & ~harmless).tolist():
        own = graph.only([entry]).within(limit, int(graph.units.sum()))
        if (size := size + int(graph.units[entry]) * len(own.loads)) > most:
            return None
        travellers += [Traveller({entry: 1}, own, False)] * int(graph.units[entry])
    pooled = Traveller({entry: int(graph.units[entry]) for entry in pool}, shared, True)
    return [*travellers, pooled] if size <= most else None


def columns(travellers: list[Traveller]) -> int:
    return sum(len(traveller.graph.loads) for traveller in travellers)


def add(cells: CellLevels, worst: Worst, travellers: list[Traveller], start: list[Path] | None) -> None:
    model, graph = cells.model, cells.graph
    moves = [_moves(cells, number, traveller) for number, traveller in enumerate(travellers)]
    for name, doc, on_arc in (
        ("takes", "The traveller enters a cell, and meets the risk of this load", True),
        ("idles", "The traveller waits a step, or sets out from its source", False),
    ):
        keys = [move.key for own in moves for move in own if (move.edge in cells.keys) == on_arc]
        tops = (None if travellers[key[0]].pooled else 1 for key in keys)
        cells.variables(name, doc, keys, tops, pyo.NonNegativeIntegers)

    continues: dict[Any, Any] = {}
    meets: dict[Any, Any] = {}
    unit_risk = {}
    for number, (traveller, own) in enumerate(zip(travellers, moves, strict=True)):
        by_edge: dict[int, list[Any]] = defaultdict(list)
        for move in own:
            by_edge[move.edge].append(_variable(model, move))
            cells.take(move.edge, by_edge[move.edge][-1])
        continues |= {(number, v): row for v, row in _conservation(graph, traveller, by_edge).items()}
        if not traveller.pooled:
            meets |= {(number, *key): row for key, row in _level_rows(cells, by_edge).items()}
            risks = [worst.scale * move.risk for move in own]
            unit_risk[number] = (
                weighted([*risks, -1.0], [*map(partial(_variable, model), own), model.worst]) <= 0
            )
    lost = [cells.expansion.instance.supply[entry] for entry in np.flatnonzero(graph.origins < 0)]
    for name, doc, rows in (
        ("continues", "A traveller leaves each vertex that it reaches", continues),
        ("meets", "A cell above a load gives its travellers a higher level", meets),
        ("unit_risk", "No traveller meets more risk than the worst", unit_risk),
        ("no_route", "Supply that has no route at all", {entry[:2]: total([]) == 1 for entry in lost}),
    ):
        cells.rows(name, doc, rows, rows.values())
    if start is not None:
        _start_from(cells, travellers, moves, start)
    attach_reader(model, partial(_read_plan, cells.expansion, graph, travellers, moves))


def _moves(cells: CellLevels, number: int, traveller: Traveller) -> list[_Move]:
    own = traveller.graph
    levels = own.level_ptr[1:] - 1 if traveller.pooled else np.arange(len(own.loads))
    links = own.edges[owners(own.level_ptr)[levels]]
    edges, loads = np.searchsorted(cells.graph.edges, links).tolist(), own.loads[levels].tolist()
    return [
        _Move((number, *cells.keys[edge], load) if edge in cells.keys else (number, link), edge, load, risk)
        for link, edge, load, risk in zip(
            links.tolist(), edges, loads, own.risks[levels].tolist(), strict=True
        )
    ]


def _variable(model: Any, move: _Move) -> Any:
    return (model.idles if len(move.key) == 2 else model.takes)[move.key]


def _conservation(graph: RiskGraph, traveller: Traveller, by_edge: dict[int, list[Any]]) -> dict[int, Any]:
    out, into = defaultdict[int, list[Any]](list), defaultdict[int, list[Any]](list)
    for edge, variables in by_edge.items():
        out[int(graph.tail[edge])] += variables
        into[int(graph.head[edge])] += variables
    released = Counter[int]()
    for entry, units in traveller.units.items():
        released[int(graph.origins[entry])] += units
    return {
        int(graph.vertices[vertex]): difference(out[vertex], into[vertex]) == released[vertex]
        for vertex in sorted({*out, *into} - {graph.sink})
    }


def _level_rows(cells: CellLevels, by_edge: dict[int, list[Any]]) -> dict[tuple[Any, ...], Any]:
    ptr, loads = cells.graph.level_ptr, cells.graph.loads
    return {
        (*cells.keys[edge], int(loads[level])): total([*own[: rank + 1], cells.above[level + 1]]) <= 1
        for edge, own in by_edge.items()
        for rank, level in enumerate(range(ptr[edge], min(ptr[edge] + len(own), ptr[edge + 1] - 1)))
    }


def _start_from(
    cells: CellLevels, travellers: list[Traveller], moves: list[list[_Move]], start: list[Path]
) -> None:
    load, left = cells.graph.loads_of(start), [path.units for path in start]
    for traveller, own in zip(travellers, moves, strict=True):
        wanted, flow = dict(traveller.units), np.zeros_like(load)
        for number, path in enumerate(start):
            if units := min(left[number], wanted.get(path.entry, 0)):
                flow[np.searchsorted(cells.graph.edges, path.edges)] += units
                left[number] -= units
                wanted[path.entry] -= units
        for move in own:
            holds = traveller.pooled or move.load >= load[move.edge]
            _variable(cells.model, move).value = units = int(flow[move.edge]) if holds else 0
            flow[move.edge] -= units


def _read_plan(
    expansion: Expansion, graph: RiskGraph, travellers: list[Traveller], moves: list[list[_Move]], model: Any
) -> Plan:
    paths = []
    for traveller, own in zip(travellers, moves, strict=True):
        links = [(graph.tail[m.edge], graph.head[m.edge], whole(_variable(model, m))) for m in own]
        supply = {entry: (graph.origins[entry], units) for entry, units in traveller.units.items()}
        for entry, units, path in follow(links, supply, graph.sink):
            paths.append((entry, units, graph.edges[[own[number].edge for number in path]]))
    if (graph.origins < 0).any():
        raise unsolved()
    return expansion.plan(paths)
