"""The scenarios of the extensive form, for every objective but safety. Each block has:

- ``enter[route, leg, step]`` and ``blocked[route, leg, step]``: the expected units that try the leg and get
  in, or do not. ``tries[route, leg, step]``: they add up to those that arrive or were queueing.
- ``room[arc, step, capacity]``: at most the expected capacity enters. ``closed[route, leg, step]``: nobody
  enters an arc whose capacity is 0.
- ``full[arc, step]``, ``fills[arc, step]`` and ``blocks[arc, step]``: units queue only behind a full arc.
  Where earlier draws are left open, ``served[arc, step]`` says so on average.
- for makespan, ``out[entry, step]``, ``counts``, ``running[step]`` and ``runs``: the units of an entry of the
  supply that arrive in the step or later, and the chance that any does.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from stvopt.expansion.stochastic.route_space import Choice, RouteSpace
from stvopt.expansion.stochastic.scenarios import Scenario, Visit
from stvopt.models.backend.algebra import Terms, linear
from stvopt.models.flows.conservation import add_rows, add_variables
from stvopt.runtime.clock import Clock

_ROWS = {
    "tries": "Units that want a leg enter it or are blocked",
    "closed": "Nobody enters an arc whose capacity is 0",
    "room": "No more enter than there is room for",
    "fills": "A full arc carries its capacity",
    "blocks": "Units queue only behind a full arc",
    "served": "No greater share is blocked than if every unit came at once",
    "counts": "Units that arrive in a step or later",
    "runs": "The evacuation runs while a unit is out",
}


def queue_objective(
    model: Any, space: RouteSpace, choices: Sequence[Choice], scenarios: list[Scenario], clock: Clock
) -> Any:
    """Fill the model's blocks, and return the expected value."""
    problem, terms = space.problem, []
    for block, scenario in zip(model.scenario.values(), scenarios, strict=True):
        costs = _Play(block, space, choices, scenario, clock).costs(model.units)
        terms += [((-1 if problem.loses else 1) * scenario.probability * cost, part) for cost, part in costs]
    return linear(terms) + problem.value(0.0)


