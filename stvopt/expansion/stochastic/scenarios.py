"""A partition of the states into scenarios, each with the cells that given routes can meet in it."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from stvopt.expansion.stochastic import states
from stvopt.expansion.stochastic.route_space import Choice, RouteSpace
from stvopt.expansion.stochastic.states import CAPACITY, TIME, Draw, ScenarioSet
from stvopt.runtime.clock import Clock

# (value, probability within the scenario), by rising value.
Outcomes = list[tuple[int, float]]


class Visit(NamedTuple):
    """A cell that at most ``demand`` units want, on the ``legs`` given as (route, leg).

    It is ``certain`` if no undecided draw comes before it or sets its capacity.
    """

    step: int
    arc: int
    legs: list[tuple[int, int]]
    demand: int
    rooms: Outcomes
    times: Outcomes
    certain: bool


class Scenario(NamedTuple):
    """A scenario set. ``undecided`` is the first draw that still matters in it, with its outcomes.

    A model may average over the draws that it leaves open only if it is ``sound``. Otherwise ``undecided`` is
    the draw of a looped cell, which can decide who comes back to that cell.
    """

    scenario_set: ScenarioSet
    probability: float
    visits: list[Visit]
    undecided: tuple[Draw, list[range]] | None
    sound: bool

    @property
    def size(self) -> int:
        return 1 + sum(len(visit.legs) for visit in self.visits)


def scenario(space: RouteSpace, routes: Mapping[Choice, int], scenario_set: ScenarioSet) -> Scenario:
    """Follow routes, each with the most units that it may carry, through a scenario set."""
    walk = _Walk(space, routes, scenario_set)
    visits = [
        visit for step in range(space.problem.steps) if step in walk.wanted for visit in walk.visits(step)
    ]
    return Scenario(
        scenario_set, states.probability(space.problem, scenario_set), visits, walk.undecided, walk.sound
    )


class _Walk:
    def __init__(self, space: RouteSpace, routes: Mapping[Choice, int], scenario_set: ScenarioSet) -> None:
        self.space, self.problem, self.scenario_set = space, space.problem, scenario_set
        self.choices, self.most = list(routes), list(routes.values())
        self.wanted: defaultdict[int, dict[int, set[tuple[int, int]]]] = defaultdict(dict)
        self.undecided: tuple[Draw, list[range]] | None = None
        self.sound, self._stale = True, set[int]()
        self._rank = {arc: rank for rank, arc in enumerate(self.problem.network.arcs.tolist())}
        for route, choice in enumerate(self.choices):
            self._reaches(route, 0, int(self.problem.releases[choice.entry]), -1)

    def _reaches(self, route: int, leg: int, step: int, now: int) -> None:
        choice = self.choices[route]
        if leg < len(choice.arcs) and (ready := self.space.ready(choice, leg, step)) is not None:
            legs = self.wanted[ready].setdefault(choice.arcs[leg], set())
            if ready == now and (route, leg) not in legs:
                self._stale.add(choice.arcs[leg])
            legs.add((route, leg))

    def visits(self, step: int) -> list[Visit]:
        """Over arcs that take no time, units come to more cells within the step, or back to the same."""
        visits, self._stale, decided = {}, set(self.wanted[step]), self.undecided is None
        while self._stale:
            self._stale.remove(arc := min(self._stale, key=self._rank.__getitem__))
            legs = sorted(self.wanted[step][arc])
            demand = self._demand(arc, legs)
            rooms = self._outcomes(Draw(step, arc, CAPACITY), demand)
            passable = rooms[-1][0] or self.problem.objective.at_risk
            times = (
                self._outcomes(Draw(step, arc, TIME), self.problem.deadline + 1 - step) if passable else []
            )
            visits[arc] = Visit(step, arc, legs, demand, rooms, times, decided and len(rooms) == 1)
            for route, leg in legs:
                if self.problem.network.queueing and rooms[0][0] < demand:
                    self._reaches(route, leg, step + 1, step)
                for time, _ in times:
                    self._reaches(route, leg + 1, step + time, step)
        if self.undecided and any(visit.times and not visit.times[0][0] for visit in visits.values()):
            return [visit._replace(certain=False) for visit in visits.values()]
        return list(visits.values())

    def _demand(self, arc: int, legs: list[tuple[int, int]]) -> int:
        """A unit wants a cell once or, if the arc is looped, on each of its legs there."""
        entries, repeats = Counter[int](), Counter[int]()
        for route, count in Counter(route for route, _ in legs).items():
            entries[entry := self.choices[route].entry] += self.most[route]
            repeats[entry] = max(repeats[entry], count if self.problem.network.looped[arc] else 1)
        return sum(
            min(units, int(self.problem.units[entry])) * repeats[entry] for entry, units in entries.items()
        )

    def _outcomes(self, draw: Draw, top: int) -> Outcomes:
        problem = self.problem
        span = states.outcomes(problem, self.scenario_set, draw)
        values = states.values_of(problem, draw, span, top)
        if values[0] == values[-1]:
            return [(values[0], 1.0)]
        runs, whole = list(states.alike(problem, draw, span, top)), states.chance(problem, draw, span)
        # Safety multiplies the chances of capacities, so only times make its scenarios.
        if draw.attribute == TIME or not problem.objective.at_risk:
            looped = bool(problem.network.looped[draw.arc])
            if self.undecided is None or (looped and self.sound):
                self.undecided, self.sound = (draw, runs), not looped
        return [(values[run[0] - span[0]], states.chance(problem, draw, run) / whole) for run in runs]


def partition(
    space: RouteSpace, routes: Mapping[Choice, int], most: int, most_size: float, clock: Clock
) -> list[Scenario]:
    """Split the likeliest scenario on its first undecided draw, for as long as the limits allow.

    One that is not sound is split first, and past ``most``. If ``most_size`` forbids that, none is returned.
    """
    scenarios = [scenario(space, routes, {})]
    size = scenarios[0].size
    while splittable := [
        (not item.sound, item.probability, -n) for n, item in enumerate(scenarios) if item.undecided
    ]:
        clock.check()
        parent = scenarios[index := -max(splittable)[2]]
        assert parent.undecided is not None
        draw, runs = parent.undecided
        too_many = parent.sound and len(scenarios) + len(runs) - 1 > most
        if too_many or size + (len(runs) - 1) * parent.size > most_size:
            return scenarios if parent.sound else []
        children = [scenario(space, routes, {**parent.scenario_set, draw: run}) for run in runs]
        scenarios[index : index + 1] = children
        size += sum(child.size for child in children) - parent.size
    return scenarios
