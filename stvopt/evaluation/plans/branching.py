"""Exact values under random times and capacities, by branching on the cells that a plan meets.

A state lists the groups of units still on their way. The earliest cell of a state is resolved first, and
branches that lead to the same state merge, so the work follows the distinct states and not the scenarios.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.itineraries import Itinerary
from stvopt.problems.objectives import (
    Blocked,
    Measure,
    Objective,
    Total,
)
from stvopt.runtime.clock import Clock

# (step, arc, ready since, route, legs left, units): sorted, they stand in the order of service.
Group = tuple[int, int, int, int, int, int]
# The groups, and the last arrival so far where that matters.
State = tuple[tuple[Group, ...], float]
_WORK_PER_BRANCH = 20
# So little branching takes less time than loading the compiled simulation.
_LITTLE_WORK = 20_000
EVENTS_A_SECOND = 10_000_000


class TooManyStates(Exception):
    """The budget of work or time is spent."""


class Branching:
    """Values routes under one objective. ``work`` is shared by all calls; a million take about 0.2 s.

    A state's weight is its probability or, for safety, that times each route's product so far.
    """

    def __init__(self, cells: Cells, objective: Objective, work: int, clock: Clock) -> None:
        self.cells, self.objective, self.work, self.clock = cells, objective, work, clock
        self.deadline = math.inf if cells.instance.deadline is None else cells.instance.deadline
        self.priced = objective.measure is Measure.PRICE
        self.joint = objective.form == (Measure.TIME, Total.WORST)
        self.by_step = objective.arrival_costs(cells.instance.deadline or 0)

    def run(self, routes: list[Itinerary]) -> None:
        """Set ``earned``, each route's expected value, and ``last``, the distribution of the last arrival."""
        self.routes, self.earned = routes, [0.0] * len(routes)
        self.last: defaultdict[float, float] = defaultdict(float)
        self._due: dict[tuple[int, int], dict[State, Any]] = {}
        self._agenda: list[tuple[int, int]] = []
        moves = [(r, len(route.arcs), route.units, route.release) for r, route in enumerate(routes)]
        self._add([], 0, moves, [], np.ones(len(routes)) if self.objective.at_risk else 1.0)
        while self._agenda:
            cell = heapq.heappop(self._agenda)
            for state, weight in self._due.pop(cell).items():
                self._resolve(cell, state, weight)

    def _resolve(self, cell: tuple[int, int], state: State, weight: Any) -> None:
        (step, arc), (groups, latest) = cell, state
        queue = [group for group in groups if group[0] == step and group[1] == arc]
        demand = sum(group[5] for group in queue)
        if self.objective.at_risk:
            weight = weight.copy()
            weight[[group[3] for group in queue]] *= self.cells.chance(arc, step, demand)
        for room, fits in self._served(arc, step, demand):
            passing, blocked = [], []
            for _, _, ready, route, left, units in queue:
                taken = min(units, room)
                room -= taken
                if taken:
                    passing.append((route, left - 1, taken))
                    if self.priced:
                        self.earned[route] += (
                            weight * fits * taken * self.cells.mean(self.objective.name, arc, step)
                        )
                if taken < units and self.objective.blocked is Blocked.QUEUE:
                    blocked.append((self.cells.next_try(arc, step), ready, route, left, units - taken))
            for time, chance in self.cells.times(arc, step) if passing else [(0, 1.0)]:
                moves = [(*move, step + time) for move in passing]
                self._add([*groups[len(queue) :]], latest, moves, blocked, weight * (fits * chance))

    def _served(self, arc: int, step: int, demand: int) -> Iterator[tuple[int, float]]:
        """How many of ``demand`` units enter, with its chance. Safety lets them all in."""
        short = (
            [] if self.objective.at_risk else [o for o in self.cells.capacities(arc, step) if o[0] < demand]
        )
        yield from ((int(capacity), chance) for capacity, chance in short)
        if enough := self.cells.chance(arc, step, demand) if short else 1.0:
            yield demand, enough

    def _add(
        self,
        groups: list[Group],
        latest: float,
        moves: list[tuple[int, int, int, int]],
        blocked: list[tuple[int | None, int, int, int, int]],
        weight: Any,
    ) -> None:
        """Enter the state in which ``moves`` reach their next node and ``blocked`` try again."""
        waiting = list(blocked)
        for route, left, units, step in moves:
            if left:
                ready = max(step, self.routes[route].depart[-left])
                waiting.append((ready, ready, route, left, units))
            else:
                latest = max(latest, self._finish(route, 0, units, step, weight))
        for retry, ready, route, left, units in waiting:
            if retry is not None and retry < self.deadline:
                groups.append((retry, self.routes[route].arcs[-left], ready, route, left, units))
            else:
                latest = max(latest, self._finish(route, left, units, math.inf, weight))
        self.work -= _WORK_PER_BRANCH + len(groups)
        if self.work < 0 or self.clock.expired:
            raise TooManyStates
        if not groups or latest > self.deadline:
            self.last[latest] += weight if self.joint else 0.0
            return
        groups.sort()
        if (cell := groups[0][:2]) not in self._due:
            self._due[cell] = {}
            heapq.heappush(self._agenda, cell)
        state = tuple(groups), latest
        self._due[cell][state] = self._due[cell].get(state, 0.0) + weight

    def _finish(self, route: int, left: int, units: int, arrival: float, weight: Any) -> float:
        """Book units that arrive or run out of time; return what they make the makespan."""
        arrival = min(arrival, self.deadline + 1)
        itinerary, safe = self.routes[route], arrival <= self.deadline
        if self.joint:
            return arrival
        if self.objective.form == (Measure.RISK, Total.WORST):
            self.earned[route] += safe * float(weight[route])
        elif self.objective.form == (Measure.SAFE, Total.SUM):
            self.earned[route] += weight * units * safe
        elif self.objective.form == (Measure.TIME, Total.SUM):
            self.earned[route] += weight * units * max(0, arrival - itinerary.release)
        elif self.objective.form == (Measure.ARRIVAL_COST, Total.SUM):
            self.earned[route] += weight * units * self.by_step[int(arrival)]
        elif self.objective.form != (Measure.PRICE, Total.SUM):
            raise self.objective.unknown_to("the evaluator")
        elif left:
            owed = sum(
                self.cells.mean(self.objective.name, a, int(self.deadline)) for a in itinerary.arcs[-left:]
            )
            self.earned[route] += weight * units * owed
        return 0


