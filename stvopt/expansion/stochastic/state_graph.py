"""The time expansion of one state, or of a set of states at their best, with queues and late units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stvopt.expansion import sweeps
from stvopt.expansion.graph import NO_ARC, NO_VERTEX, Expansion
from stvopt.expansion.rules import waiting_places
from stvopt.expansion.stochastic.problem import Distributions, StochasticProblem
from stvopt.expansion.stochastic.reach import Reach, reach
from stvopt.runtime.arrays import Bools, Floats, Ints, grouped, offsets, owners
from stvopt.runtime.jit import kernel

ENTER, QUEUE, JOIN, WAIT, LEAVE = range(5)


@dataclass(frozen=True, eq=False, repr=False)
class StateGraph(Expansion):
    """An expansion with, before each cell that a queue can touch, one more vertex: its gate.

    An edge's ``kind`` is ENTER (a cell, one edge for each outcome of time that is still possible), QUEUE
    (blocked at a cell until the next step), JOIN (from a node to a gate), WAIT or LEAVE (as the rule allows).
    ``least`` is the smallest capacity of the edge's cell. A unit pays ``price``; on an edge to the sink that
    includes its ``arrival`` (0 elsewhere). Supply that starts at the sink costs ``settled`` in all, and
    arrives by ``settled_by``.
    """

    kind: Ints
    least: Ints
    price: Floats
    arrival: Ints
    settled: float
    settled_by: int

    def entering(self, flow: Ints) -> Ints:
        """For each edge, the units that enter its cell."""
        cell = np.where(self.arc == NO_ARC, 0, 1 + self.step * len(self.instance.arcs) + self.arc)
        return np.bincount(cell, flow * (self.kind == ENTER)).astype(np.int64)[cell]

    def cost_ahead(self) -> Floats:
        """The least that a unit pays from each vertex on."""
        return sweeps.to_sink(self.out_ptr, self.head, self.price)

    def last_arrival(self, flow: Ints) -> int:
        return int(self.arrival[flow > 0].max(initial=self.settled_by))

    def obeys_queues(self, flow: Ints) -> bool:
        """Whether units queue only behind cells that can be full."""
        return not ((self.kind == QUEUE) & (flow > 0) & (self.entering(flow) < self.least)).any()


def state_graph(problem: StochasticProblem, time: Distributions, capacity: Distributions) -> StateGraph:
    """The graph in which each cell may take any outcome of these distributions."""
    layout = _Layout(problem, reach(problem, time, capacity))
    layout.add_cells(time, capacity)
    layout.add_waits()
    return layout.finished()


class _Layout:
    """Collects edges between numbered places: in each step the lobbies, the nodes and the gates."""

    def __init__(self, problem: StochasticProblem, within: Reach) -> None:
        self.problem, self.network, self.open, self.demand = problem, problem.network, *within
        self.nodes, self.late = len(problem.instance.nodes), problem.deadline + 1
        self.width = 2 * self.nodes + len(self.network.tails)
        self.sink = self.late * self.width
        self.parts: list[dict[str, Any]] = []

    def _add(self, kind: int, step: Ints, tail: Ints, **columns: Any) -> None:
        edges: dict[str, Any] = {"kind": kind, "step": step, "tail": step * self.width + tail}
        edges |= {"arc": NO_ARC, "duration": 0, "least": 0, "price": 0.0, "arrival": 0}
        edges |= {"capacity": self.problem.instance.total_units} | columns
        kept = np.broadcast_to((edges["head"] != NO_VERTEX) & (edges["capacity"] > 0), step.shape)
        self.parts.append({name: np.broadcast_to(edges[name], step.shape)[kept] for name in edges})

    def _onward(self, step: Ints, node: Ints, place: Ints, goes_on: Bools, owed: Floats) -> dict[str, Any]:
        """Where units bound for a place end up: there, safe, or late where lateness is allowed."""
        network = self.network
        safe = network.is_sink[node] & (step < self.late)
        ends = safe | ~goes_on
        arrival = np.where(safe, step, self.late) * ends
        end = self.sink if network.queueing else np.where(safe, self.sink, NO_VERTEX)
        price = np.where(ends, network.finish[arrival] + owed, 0.0)
        return {"head": np.where(ends, end, step * self.width + place), "arrival": arrival, "price": price}

    def _to_node(self, step: Ints, node: Ints) -> dict[str, Any]:
        return self._onward(step, node, self.nodes + node, self.open[step, node], self.network.owed[node])

    def add_cells(self, time: Distributions, capacity: Distributions) -> None:
        network, (step, arc) = self.network, np.nonzero(self.demand)
        demand, tail = self.demand[step, arc], network.tails[arc]
        least, most = (
            capacity.values[index] for index in (capacity.first[step, arc], capacity.end[step, arc] - 1)
        )
        gated = network.queueing and not network.waits_anywhere
        gate = 2 * self.nodes + arc
        blocks = (demand > least) & gated
        if gated:
            onward = self._onward(step + 1, tail, gate, self.open[step + 1, tail], network.owed_on[arc])
            spare = np.where(blocks, demand - least, 0)
            self._add(QUEUE, step, gate, arc=arc, duration=1, least=least, capacity=spare, **onward)
        blocked = np.zeros(self.demand.shape, dtype=np.bool_)
        blocked[step + 1, arc] = blocks
        has_gate = blocks | blocked[step, arc]
        head = np.where(has_gate, step * self.width + gate, NO_VERTEX)
        self._add(JOIN, step, self.nodes + tail, arc=arc, head=head)

        pointers = offsets(time.end[step, arc] - time.first[step, arc])
        cell = owners(pointers)
        outcome = time.first[step, arc][cell] + np.arange(len(cell)) - pointers[cell]
        distinct = (outcome == time.first[step, arc][cell]) | (
            time.values[outcome] > time.values[outcome - 1]
        )
        cell, outcome = cell[distinct], outcome[distinct]
        start, room = np.where(has_gate, gate, self.nodes + tail)[cell], np.minimum(most, demand)[cell]
        step, arc, duration = step[cell], arc[cell], time.values[outcome]
        onward = self._to_node(np.minimum(step + duration, self.late), network.heads[arc])
        onward["price"] += network.price[step, arc]
        cells = {"arc": arc, "duration": duration, "least": least[cell], "capacity": room}
        self._add(ENTER, step, start, **cells, **onward)

    def add_waits(self) -> None:
        network, waits = self.network, waiting_places(self.problem.instance)
        if network.waits_anywhere:
            step, node = np.nonzero(self.open[:-2] & waits.at_node)
            self._add(WAIT, step, self.nodes + node, duration=1, **self._to_node(step + 1, node))
        elif network.waits_at_source:
            step, node = np.nonzero(self._lobbies()[:-2] & waits.in_lobby)
            onward = self._onward(step + 1, node, node, self._lobbies()[step + 1, node], network.owed[node])
            self._add(WAIT, step, node, duration=1, **onward)
            door = np.where(self.open[step, node], step * self.width + self.nodes + node, NO_VERTEX)
            self._add(LEAVE, step, node, head=door)

    def _lobbies(self) -> Bools:
        return np.logical_or.accumulate(self.open[::-1], axis=0)[::-1]

    def finished(self) -> StateGraph:
        problem, network = self.problem, self.network
        step, node = problem.releases, problem.sources
        start = self._to_node(step, node)
        if network.waits_at_source:
            start = self._onward(step, node, node, self._lobbies()[step, node], network.owed[node])
        edges = {name: np.concatenate([part[name] for part in self.parts]) for name in self.parts[0]}
        reached = np.zeros(self.sink + 1, dtype=np.bool_)
        reached[start["head"][start["head"] != NO_VERTEX]] = reached[self.sink] = True
        order = np.argsort(edges["tail"], kind="stable")
        _mark_reached(edges["tail"][order], edges["head"][order], reached)
        kept = order[reached[edges["tail"][order]]]
        edges = {name: column[kept] for name, column in edges.items()}
        number, places = np.cumsum(reached) - 1, np.flatnonzero(reached)
        edges["tail"], edges["head"] = number[edges["tail"]], number[edges["head"]]
        in_ptr, in_edges = grouped(edges["head"], len(places))
        place_node = np.concatenate([np.arange(self.nodes), np.arange(self.nodes), network.tails])
        return StateGraph(
            instance=problem.instance,
            deadline=problem.deadline,
            vertex_node=place_node[places % self.width],
            vertex_step=places // self.width,
            out_ptr=offsets(np.bincount(edges["tail"], minlength=len(places))),
            in_ptr=in_ptr,
            in_edges=in_edges,
            period=np.full(len(kept), -1),
            origins=np.where(start["head"] == NO_VERTEX, NO_VERTEX, number[start["head"]]),
            units=problem.units,
            settled=float(start["price"] @ problem.units),
            settled_by=int(start["arrival"].max()),
            **edges,
        )


@kernel
def _mark_reached(tails: Ints, heads: Ints, reached: Bools) -> None:
    for edge in range(len(tails)):
        reached[heads[edge]] |= reached[tails[edge]]
