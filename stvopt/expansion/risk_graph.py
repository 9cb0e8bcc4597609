"""An expansion with its steps of risk, cut down to what a route of limited risk can use.

Risk is -ln of a probability, so it adds up along a route. A plan's safety is exp(-its worst route's risk).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stvopt.expansion import sweeps
from stvopt.expansion.graph import Expansion
from stvopt.expansion.risk_levels import risk_levels
from stvopt.network.instance import MAX_UNITS
from stvopt.results.plan import Plan
from stvopt.runtime.arrays import Bools, Floats, Ints, offsets, owners
from stvopt.runtime.errors import InputError

# Sums of the same risks in two orders differ by less than this share.
ROUNDING = 1e-13
# A limit this much above a route's risk keeps the route, however long it is and however its sum is rounded.
CLEARANCE = 1 + 1e-9


class Path(NamedTuple):
    """``units`` of an entry of the supply on some edges, numbered as in the expansion."""

    entry: int
    units: int
    edges: Ints


class RiskGraph(NamedTuple):
    """Part of an expansion, renumbered in the same order; ``vertices`` and ``edges`` give the old numbers.

    Edge e has one or more levels, ``level_ptr[e]:level_ptr[e + 1]``, whose ``loads`` rise from 1 or more.
    Every unit on it meets the ``risks`` of the first level that holds its load. A wait or a shelter has one
    level, of no risk. An entry of the supply with no route has the origin -1. Arcs that take no time may form
    cycles, but no path goes round one.
    """

    out_ptr: Ints
    tail: Ints
    head: Ints
    duration: Ints
    level_ptr: Ints
    loads: Ints
    risks: Floats
    origins: Ints
    units: Ints
    vertices: Ints
    edges: Ints

    @property
    def sink(self) -> int:
        return len(self.vertices) - 1

    @property
    def cyclic(self) -> bool:
        return bool((self.head <= self.tail).any())

    @property
    def capacity(self) -> Ints:
        return self.loads[self.level_ptr[1:] - 1]

    @property
    def least_risks(self) -> Floats:
        """Each edge's risk for one unit."""
        return self.risks[self.level_ptr[:-1]]

    def to_sink(self, costs: Floats) -> Floats:
        """The least cost from each vertex to the sink, and a last entry, infinite, for the origin -1."""
        return sweeps.to_sink(self.out_ptr, self.head, costs)

    def from_supply(self, costs: Floats) -> Floats:
        """The least cost to each vertex from any supply."""
        least = np.full(self.sink + 2, np.inf)
        least[self.origins[self.units > 0]] = 0.0
        return sweeps.onward(self.tail, self.head, costs, least)

    def risk_alone(self) -> float:
        """The worst of the entries' best routes, each for one unit alone: no plan has less risk."""
        return float(self.to_sink(self.least_risks)[self.origins[self.origins >= 0]].max(initial=0.0))

    def worst_risks(self) -> Floats:
        """No route of an entry meets more risk than this, at any loads."""
        return -self.to_sink(-self.risks[self.level_ptr[1:] - 1])[self.origins]

    def only(self, entries: Iterable[int]) -> "RiskGraph":
        """The same network with only some entries of the supply; the others have no units."""
        kept = np.isin(np.arange(len(self.units)), list(entries))
        return self._replace(units=self.units * kept, origins=np.where(kept, self.origins, self.sink))

    def within(self, limit: float, crowd: int | None = None) -> "RiskGraph":
        """Without the loads that no route of at most this risk can meet, even if alone on its other cells.

        No load is above ``crowd``, by default all of this graph's units.
        """
        crowd = crowd or int(self.units.sum())
        least, owner = self.least_risks, owners(self.level_ptr)
        around = self.from_supply(least)[self.tail] + self.to_sink(least)[self.head]
        through = around[owner] + self.risks
        below = np.where(np.diff(owner, prepend=-1), 0, np.roll(self.loads, 1))
        usable = np.isfinite(through) & (through <= limit * (1 + ROUNDING))
        return self._with_levels(usable & (below < crowd), crowd)

    def _with_levels(self, kept: Bools, crowd: int) -> "RiskGraph":
        counts = np.diff(offsets(kept)[self.level_ptr])
        edges = np.flatnonzero(counts)
        alive = np.zeros(self.sink + 2, dtype=np.bool_)
        alive[self.tail[edges]] = alive[self.head[edges]] = alive[self.sink] = True
        number = np.where(alive, np.cumsum(alive) - 1, -1)
        tail = number[self.tail[edges]]
        return RiskGraph(
            out_ptr=offsets(np.bincount(tail, minlength=alive.sum())),
            tail=tail,
            head=number[self.head[edges]],
            duration=self.duration[edges],
            level_ptr=offsets(counts[edges]),
            loads=np.minimum(self.loads[kept], crowd),
            risks=self.risks[kept],
            origins=number[self.origins],
            units=self.units,
            vertices=self.vertices[alive[:-1]],
            edges=self.edges[edges],
        )

    def safe_paths(self) -> list[Path]:
        """The empty paths of the entries that start in a sink with no limit."""
        entries = np.flatnonzero(self.origins == self.sink).tolist()
        return [Path(entry, int(self.units[entry]), self.edges[:0]) for entry in entries]

    def loads_of(self, paths: list[Path]) -> Ints:
        """The units that some paths put on each edge. They must lie in this graph."""
        load = np.zeros(len(self.edges), dtype=np.int64)
        for path in paths:
            load[np.searchsorted(self.edges, path.edges)] += path.units
        return load

    def levels_at(self, edges: Ints, loads: Ints) -> Ints:
        """The level that holds each load, or the edge's last if none does."""
        levels, last = self.level_ptr[edges], self.level_ptr[edges + 1] - 1
        while (short := (self.loads[levels] < loads) & (levels < last)).any():
            levels = levels + short
        return levels

    def route_risks(self, paths: list[Path]) -> Floats:
        """Each path's risk under the load of them all; infinite where it is over capacity."""
        lengths = [len(path.edges) for path in paths]
        steps = np.concatenate([self.edges[:0], *(path.edges for path in paths)])
        used, inverse = np.unique(np.searchsorted(self.edges, steps), return_inverse=True)
        loads = np.bincount(inverse, np.repeat([path.units for path in paths], lengths)).astype(np.int64)
        levels = self.levels_at(used, loads)
        risks = np.where(self.loads[levels] < loads, np.inf, self.risks[levels])
        sums = np.bincount(owners(offsets(lengths)), risks[inverse], minlength=len(paths))
        return sums.astype(np.float64)