def exact_values(
    cells: Cells, itineraries: list[Itinerary], objective: Objective, work: int, clock: Clock
) -> list[float]:
    """Expected values that add up to the plan's or, for safety, each route's. May raise `TooManyStates`."""
    time, legs = cells.instance.time, sum(len(route.arcs) for route in itineraries)
    instant = time._least_by_arc == 0
    # Branching takes a step's cells one after another, which an arc that takes no time would upset.
    branches = not any(instant[arc] for route in itineraries for arc in route.arcs)
    if branches and legs * _WORK_PER_BRANCH < _LITTLE_WORK:
        with suppress(TooManyStates):
            return _by_branching(cells, itineraries, objective, min(work, _LITTLE_WORK), clock)
    from stvopt.evaluation.plans.simulation import enumerated

    events = int(min(work if branches else 4 * work, EVENTS_A_SECOND * clock.remaining))
    if (values := enumerated(cells.instance, itineraries, objective, events)) is not None:
        return values
    if not branches or legs * _WORK_PER_BRANCH > work:
        raise TooManyStates
    return _by_branching(cells, itineraries, objective, work, clock)


def _by_branching(
    cells: Cells, itineraries: list[Itinerary], objective: Objective, work: int, clock: Clock
) -> list[float]:
    branching = Branching(cells, objective, work, clock)
    earned, last = dict[int, float](), {0.0: 1.0}
    for routes in _independent_parts(cells, itineraries, branching.joint):
        branching.run(routes)
        earned.update(zip((route.number for route in routes), branching.earned, strict=True))
        last, before = defaultdict(float), last
        for ours, p in before.items():
            for theirs, q in branching.last.items():
                last[max(ours, theirs)] += p * q
    if branching.joint:
        return [math.inf if math.inf in last else math.fsum(step * chance for step, chance in last.items())]
    return [earned[itinerary.number] for itinerary in itineraries]


def _independent_parts(cells: Cells, itineraries: list[Itinerary], jointly: bool) -> list[list[Itinerary]]:
    """Routes affect each other only on an arc that they could fill.

    Their arrivals also correlate through a shared random time, which matters only when valued ``jointly``.
    """
    users: defaultdict[int, list[int]] = defaultdict(list)
    for position, itinerary in enumerate(itineraries):
        for arc in itinerary.arcs:
            users[arc].append(position)
    part = np.arange(len(itineraries))
    time, capacity = cells.instance.time, cells.instance.rates or cells.instance.capacity
    for arc, positions in users.items():
        first, end = capacity.period_ptr[capacity.arc_ptr[arc : arc + 2]]
        may_fill = sum(itineraries[p].units for p in positions) > capacity.values[first:end].min()
        periods = time.arc_ptr[arc : arc + 2]
        if may_fill or (jointly and np.ptp(time.period_ptr[periods]) > np.ptp(periods)):
            part[np.isin(part, part[positions])] = part[positions[0]]
    parts = defaultdict(list)
    for label, itinerary in zip(part.tolist(), itineraries, strict=True):
        parts[label].append(itinerary)
    return list(parts.values())
