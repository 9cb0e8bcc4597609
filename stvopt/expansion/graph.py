"""The time expansion of an evacuation with fixed travel times."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from stvopt.expansion.following import follow
from stvopt.expansion.rules import check_size
from stvopt.expansion.unrolling import CLOSED, Timetable, layout, list_edges, list_entering, mark_useful
from stvopt.expansion.unrolling import NO_ARC as NO_ARC
from stvopt.expansion.unrolling import NO_VERTEX as NO_VERTEX
from stvopt.network.instance import MAX_UNITS, Instance
from stvopt.problems.requirements import require_fixed
from stvopt.results.plan import Plan, Route
from stvopt.runtime.arrays import Bools, Floats, Ints, owners
from stvopt.runtime.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Expansion:
    """A graph whose paths from a supply's vertex to ``sink`` are just the valid routes.

    A vertex is a node at a step, and only those that lie on some route exist. They are numbered by step, and
    every edge leads to a later vertex unless the graph is ``cyclic``: cycles of arcs that take no time then
    form short runs of vertices within a step. The last vertex, ``sink``, stands for every sink at every step.
    Just before it come the ``shelters``: a vertex for each sink with a limit, whose one edge holds the limit.
    Where its own supply may wait more freely than others, a source has a second vertex a step, its lobby.

    An edge is a cell (``arc`` entered at ``step``) or, where ``arc`` is NO_ARC, a step of waiting, the door
    out of a lobby, or a shelter's edge (at step 0, of no duration). Edges are sorted by tail: vertex v has
    ``out_ptr[v]:out_ptr[v + 1]``, and is entered by ``in_edges[in_ptr[v]:in_ptr[v + 1]]``. ``capacity`` is
    the largest that a cell can have, or a node's limit, and ``period`` a cell's period of capacity (-1 with
    no arc). ``origins`` holds the vertex of each entry of the supply: ``sink`` or a shelter for one that
    starts safe, NO_VERTEX for one with no route.
    """

    instance: Instance
    deadline: int
    vertex_node: Ints
    vertex_step: Ints
    out_ptr: Ints
    in_ptr: Ints
    in_edges: Ints
    tail: Ints
    head: Ints
    arc: Ints
    step: Ints
    duration: Ints
    period: Ints
    capacity: Ints
    origins: Ints
    units: Ints
    shelters: int = field(default=0, kw_only=True)
    cyclic: bool = field(default=False, kw_only=True)

    @property
    def sink(self) -> int:
        return len(self.vertex_node) - 1

    @property
    def first_safe(self) -> int:
        """Units are safe at this vertex and all later ones: the shelters and ``sink``."""
        return self.sink - self.shelters

    @property
    def arrives(self) -> Bools:
        """Whether each edge brings units to safety, which is at ``step + duration``."""
        return (self.head >= self.first_safe) & (self.tail < self.first_safe)

    def arrival_prices(self, by_step: Floats) -> tuple[Floats, float]:
        """Each edge's price if units pay by their step of arrival, and what those that start safe pay."""
        prices = np.where(self.arrives, by_step[self.step + self.duration], 0.0)
        safe = (self.instance.supply[entry] for entry in np.flatnonzero(self.origins >= self.first_safe))
        return prices, float(sum(entry.units * by_step[entry.step] for entry in safe))

    def plan(self, paths: Iterable[tuple[int, int, Sequence[int] | Ints]]) -> Plan:
        """The plan for paths given as (index into the supply, units, edges); equal paths merge."""
        merged: dict[tuple[int, tuple[int, ...]], int] = {}
        for entry, units, edges in paths:
            key = int(entry), tuple(np.asarray(edges, dtype=np.int64).tolist())
            merged[key] = merged.get(key, 0) + int(units)
        return Plan(
            self.route(entry, units, path) for (entry, path), units in sorted(merged.items()) if units
        )

    def route(self, entry: int, units: int, path: Sequence[int] | Ints) -> Route:
        """The route along a path's cells. It has ``depart`` only if it waits."""
        edges = np.asarray(path, dtype=np.int64)
        cells = edges[self.arc[edges] != NO_ARC]
        source, release, _ = self.instance.supply[entry]
        arcs = map(self.instance.arcs.__getitem__, self.arc[cells].tolist())
        steps = self.step[cells].tolist()
        waits = steps and steps[-1] > release + self.duration[cells[:-1]].sum()
        return Route(source, release, units, arcs, steps if waits else None)

    def paths(self, plan: Plan) -> list[tuple[int, int, list[int]]]:
        """The inverse of `plan`. A route that is not a path of the expansion is an `InputError`."""
        entries = {(entry.node, entry.step): index for index, entry in enumerate(self.instance.supply)}
        paths = []
        for number, route in enumerate(plan, 1):
            entry = entries.get((route.source, route.release))
            edges = None if entry is None else self._follow(int(self.origins[entry]), route)
            if entry is None or edges is None:
                raise InputError(f"route {number} of the plan is not valid; stvopt verify says why.")
            paths.append((entry, route.units, edges))
        return paths

    def _follow(self, vertex: int, route: Route) -> list[int] | None:
        indices = self.instance.arc_indices
        arcs = np.array([indices.get(arc, NO_ARC) for arc in route.arcs], dtype=np.int64)
        departs = np.zeros_like(arcs) if route.depart is None else np.array(route.depart, dtype=np.int64)
        # Beside its arcs, a path has a wait for each step at most, a door and a shelter's edge.
        edges = np.empty(len(arcs) + self.deadline + 3, dtype=np.int64)
        graph = self.out_ptr, self.head, self.arc, self.duration, self.vertex_step, self.first_safe
        count = follow(*graph, vertex, arcs, departs, edges)
        return None if count < 0 else edges[:count].tolist()


