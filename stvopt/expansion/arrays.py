"""The time expansion as plain arrays, for a user's own flow code."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from stvopt.expansion.decomposition import split
from stvopt.expansion.graph import NO_ARC, NO_VERTEX, Expansion, expand
from stvopt.network.instance import Instance
from stvopt.problems.objectives import MAKESPAN
from stvopt.problems.requirements import require_fixed, require_flow
from stvopt.results.plan import Plan
from stvopt.runtime.arrays import Floats, Ints, frozen
from stvopt.runtime.errors import InputError

_NOISE = 1e-6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TimeExpansion:
    """A static network whose whole flows are the valid plans. `time_expansion` makes one.

    A vertex is a node at a step, and only those on some route exist. The waiting rule, the deadline and the
    nodes' capacities are all in the graph. The arrays are read-only.

    Attributes
    ----------
    tail, head, capacity
        By edge, in order of ``tail``. A random capacity is at its largest, and an unlimited one is 10**9.
        Unless arcs that take no time form a cycle, ``tail < head``.
    arc, step
        By edge: the position in ``instance.arcs`` of the arc that is entered, and the step. ``arc`` is -1 on
        an edge that waits a step, sets out from a source, or holds a shelter's limit.
    duration
        By edge, its steps. ``flow @ duration`` is the total time.
    criteria
        By name, each edge's mean price for a unit.
    out_ptr
        The edges ``out_ptr[v]:out_ptr[v + 1]`` leave vertex v.
    supply
        By vertex, the flow out less the flow in. It sums to 0, and only ``sink`` has less than 0.
    vertex_node, vertex_step
        By vertex: the position in ``instance.nodes``, and the step. A source may have a second vertex a step,
        for units that have not set out. A shelter with a limit has one vertex, at step deadline + 1.
    sink
        The last vertex, which stands for every sink at every step. Its node is -1.
    """

    tail: Ints
    head: Ints
    capacity: Ints
    arc: Ints
    step: Ints
    duration: Ints
    criteria: Mapping[str, Floats]
    out_ptr: Ints
    supply: Ints
    vertex_node: Ints
    vertex_step: Ints
    sink: int
    _graph: Expansion = field(repr=False)

    def plan(self, flow: ArrayLike) -> Plan:
        """Split a whole flow into routes. Flow that only goes round a cycle is left out.

        Parameters
        ----------
        flow
            The units on each edge: whole to within 1e-6, within ``capacity``, and meeting ``supply``.

        Returns
        -------
        Plan
            A plan with the same load on every arc at every step.

        Examples
        --------
        >>> door = stvopt.Builder().add_arc("A", "B", 1).add_supply("A", 2).add_sink("B").build(deadline=1)
        >>> stvopt.time_expansion(door).plan([2]).routes
        (Route(source='A', release=0, units=2, arcs=('A-B',), depart=None),)
        """
        given = self._checked(flow)
        whole = np.rint(given)
        if (bad := np.abs(given - whole) > _NOISE).any():
            raise InputError(
                f"edge {bad.argmax()} carries {given[bad.argmax()]:g}, and a plan moves whole units. "
                "stvopt.verify takes the arc_flows of a fractional flow."
            )
        if (bad := whole > self.capacity).any():
            edge = bad.argmax()
            raise InputError(
                f"edge {edge} carries {whole[edge]:.0f}, and its capacity is {self.capacity[edge]}."
            )
        size = len(self.supply)
        sent = np.bincount(self.tail, whole, size) - np.bincount(self.head, whole, size)
        if (bad := sent != self.supply)[:-1].any():
            vertex = bad.argmax()
            raise InputError(
                f"vertex {vertex} (node {self._graph.instance.nodes[self.vertex_node[vertex]]!r}, step "
                f"{self.vertex_step[vertex]}): the flow out less the flow in is {sent[vertex]:.0f}, and its "
                f"supply is {self.supply[vertex]}."
            )
        return self._graph.plan(split(self._graph, whole.astype(np.int64))[0])

    def arc_flows(self, flow: ArrayLike) -> dict[tuple[str, int], float]:
        """A flow, whole or not, in the form that `verify` takes.

        Parameters
        ----------
        flow
            The units on each edge.

        Returns
        -------
        dict[tuple[str, int], float]
            The units that enter each arc in each step, by arc id and step, without the zeros.

        Examples
        --------
        >>> door = stvopt.Builder().add_arc("A", "B", 1).add_supply("A", 2).add_sink("B").build(deadline=1)
        >>> stvopt.time_expansion(door).arc_flows([2])
        {('A-B', 0): 2.0}
        """
        given, names = self._checked(flow), self._graph.instance.arcs
        used = np.flatnonzero((given > 0) & (self.arc != NO_ARC))
        return {(names[self.arc[edge]], int(self.step[edge])): float(given[edge]) for edge in used}

    def _checked(self, flow: ArrayLike) -> Floats:
        try:
            given = np.asarray(flow, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError("the flow is no array of numbers; give one number for each edge.") from None
        if given.shape != self.tail.shape:
            raise InputError(
                f"the flow has the shape {given.shape}; give {len(self.tail)} numbers, one an edge."
            )
        if (bad := ~np.isfinite(given) | (given < -_NOISE)).any():
            raise InputError(
                f"edge {bad.argmax()} carries {given[bad.argmax()]:g}; give a finite flow, 0 or more."
            )
        return given

    def __repr__(self) -> str:
        return f"TimeExpansion({len(self.supply):,} vertices, {len(self.tail):,} edges)"


def time_expansion(instance: Instance) -> TimeExpansion:
    """An evacuation as a static network in arrays, as minimum-cost flow codes take it.

    Parameters
    ----------
    instance
        The network, with fixed travel times, its supply, sinks and a deadline. A supply that has no route to
        a sink in time is an `InputError`, since the graph has no vertex for it.

    Returns
    -------
    TimeExpansion
        The arrays. Its `TimeExpansion.plan` is the way back from a flow on the edges.

    Examples
    --------
    >>> graph = stvopt.time_expansion(stvopt.read("min-cost"))
    >>> int(graph.supply[graph.sink]), list(graph.criteria)
    (-10, ['cost'])
    """
    require_flow(instance, MAKESPAN)
    require_fixed(
        instance, "time", "a time expansion", "Use stvopt.Evaluator to value plans on this network."
    )
    graph = expand(instance)
    if (lost := graph.origins == NO_VERTEX).any():
        node, step, _ = instance.supply[lost.argmax()]
        raise InputError(
            f"node {node!r}, step {step}: its supply has no route to a sink by the deadline, so no plan is "
            "valid. stvopt.flow says which deadline or waiting rule would work."
        )
    supply = np.bincount(graph.origins, graph.units, graph.sink + 1).astype(np.int64)
    supply[graph.sink] -= instance.total_units
    criteria = {}
    for name, table in instance.criteria.items():
        steps = min(graph.deadline, table.last_change) + 1
        periods = table.period_table(steps)[np.minimum(graph.step, steps - 1), graph.arc]
        criteria[name] = frozen(np.where(graph.arc == NO_ARC, 0.0, table.means[periods]), np.float64)
    shared = ("tail", "head", "capacity", "arc", "step", "duration", "out_ptr", "vertex_node", "vertex_step")
    return TimeExpansion(
        **{name: frozen(getattr(graph, name), np.int64) for name in shared},
        criteria=MappingProxyType(criteria),
        supply=frozen(supply, np.int64),
        sink=graph.sink,
        _graph=graph,
    )
