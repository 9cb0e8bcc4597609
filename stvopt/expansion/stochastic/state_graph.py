"""The time expansion of one state, or of a set of states at their best, with queues and late units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stvopt.expansion import sweeps
from stvopt.expansion.graph import NO_ARC, NO_VERTEX, Expansion
from stvopt.expansion.rules import waiting_places
from stvopt.expansion.stochastic.problem import Distributions, StochasticProblem
from stvopt.expansion.stochastic.reach import Reach, reach
from stvopt.expansion.stochastic.shelters import targets
from stvopt.runtime.arrays import Bools, Floats, Ints, grouped, offsets, owners
from stvopt.runtime.jit import kernel

ENTER, QUEUE, JOIN, WAIT, LEAVE, SHELTER = range(6)


@dataclass(frozen=True, eq=False, repr=False)
class StateGraph(Expansion):
    """An expansion with, before each cell that a queue can touch, one more vertex: its gate.

    An edge's ``kind`` is ENTER (a cell, one edge for each outcome of time that is still possible), QUEUE
    (blocked at a cell until the next step), JOIN (from a node to a gate), WAIT or LEAVE (as the rule allows),
    or SHELTER: where shelters have limits, late and lost units go on to one from a copy of their last node.
    ``least`` is the smallest capacity of the edge's cell. A unit pays ``price``; on the edge that settles its
    time, that includes its ``arrival`` (0 elsewhere). Supply whose time is settled from the start costs
    ``settled`` in all, and arrives by ``settled_by``.
    """

    kind: Ints
    least: Ints
    looped: Bools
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

    @property
    def needs_full(self) -> Bools:
        """The queues that only other units can cause. A unit can fill a looped cell by going round."""
        return np.asarray((self.kind == QUEUE) & (self.least > 0) & ~self.looped)

    def obeys_queues(self, flow: Ints, queues: Bools | None = None) -> bool:
        """Whether units queue only behind cells that can be full: on these edges, or else on all."""
        queues = self.kind == QUEUE if queues is None else queues
        return not (queues & (flow > 0) & (self.entering(flow) < self.least)).any()

    def ships_all(self, flow: Ints) -> bool:
        """Whether these whole numbers are a flow of the whole supply."""
        excess = np.zeros(self.sink + 1, dtype=np.int64)
        for vertices, units in ((self.origins, self.units), (self.head, flow), (self.tail, -flow)):
            np.add.at(excess, vertices, units)
        return bool(not excess[:-1].any() and ((flow >= 0) & (flow <= self.capacity)).all())


def state_graph(problem: StochasticProblem, time: Distributions, capacity: Distributions) -> StateGraph:
    """The graph in which each cell may take any outcome of these distributions."""
    layout = _Layout(problem, reach(problem, time, capacity))
    layout.add_cells(time, capacity)
    layout.add_waits()
    layout.add_shelters()
    return layout.finished()


class _Layout:
    """Collects edges between numbered places: in each step the lobbies, the nodes and the gates.

    In the step for late units, the lobbies are their copies of the nodes, and the nodes are the shelters.
    """

    def __init__(self, problem: StochasticProblem, within: Reach) -> None:
        self.problem, self.network, self.open, self.demand = problem, problem.network, *within
        self.nodes, self.late = len(problem.instance.nodes), problem.deadline + 1
        self.width = 2 * self.nodes + len(self.network.tails)
        self.sink, self.limited = (self.late + 1) * self.width, np.isfinite(problem.limits)
        # Lost units stay out of the graph unless they need a shelter. Then each pays 1, and the safe nothing.
        self.keeps_all = self.network.queueing or (problem.loses and self.limited.any())
        self.finish = self.network.finish + 1 if problem.loses else self.network.finish
        self.parts: list[dict[str, Any]] = []

    def _add(self, kind: int, step: Ints, tail: Ints, **columns: Any) -> None:
        edges: dict[str, Any] = {"kind": kind, "step": step, "tail": step * self.width + tail}
        edges |= {"arc": NO_ARC, "duration": 0, "least": 0, "price": 0.0, "arrival": 0}
        edges |= {"capacity": self.problem.instance.total_units} | columns
        kept = np.broadcast_to((edges["head"] != NO_VERTEX) & (edges["capacity"] > 0), step.shape)
        self.parts.append({name: np.broadcast_to(edges[name], step.shape)[kept] for name in edges})

    def _onward(
        self, step: Ints, node: Ints, place: Ints, goes_on: Bools, arc: Ints | None = None
    ) -> dict[str, Any]:
        """Where units bound for a place end up: there, safe, or late. Those queueing keep to their arc."""
        network = self.network
        safe = network.is_sink[node] & (step < self.late)
        ends = safe | ~goes_on
        arrival = np.where(ends, np.where(safe, step, self.late), 0)
        node, owed = (node, 0.0) if arc is None else (network.heads[arc], network.price[-1, arc])
        if self.limited.any():
            end = self.late * self.width + np.where(network.is_sink[node], self.nodes + node, node)
        else:
            end, owed = np.full_like(node, self.sink), owed + network.owed[node]
        end = np.where(safe | self.keeps_all, end, NO_VERTEX)
        price = np.where(ends, self.finish[arrival] + owed, 0.0)
        return {"head": np.where(ends, end, step * self.width + place), "arrival": arrival, "price": price}

    def _to_node(self, step: Ints, node: Ints) -> dict[str, Any]:
        return self._onward(step, node, self.nodes + node, self.open[step, node])

    def add_cells(self, time: Distributions, capacity: Distributions) -> None:
        network, (step, arc) = self.network, np.nonzero(self.demand)
        demand, tail = self.demand[step, arc], network.tails[arc]
        least, most = (
            capacity.values[index] for index in (capacity.first[step, arc], capacity.end[step, arc] - 1)
        )
        gated = network.queueing and not network.waits_anywhere
        gate = 2 * self.nodes + arc
        # Repeated entries can fill any finite capacity of a looped cell.
        looped, unlimited = (
            network.looped[arc],
            np.isinf(self.problem.instance.capacity.values[capacity.first[step, arc]]),
        )
        blocks = (demand > least) & gated & ~unlimited
        if gated:
            onward = self._onward(step + 1, tail, gate, self.open[step + 1, tail], arc)
            spare = np.where(blocks, demand - np.where(looped, 1, least), 0)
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
            step, node = np.nonzero(self.open[: self.problem.steps] & waits.at_node)
            self._add(WAIT, step, self.nodes + node, duration=1, **self._to_node(step + 1, node))
        elif network.waits_at_source:
            step, node = np.nonzero(self._lobbies()[: self.problem.steps] & waits.in_lobby)
            onward = self._onward(step + 1, node, node, self._lobbies()[step + 1, node])
            self._add(WAIT, step, node, duration=1, **onward)
            door = np.where(self.open[step, node], step * self.width + self.nodes + node, NO_VERTEX)
            self._add(LEAVE, step, node, head=door)

    def add_shelters(self) -> None:
        if not self.limited.any():
            return
        problem, everyone = self.problem, self.problem.instance.total_units
        if problem.loses:
            step, node = problem.releases, problem.sources
            start = self._start()["head"]
            moving = start < self.late * self.width
            lost = self._onward(
                np.full_like(step, self.late)[moving], node[moving], node[moving], ~moving[moving]
            )
            self._add(SHELTER, step[moving], start[moving] % self.width, **lost)
        for sinks, limit, _, owed in targets(problem):
            sink, node = np.flatnonzero(sinks), np.flatnonzero(np.isfinite(owed) & ~sinks)
            door = self.late * self.width + self.nodes + sink[0]
            self._add(SHELTER, np.full_like(node, self.late), node, head=door, price=owed[node])
            room = int(min(limit, everyone))
            self._add(
                SHELTER, np.full_like(sink, self.late), self.nodes + sink, head=self.sink, capacity=room
            )

    def _start(self) -> dict[str, Any]:
        step, node = self.problem.releases, self.problem.sources
        if self.network.waits_at_source:
            return self._onward(step, node, node, self._lobbies()[step, node])
        return self._to_node(step, node)

    def _lobbies(self) -> Bools:
        return np.logical_or.accumulate(self.open[::-1], axis=0)[::-1]

    def finished(self) -> StateGraph:
        problem, network = self.problem, self.network
        start = self._start()
        edges = {name: np.concatenate([part[name] for part in self.parts]) for name in self.parts[0]}
        if self.limited.any():
            # Some edges lead only to shelters with no room at all.
            alive = np.arange(self.sink + 1) == self.sink
            order = np.argsort(-edges["tail"], kind="stable")
            _mark_reached(edges["head"][order], edges["tail"][order], alive)
            edges = {name: column[alive[edges["head"]]] for name, column in edges.items()}
            start["head"] = np.where(alive[start["head"]], start["head"], NO_VERTEX)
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
            shelters=0,
            cyclic=bool((edges["head"] <= edges["tail"]).any()),
            looped=np.append(network.looped, False)[edges["arc"]],
            settled=float(start["price"] @ problem.units),
            settled_by=int(start["arrival"].max()),
            **edges,
        )


@kernel
def _mark_reached(tails: Ints, heads: Ints, reached: Bools) -> None:
    """One pass is enough where edges come in order, which only times of 0 upset."""
    again = True
    while again:
        again = False
        for edge in range(len(tails)):
            if reached[tails[edge]] and not reached[heads[edge]]:
                reached[heads[edge]] = again = True