class _Play:
    """Writes one scenario's block, cell by cell."""

    def __init__(
        self, block: Any, space: RouteSpace, choices: Sequence[Choice], scenario: Scenario, clock: Clock
    ) -> None:
        self.block, self.space, self.choices, self.scenario, self.clock = (
            block,
            space,
            choices,
            scenario,
            clock,
        )
        self.network, self.late = space.problem.network, space.problem.deadline + 1
        self.rows: dict[str, dict[Any, Any]] = {name: {} for name in _ROWS}
        self.tries: defaultdict[tuple[int, int, int], Terms] = defaultdict(list)
        self.arriving: defaultdict[tuple[int, int], Terms] = defaultdict(list)
        self.paid: Terms = []

    def _variables(
        self, name: str, doc: str, tops: dict[Any, int], domain: Any = pyo.NonNegativeReals
    ) -> Any:
        add_variables(self.block, name, doc, [*tops], [*tops.values()], domain, self.clock)
        return self.block.component(name)

    def _legs(self, visits: list[Visit]) -> dict[Any, int]:
        """Each leg of each visit, with the most units that can be on it."""
        units = self.space.problem.units
        return {(r, leg, v.step): int(units[self.choices[r].entry]) for v in visits for r, leg in v.legs}

    def costs(self, units: Any) -> Terms:
        """Add the variables and rows; return the scenario's cost."""
        problem, visits = self.space.problem, self.scenario.visits
        tight = [visit for visit in visits if visit.rooms[0][0] < visit.demand]
        self._variables("enter", "Units that enter a leg", self._legs(visits))
        self._variables("blocked", "Units that find no room", self._legs(tight))
        may_fill = [self._cell(v) for v in tight if v.certain and v.rooms[0][0] and self.network.queueing]
        self._variables("full", "1 if the arc is full", dict.fromkeys(may_fill, 1), pyo.Binary)
        for route, choice in enumerate(self.choices):
            self._reach(route, 0, int(problem.releases[choice.entry]), 1.0, units[route])
        for visit in visits:
            self.clock.check()
            self._visit(visit)
        self.rows["tries"] = {key: linear(self.tries[key]) == 0 for key in self._legs(visits)}
        costs = self._makespan() if problem.objective.worst else self.paid
        for name, doc in _ROWS.items():
            add_rows(self.block, name, doc, [*self.rows[name]], self.rows[name].values(), self.clock)
        return costs

    def _cell(self, visit: Visit) -> tuple[str, int]:
        return self.space.problem.instance.arcs[visit.arc], visit.step

    def _reach(self, route: int, leg: int, step: int, share: float, units: Any) -> None:
        """Book a share of some units as reaching a leg, or the sink, in a step."""
        choice = self.choices[route]
        ahead = choice.arcs[leg:]
        if ahead and (ready := self.space.ready(choice, leg, step)) is not None:
            self.tries[route, leg, ready].append((-share, units))
            return
        arrival = self.late if ahead else min(step, self.late)
        owed = sum(self.network.price[-1, arc] for arc in ahead)
        self.paid.append((share * float(self.network.finish[arrival] + owed), units))
        self.arriving[choice.entry, arrival].append((-share, units))

    def _visit(self, visit: Visit) -> None:
        block, step = self.block, visit.step
        tight, (least, its_chance) = visit.rooms[0][0] < visit.demand, visit.rooms[0]
        for route, leg in visit.legs:
            key = route, leg, step
            self.tries[key] += [(1.0, block.enter[key])] + ([(1.0, block.blocked[key])] if tight else [])
            self.paid.append((float(self.network.price[step, visit.arc]), block.enter[key]))
            for time, chance in visit.times:
                self._reach(route, leg + 1, step + time, chance, block.enter[key])
            if not least:
                # One less the chance would lose the digits of a rare opening.
                opens = sum(p for _, p in visit.rooms[1:])
                shares = [(its_chance, block.enter[key]), (-opens, block.blocked[key])]
                self.rows["closed"][key] = linear(shares) <= 0
            if tight and self.network.queueing:
                self._reach(route, leg, step + 1, 1.0, block.blocked[key])
        if tight:
            self._capacity(visit)

    def _capacity(self, visit: Visit) -> None:
        block, cell, demand = self.block, self._cell(visit), visit.demand

        def mix(of_entering: float, of_blocked: float) -> Terms:
            keys = [(*leg, visit.step) for leg in visit.legs]
            return [(of_entering, block.enter[k]) for k in keys] + [
                (of_blocked, block.blocked[k]) for k in keys
            ]

        # E[min(wanting, capacity)] is concave, so it lies below its pieces and above its chord.
        for rank, (room, _) in enumerate(visit.rooms, 1):
            if 0 < room < demand:
                short, ample = visit.rooms[:rank], visit.rooms[rank:]
                shares = mix(sum(p for _, p in short), -sum(p for _, p in ample))
                self.rows["room"][*cell, room] = linear(shares) <= sum(value * p for value, p in short)
        mean = sum(value * p for value, p in visit.rooms)
        if cell in block.full:
            self.rows["fills"][cell] = linear([*mix(1, 0), (-mean, block.full[cell])]) >= 0
            self.rows["blocks"][cell] = linear([*mix(0, 1), (mean - demand, block.full[cell])]) <= 0
        elif self.network.queueing and mean:
            self.rows["served"][cell] = (
                linear(mix(sum((demand - room) * p for room, p in visit.rooms), -mean)) >= 0
            )

    def _makespan(self) -> Terms:
        units, steps = self.space.problem.units.tolist(), sorted({step for _, step in self.arriving})
        keys = sorted(self.arriving)
        out = self._variables(
            "out", "Units of a supply that arrive in this step or later", {key: units[key[0]] for key in keys}
        )
        domain = pyo.UnitInterval if self.scenario.undecided else pyo.Binary
        running = self._variables(
            "running", "The chance that a unit arrives in this step or later", dict.fromkeys(steps, 1), domain
        )
        for entry in range(len(units)):
            later: Terms = []
            for step in reversed(steps):
                if (key := (entry, step)) in self.arriving:
                    self.rows["counts"][key] = linear([(1.0, out[key]), *later, *self.arriving[key]]) == 0
                    later = [(-1.0, out[key])]
                if later:
                    self.rows["runs"][key] = linear([(units[entry], running[step]), *later]) >= 0
        return [(step - before, running[step]) for before, step in zip([0, *steps], steps, strict=False)]
