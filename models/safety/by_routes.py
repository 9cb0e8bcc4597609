"""The max-min formulation that lists routes.

- ``route[r]``: a parameter, the `Route` of one unit that has the number r.
- ``units[r]``: units on the route. The binary ``used[r]`` is 1 if it has any, by ``only_if_used[r]``.
- ``shipped[node, step]``: each entry of the supply takes its routes.
- ``route_risk[r]``: ``worst`` is at least the risk of a used route, at its cells' levels.
"""

from bisect import bisect
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from stvopt.expansion.graph import Expansion
from stvopt.expansion.risk_graph import CLEARANCE, ROUNDING, Path, RiskGraph
from stvopt.models.backend.algebra import total, weighted
from stvopt.models.backend.plans import attach_reader
from stvopt.models.safety.cells import CellLevels, Worst, unsolved, whole
from stvopt.results.plan import Plan

Listed = list[tuple[int, tuple[int, ...]]]


def listed(graph: RiskGraph, limit: float, most: int) -> Listed | None:
    """Every (entry, edges) on which one unit alone is within the limit; None if there are over ``most``.

    No route goes round a cycle that takes no time. A walk that such a rule strands counts toward ``most``.
    """
    tail, cyclic = graph.tail.tolist(), graph.cyclic
    out_ptr, head, risks = graph.out_ptr.tolist(), graph.head.tolist(), graph.least_risks.tolist()
    ahead, limit = graph.to_sink(graph.least_risks).tolist(), limit * (1 + ROUNDING)
    routes: Listed = []
    for entry, origin in enumerate(graph.origins.tolist()):
        stack: list[tuple[int, float, tuple[int, ...]]] = [(origin, 0.0, ())] if origin >= 0 else []
        while stack:
            vertex, risk, edges = stack.pop()
            if vertex == graph.sink:
                routes.append((entry, edges))
            elif cyclic and any(tail[edge] == vertex for edge in edges):
                most -= 1
                continue
            if len(routes) > most:
                return None
            for edge in range(out_ptr[vertex], out_ptr[vertex + 1]):
                if risk + risks[edge] + ahead[head[edge]] <= limit:
                    stack.append((head[edge], risk + risks[edge], (*edges, edge)))
    return routes


def add(cells: CellLevels, worst: Worst, routes: Listed, start: list[Path] | None) -> None:
    graph, expansion, model = cells.graph, cells.expansion, cells.model
    numbers, loads, supply = list(range(len(routes))), cells.loads, graph.units.tolist()
    tolerated = _tolerated(cells, worst, routes)
    tops = [min([supply[routes[r][0]], *map(loads.__getitem__, tolerated[r])]) for r in numbers]
    units = cells.variables("units", "Units on a route", numbers, tops, pyo.NonNegativeIntegers)
    used = cells.variables("used", "1 if a route has units", numbers, [1] * len(routes), pyo.Binary)
    paths: list[Path] = []
    by_entry: list[list[Any]] = [[] for _ in supply]
    described = {}
    for number, (entry, edges) in enumerate(routes):
        paths.append(Path(entry, 1, graph.edges[list(edges)]))
        described[number] = expansion.route(*paths[-1])
        by_entry[entry].append(units[number])
        for edge, top in zip(edges, tolerated[number], strict=True):
            cells.take(edge, units[number], top)
    model.route = pyo.Param(numbers, initialize=described, within=pyo.Any, doc="The route of each number")

    keys = [entry[:2] for entry in expansion.instance.supply]
    rows = (total(own) == wanted for own, wanted in zip(by_entry, supply, strict=True))
    cells.rows("shipped", "Each entry of the supply takes its routes", keys, rows)
    rows = (weighted([1, -tops[r]], [units[r], used[r]]) <= 0 for r in numbers)
    cells.rows("only_if_used", "Only a used route has units", numbers, rows)
    _add_risks(cells, worst, routes, tolerated, used)
    if start is not None:
        given = {(path.entry, path.edges.tobytes()): path.units for path in start}
        for path, count, flag in zip(paths, units, used, strict=True):
            count.value = given.get((path.entry, path.edges.tobytes()), 0)
            flag.value = min(1, count.value)
    attach_reader(model, partial(_read_plan, expansion, paths))


def _tolerated(cells: CellLevels, worst: Worst, routes: Listed) -> list[list[int]]:
    """For each edge of each route, the highest level that keeps the route within the ceiling."""
    ptr, risks = cells.level_ptr, cells.graph.risks.tolist()
    tolerated = []
    for _, edges in routes:
        spare = worst.ceiling * CLEARANCE - sum(risks[ptr[edge]] for edge in edges)
        tolerated.append([bisect(risks, risks[ptr[e]] + spare, ptr[e] + 1, ptr[e + 1]) - 1 for e in edges])
    return tolerated


def _add_risks(
    cells: CellLevels, worst: Worst, routes: Listed, tolerated: list[list[int]], used: list[Any]
) -> None:
    ptr, floor = cells.level_ptr, worst.scale * worst.floor
    scaled = worst.scale * cells.graph.risks
    risks, rises = scaled.tolist(), np.diff(scaled, prepend=0.0).tolist()

    def row(edges: tuple[int, ...], tops: list[int], flag: Any) -> Any:
        levels = [level for e, top in zip(edges, tops, strict=True) for level in range(ptr[e] + 1, top + 1)]
        steps = [rises[level] for level in levels]
        # An unused route, even with every cell at its top, then asks for no more than the floor.
        # Any larger weight does that too, and one of mere rounding would leave the tested range.
        alone = sum(risks[ptr[edge]] for edge in edges)
        freeing = max(alone + sum(steps) - floor, 1.0)
        terms = [flag, *map(cells.above.__getitem__, levels), cells.model.worst]
        return weighted([freeing, *steps, -1.0], terms) <= freeing - alone

    rows = map(row, (edges for _, edges in routes), tolerated, used)
    cells.rows("route_risk", "No used route is riskier than the worst", range(len(routes)), rows)


def _read_plan(expansion: Expansion, paths: list[Path], model: Any) -> Plan:
    chosen = [path._replace(units=whole(model.units[number])) for number, path in enumerate(paths)]
    if sum(path.units for path in chosen) != expansion.units.sum():
        raise unsolved()
    return expansion.plan(chosen)
