"""The rules that arc flows over time must keep, checked on the instance itself and on no expansion."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.violations import Kind, Violation

# Ten times the noise that LP solvers allow themselves, or that six printed decimals leave.
TOLERANCE = 1e-5
Loads = Mapping[tuple[int, int], float]


@dataclass
class Traffic:
    """The units at one node in one step. ``set_out`` of those that leave are the node's own supply."""

    released: float = 0
    arrive: float = 0
    leave: float = 0
    set_out: float = 0


class Balance:
    """``loads`` by (arc index, step), laid on the nodes. ``faults`` are those that leave a unit no route."""

    def __init__(self, cells: Cells, loads: Loads) -> None:
        self.cells, self.instance, self.loads = cells, cells.instance, loads
        self.traffic = defaultdict[int, defaultdict[int, Traffic]](lambda: defaultdict(Traffic))
        for name, step, units in self.instance.supply:
            self.traffic[self.instance.node_index(name)][step].released += units
        for (arc, step), load in loads.items():
            self.traffic[int(self.instance.tails[arc])][step].leave += load
            self.traffic[int(self.instance.heads[arc])][self.arrival(arc, step)].arrive += load
        found = [fault for node in sorted(self.traffic) for fault in self._check(node)]
        self.violations = sorted(found, key=lambda fault: math.inf if fault.step is None else fault.step)
        self.faults = [fault for fault in found if fault.kind in ("conservation", "waiting")]

    def arrival(self, arc: int, step: int) -> int:
        return step + self.cells.times(arc, step)[0][0]

    def arrivals(self) -> Iterator[tuple[int, int, float]]:
        """(sink, step, units), with the supply that starts at a sink."""
        for node, steps in self.traffic.items():
            if self.instance.is_sink[node]:
                yield from ((node, step, at.arrive + at.released) for step, at in sorted(steps.items()))

    def overloads_and_lateness(self) -> Iterator[Violation]:
        for (arc, step), load in sorted(self.loads.items(), key=lambda item: item[0][::-1]):
            if load > (limit := self.cells.capacities(arc, step)[-1][0]) + TOLERANCE:
                name = self.instance.arcs[arc]
                message = f"arc {name!r}, step {step}: {load:.10g} units enter, and at most {limit} fit."
                yield Violation("capacity", message, arc=name, step=step, load=load, limit=int(limit))
        deadline = self.instance.deadline
        for sink, step, units in self.arrivals():
            if deadline is not None and step > deadline and units > TOLERANCE:
                words = f"{units:.10g} units arrive, and the deadline is {deadline}"
                yield self._at("deadline", sink, step, words, step, deadline)

    def _at(
        self, kind: Kind, node: int, step: int, words: str, load: float, limit: int | None = None
    ) -> Violation:
        name = self.instance.nodes[node]
        return Violation(kind, f"node {name!r}, step {step}: {words}.", None, None, step, load, limit, name)

    def _check(self, node: int) -> Iterator[Violation]:
        steps = sorted(self.traffic[node].items())
        return (self._check_sink if self.instance.is_sink[node] else self._check_passage)(node, steps)

    def _check_sink(self, node: int, steps: list[tuple[int, Traffic]]) -> Iterator[Violation]:
        taken, limit = 0.0, self.instance.shelter_limits[node]
        total = sum(at.arrive + at.released for _, at in steps)
        for step, at in steps:
            if at.leave > TOLERANCE:
                words = f"{at.leave:.10g} units leave this sink, and a trip ends at its first sink"
                yield self._at("conservation", node, step, words, at.leave)
            before, taken = taken, taken + at.arrive + at.released
            if before <= limit + TOLERANCE < taken:
                words = f"this sink is full; {total:.10g} units come in all, and it takes {int(limit)}"
                yield self._at("node-capacity", node, step, words, total, int(limit))

    def _check_passage(self, node: int, steps: list[tuple[int, Traffic]]) -> Iterator[Violation]:
        """Units that pass leave before the node's own supply, which leaves the fewest waiting."""
        rule, limit = self.instance.waiting, self.instance.waiting_limits[node]
        passing: float = 0
        own: float = 0
        last_exit = max((step for step, at in steps if at.leave > TOLERANCE), default=-1)
        for step, at in steps:
            if at.arrive > TOLERANCE and not self.instance.through[node]:
                words = f"{at.arrive:.10g} units enter a node that may only start or end a trip"
                yield self._at("through", node, step, words, at.arrive)
            passing, own = passing + at.arrive, own + at.released
            if at.leave > passing + own + TOLERANCE:
                words = f"{at.leave:.10g} units leave, and only {passing + own:.10g} are there"
                yield self._at("conservation", node, step, words, at.leave)
            at.set_out = min(own, max(0, at.leave - passing))
            passing, own = max(0, passing - at.leave), own - at.set_out
            barred = {"none": passing + own, "source": passing, "anywhere": 0}[rule]
            # Units that stay for good are reported once, below.
            if step >= last_exit or at.arrive + at.released <= TOLERANCE:
                continue
            if barred > TOLERANCE:
                words = f"{barred:.10g} units wait there, and the waiting rule is {rule!r}"
                yield self._at("waiting", node, step, words, barred)
            elif passing > limit + TOLERANCE and at.arrive > TOLERANCE:
                words = f"{passing:.10g} units wait there, and at most {int(limit)} may"
                yield self._at("node-capacity", node, step, words, passing, int(limit))
        if passing + own > TOLERANCE:
            words = f"{passing + own:.10g} units are still there, and never leave for a sink"
            yield self._at("conservation", node, steps[-1][0], words, passing + own)