def expand(instance: Instance) -> Expansion:
    """The expansion up to the instance's deadline, built once for each instance."""
    if instance.deadline is not None:
        check_size(instance, instance.deadline)
    return instance._derived(_to_own_deadline)


def _to_own_deadline(instance: Instance) -> Expansion:
    if instance.deadline is None:
        raise InputError('this needs a deadline; add "deadline" to the instance or pass --deadline.')
    return expand_until(instance, instance.deadline)


def expand_until(instance: Instance, deadline: int, open_ended: bool = False) -> Expansion:
    """The expansion up to ``deadline``.

    An ``open_ended`` one has one more step, which stands for all later ones: there, every arc that ever opens
    again takes no time and admits everyone. That relaxation lets a finite graph prove that no deadline works.
    """
    require_fixed(instance, "time", "this method", "Use --method nga, or auto, which picks a method.")
    check_size(instance, deadline)
    last = deadline + open_ended
    timetable = _timetable(instance, deadline, open_ended)
    static = layout(instance, (timetable.times == 0).any(axis=0))
    starts = static.start[[instance.node_index(entry.node) for entry in instance.supply]]
    releases = np.minimum([entry.step for entry in instance.supply], deadline + 1).astype(np.int64)
    on_time = releases <= last

    limits = instance.shelter_limits[static.node]
    safe = instance.is_sink[static.node] & (limits > 0)
    reached, useful = np.zeros((2, last + 1, len(static.node)), dtype=np.bool_)
    reached[releases[on_time], starts[on_time]] = True
    edges = mark_useful(static, timetable.times, safe, reached, useful)
    vertex_step, vertex_place = np.nonzero(useful)
    shelters = np.flatnonzero(safe & (limits < np.inf))
    timed, sink = len(vertex_step), len(vertex_step) + len(shelters)
    vertex_of = np.full(useful.shape, NO_VERTEX)
    vertex_of[useful], vertex_of[:, safe] = np.arange(timed), sink
    vertex_of[:, shelters] = np.arange(timed, sink)

    out_ptr, table = np.zeros(sink + 2, dtype=np.int64), np.zeros((7, edges + len(shelters)), dtype=np.int64)
    list_edges(static, timetable, vertex_of, out_ptr, table)
    tail, head, arc, step, duration, period, capacity = table
    out_ptr[timed:] = np.minimum(edges + np.arange(len(shelters) + 2), len(tail))
    tail[edges:], head[edges:], capacity[edges:] = np.arange(timed, sink), sink, limits[shelters]
    arc[edges:], period[edges:] = NO_ARC, -1
    in_ptr, in_edges = np.zeros(sink + 3, dtype=np.int64), np.empty(len(tail), dtype=np.int64)
    list_entering(head, in_ptr, in_edges)
    return Expansion(
        instance=instance,
        deadline=deadline,
        vertex_node=np.concatenate([static.node[vertex_place], static.node[shelters], [-1]]),
        vertex_step=np.append(vertex_step, np.full(len(shelters) + 1, deadline + 1)),
        out_ptr=out_ptr,
        in_ptr=in_ptr[:-1],
        in_edges=in_edges,
        tail=tail,
        head=head,
        arc=arc,
        step=step,
        duration=duration,
        period=period,
        capacity=capacity,
        origins=np.where(on_time, vertex_of[np.minimum(releases, last), starts], NO_VERTEX),
        units=np.array([entry.units for entry in instance.supply], dtype=np.int64),
        shelters=len(shelters),
        cyclic=bool((static.back_from >= np.arange(len(static.node))).any() and (head <= tail).any()),
    )


def _timetable(instance: Instance, deadline: int, open_ended: bool) -> Timetable:
    capacity = instance.capacity_until(deadline)
    steps = (
        deadline + 1
        if open_ended
        else min(deadline, max(instance.time.last_change, capacity.last_change)) + 1
    )
    periods = capacity.period_table(steps)
    largest = np.minimum(capacity.values[capacity.period_ptr[1:] - 1], MAX_UNITS).astype(np.int64)
    times = np.minimum(instance.time.values, deadline + 1).astype(np.int64)[instance.time.period_table(steps)]
    if open_ended:
        times = np.minimum(times, np.arange(steps, 0, -1)[:, None])
    times[largest[periods] == 0] = CLOSED
    if not open_ended:
        return Timetable(times, periods, largest)
    ends = np.append(capacity.starts[1:], 0)
    later = np.full(len(instance.arcs), CLOSED)
    later[owners(capacity.arc_ptr)[((ends == 0) | (ends > deadline + 1)) & (largest > 0)]] = 0
    unlimited = np.full(len(later), len(largest))
    return Timetable(
        np.vstack([times, later]), np.vstack([periods, unlimited]), np.append(largest, MAX_UNITS)
    )
