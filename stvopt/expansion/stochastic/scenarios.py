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
    """A scenario set. ``undecided`` is the first draw that still matters in it, with its outcomes."""

    scenario_set: ScenarioSet
    probability: float
    visits: list[Visit]
    undecided: tuple[Draw, list[range]] | None

    @property
    def size(self) -> int:
        return 1 + sum(len(visit.legs) for visit in self.visits)


def scenario(space: RouteSpace, routes: Mapping[Choice, int], scenario_set: ScenarioSet) -> Scenario:
    """Follow routes, each with the most units that it may carry, through a scenario set."""
    problem, choices, most = space.problem, list(routes), list(routes.values())
    wanted: defaultdict[int, defaultdict[int, set[tuple[int, int]]]] = defaultdict(lambda: defaultdict(set))
    visits, undecided = [], None

    def reaches(route: int, leg: int, step: int) -> None:
        choice = choices[route]
        if leg < len(choice.arcs) and (ready := space.ready(choice, leg, step)) is not None:
            wanted[ready][choice.arcs[leg]].add((route, leg))

    def outcomes_of(draw: Draw, top: int) -> Outcomes:
        nonlocal undecided
        span = states.outcomes(problem, scenario_set, draw)
        values = states.distributions_of(problem, draw).values
        if min(values[span[-1]], top) <= values[span[0]]:
            return [(min(int(values[span[0]]), top), 1.0)]
        runs, whole = list(states.alike(problem, draw, span, top)), states.chance(problem, draw, span)
        # Safety multiplies the chances of capacities, so only times make its scenarios.
        if undecided is None and (draw.attribute == TIME or not problem.objective.at_risk):
            undecided = draw, runs
        return [(min(int(values[run[0]]), top), states.chance(problem, draw, run) / whole) for run in runs]

    for route, choice in enumerate(choices):
        reaches(route, 0, int(problem.releases[choice.entry]))
    for step in range(problem.deadline):
        decided = undecided is None
        for arc, legs in sorted(wanted.pop(step, {}).items()):
            by_entry: Counter[int] = Counter()
            for route in {route for route, _ in legs}:
                by_entry[choices[route].entry] += most[route]
            demand = sum(min(units, int(problem.units[entry])) for entry, units in by_entry.items())
            rooms = outcomes_of(Draw(step, arc, CAPACITY), demand)
            passable = rooms[-1][0] or problem.objective.at_risk
            times = outcomes_of(Draw(step, arc, TIME), problem.deadline + 1 - step) if passable else []
            visits.append(Visit(step, arc, sorted(legs), demand, rooms, times, decided and len(rooms) == 1))
            for route, leg in legs:
                if problem.network.queueing and rooms[0][0] < demand:
                    reaches(route, leg, step + 1)
                for time, _ in times:
                    reaches(route, leg + 1, step + time)
    return Scenario(scenario_set, states.probability(problem, scenario_set), visits, undecided)


def partition(
    space: RouteSpace, routes: Mapping[Choice, int], most: int, most_size: float, clock: Clock
) -> list[Scenario]:
    """Split the likeliest scenario on its first undecided draw, for as long as the limits allow."""
    scenarios = [scenario(space, routes, {})]
    size = scenarios[0].size
    while splittable := [(item.probability, -n) for n, item in enumerate(scenarios) if item.undecided]:
        clock.check()
        parent = scenarios[index := -max(splittable)[1]]
        assert parent.undecided is not None
        draw, runs = parent.undecided
        if len(scenarios) + len(runs) - 1 > most or size + (len(runs) - 1) * parent.size > most_size:
            break
        children = [scenario(space, routes, {**parent.scenario_set, draw: run}) for run in runs]
        scenarios[index : index + 1] = children
        size += sum(child.size for child in children) - parent.size
    return scenarios
