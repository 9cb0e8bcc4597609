"""The routes among which a plan for a random network can choose, the most promising first."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from stvopt.expansion.rules import least_to_a_sink
from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.expansion.stochastic.reach import reach
from stvopt.expansion.stochastic.shelters import Target, targets
from stvopt.results.plan import Route
from stvopt.runtime.arrays import Bools, grouped


class Choice(NamedTuple):
    """A route, or its beginning, for an entry of the supply. ``depart`` is 0 for a leg that does not wait.

    A ``doomed`` route is surely late or lost before its end, and stands for all that begin as it does.
    """

    entry: int
    arcs: tuple[int, ...] = ()
    depart: tuple[int, ...] = ()
    doomed: bool = False


class RouteSpace:
    """Lists a stochastic problem's routes, and says where their units can be."""

    def __init__(self, problem: StochasticProblem) -> None:
        self.problem, network, time = problem, problem.network, problem.instance.time
        self.open, self.demand = reach(problem, problem.time, problem.capacity)
        arcs, (ptr, order) = (
            np.sort(network.arcs),
            grouped(network.tails[np.sort(network.arcs)], len(network.owed)),
        )
        self.leaving: list[list[int]] = [part.tolist() for part in np.split(arcs[order], ptr[1:-1])]
        self._time_left = least_to_a_sink(problem.instance, arcs, time.means[time.arc_ptr[:-1]])
        self._ways_out = [(target.sinks, _way_out(problem, target)) for target in targets(problem)]
        self._idle = _idle_arcs(problem)

    def route(self, choice: Choice, units: int) -> Route:
        instance = self.problem.instance
        source, release, _ = instance.supply[choice.entry]
        arcs = [instance.arcs[arc] for arc in choice.arcs]
        return Route(source, release, units, arcs, choice.depart if any(choice.depart) else None)

    def ready(self, choice: Choice, leg: int, step: int) -> int | None:
        """When units that reach a leg in ``step`` first try it; None if by then their cost is settled."""
        step = max(step, choice.depart[leg])
        if step >= self.problem.steps:
            return None
        # Under safety a route without hope still loads the cells ahead.
        goes_on = (
            self.problem.objective.at_risk or self.open[step, self.problem.network.tails[choice.arcs[leg]]]
        )
        return step if goes_on else None

    def completions(self, choice: Choice) -> Iterator[Choice]:
        """A beginning, continued to each shelter within reach in the way that costs a late unit least."""
        for sinks, way_out in self._ways_out:
            arcs = list(choice.arcs)
            while (node := self.end(choice.entry, arcs)) in way_out:
                arcs.append(way_out[node])
            added = len(arcs) - len(choice.arcs)
            if sinks[node]:
                doomed = choice.doomed or bool(added) or self.problem.steps in choice.depart
                yield Choice(choice.entry, tuple(arcs), choice.depart + (0,) * added, doomed)

    def end(self, entry: int, arcs: tuple[int, ...] | list[int]) -> int:
        return int(self.problem.network.heads[arcs[-1]] if arcs else self.problem.sources[entry])

    def search(self, entry: int, floor: Callable[[Choice], float]) -> Iterator[tuple[float, Choice | None]]:
        """Every route by rising ``floor``, which must not fall as a route grows.

        Each step of the search yields the least floor of what is left, with a route or None.
        """
        problem, order = self.problem, itertools.count()
        heap = [(floor(Choice(entry)), 0.0, 0, next(order), Choice(entry), {int(problem.releases[entry])})]
        while heap:
            least, _, _, _, choice, steps = heapq.heappop(heap)
            node = self.end(entry, choice.arcs)
            if problem.network.is_sink[node] or not steps:
                yield from ((least, whole) for whole in self.completions(choice))
                continue
            yield least, None
            for arc, depart in itertools.product(self.leaving[node], self._departures(choice, node, steps)):
                longer = Choice(entry, (*choice.arcs, arc), (*choice.depart, depart))
                if self._ends_idle_loop(longer):
                    continue
                arrivals = self._arrivals(longer, steps)
                finish = min(arrivals, default=np.inf) + self._time_left[problem.network.heads[arc]]
                for onward in [longer] if arrivals else self.completions(longer):
                    # Floors that differ by rounding alone are ties, which the earliest finish breaks.
                    bound = floor(onward)
                    bound = bound if bound > least + 1e-12 * abs(least) else least
                    heapq.heappush(
                        heap, (bound, float(finish), len(onward.arcs), next(order), onward, arrivals)
                    )

    def _ends_idle_loop(self, choice: Choice) -> bool:
        """Whether the last arcs make a loop that takes no time and holds nobody up, and so gains nothing."""
        network = self.problem.network
        idle = itertools.takewhile(self._idle.__getitem__, reversed(choice.arcs))
        return any(network.tails[arc] == network.heads[choice.arcs[-1]] for arc in idle)

    def _departures(self, choice: Choice, node: int, steps: set[int]) -> list[int]:
        network, late = self.problem.network, self.problem.steps
        if not (network.waits_anywhere or (network.waits_at_source and not choice.arcs)):
            return [0]
        later = range(min(steps) + 1, late + 1)
        return [0, *(step for step in later if step == late or self.open[step, node])]

    def _arrivals(self, choice: Choice, steps: set[int]) -> set[int]:
        """The steps in which units may end the last leg, begun in ``steps``, and still enter a cell."""
        problem, arc = self.problem, choice.arcs[-1]
        time, capacity, arrivals = problem.time, problem.capacity, set()
        tries = {self.ready(choice, -1, step) for step in steps}
        # Under safety a route that has failed still loads the cells ahead, and a wait may keep it off them.
        goes_on = problem.objective.at_risk and problem.network.waits_anywhere
        for step in range(min(steps), problem.steps):
            if step not in tries or not (goes_on or self.open[step, problem.network.tails[arc]]):
                continue
            rooms = capacity.values[capacity.first[step, arc] : capacity.end[step, arc]]
            if problem.network.queueing and self.demand[step, arc] > rooms[0]:
                tries.add(step + 1)
            if rooms[-1] or goes_on:
                arrivals.update((step + time.values[time.first[step, arc] : time.end[step, arc]]).tolist())
        return {step for step in arrivals if step < problem.steps}


def _way_out(problem: StochasticProblem, target: Target) -> dict[int, int]:
    """By node, the next arc of a cheapest way to a target, at the deadline's prices."""
    network, arcs, owed = problem.network, target.arcs, target.owed
    cheapest = arcs[network.price[-1, arcs] + owed[network.heads[arcs]] <= owed[network.tails[arcs]]]
    hops = least_to_a_sink(problem.instance, cheapest)
    closer = cheapest[hops[network.heads[cheapest]] < hops[network.tails[cheapest]]]
    return dict(zip(network.tails[closer].tolist(), closer.tolist(), strict=True))


def _idle_arcs(problem: StochasticProblem) -> Bools:
    """The arcs that never take time and never block. Under safety none blocks, and a load only harms."""
    time, capacity = problem.instance.time, problem.instance.capacity
    instant = np.maximum.reduceat(time.values, time.period_ptr[time.arc_ptr[:-1]]) == 0
    unlimited = np.isinf(np.minimum.reduceat(capacity.values, capacity.period_ptr[capacity.arc_ptr[:-1]]))
    return np.asarray(instant & (unlimited | problem.objective.at_risk))