def risk_graph(expansion: Expansion) -> RiskGraph:
    """The whole expansion, with the same numbers."""
    ptr, loads, risks = risk_levels(expansion.instance)
    # Capacities of 0, and fractions with the same whole part, give levels that hold nobody.
    holds = loads > np.where(np.diff(owners(ptr), prepend=-1), 0, np.roll(loads, 1))
    ptr, loads, risks = offsets(holds)[ptr], np.append(loads[holds], MAX_UNITS), np.append(risks[holds], 0.0)
    # The period -1 of an edge with no arc picks the appended level, which is free and holds the edge's limit.
    first, end = ptr[expansion.period], np.append(ptr[1:], len(loads))[expansion.period]
    level_ptr = offsets(end - first)
    levels = np.arange(level_ptr[-1]) + np.repeat(first - level_ptr[:-1], end - first)
    return RiskGraph(
        out_ptr=expansion.out_ptr,
        tail=expansion.tail,
        head=expansion.head,
        duration=expansion.duration,
        level_ptr=level_ptr,
        loads=np.minimum(loads[levels], np.repeat(expansion.capacity, end - first)),
        risks=risks[levels],
        origins=expansion.origins,
        units=expansion.units,
        vertices=np.arange(expansion.sink + 1),
        edges=np.arange(len(expansion.arc)),
    )


def as_paths(paths: Iterable[tuple[int, int, Iterable[int]]]) -> list[Path]:
    """Paths from (entry, units, edges), with equal ones merged and empty ones dropped."""
    merged: dict[tuple[int, bytes], int] = {}
    for entry, units, edges in paths:
        key = int(entry), np.asarray(edges, dtype=np.int64).tobytes()
        merged[key] = merged.get(key, 0) + int(units)
    return [Path(entry, n, np.frombuffer(edges, dtype=np.int64)) for (entry, edges), n in merged.items() if n]


def checked_paths(expansion: Expansion, plan: Plan) -> list[Path]:
    """The paths of a valid plan, without loops that take no time. Any other plan is an `InputError`."""
    paths = as_paths(expansion.paths(plan))
    shipped = np.zeros_like(expansion.units)
    load = np.zeros_like(expansion.capacity)
    for entry, units, edges in paths:
        shipped[entry] += units
        np.add.at(load, edges, units)
    if (shipped != expansion.units).any() or (load > expansion.capacity).any():
        raise InputError("the starting plan is not valid; stvopt verify says why.")
    if not expansion.cyclic:
        return paths
    return as_paths((entry, units, without_cycles(expansion.tail, edges)) for entry, units, edges in paths)


def without_cycles(tail: Ints, edges: Ints) -> Ints:
    """A walk's edges, less those between two visits to a vertex."""
    vertices, kept, position = tail[edges].tolist(), [], 0
    last_visit = {vertex: position for position, vertex in enumerate(vertices)}
    while position < len(vertices):
        position = last_visit[vertices[position]]
        kept.append(position)
        position += 1
    return edges[kept]
