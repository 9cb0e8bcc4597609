"""The routes among which a plan for a random network can choose, the most promising first."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from stvopt.expansion.rules import least_to_a_sink
from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.expansion.stochastic.reach import reach
from stvopt.results.plan import Route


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
        arcs, tails, heads = network.arcs, network.tails, network.heads
        self.leaving = [arcs[tails[arcs] == node].tolist() for node in range(len(network.owed))]
        self._durations = time.means[time.arc_ptr[:-1]]
        self._time_left = least_to_a_sink(problem.instance, arcs, self._durations)
        cheapest = arcs[network.owed_on[arcs] <= network.owed[tails[arcs]]]
        hops = least_to_a_sink(problem.instance, cheapest)
        self._way_out = {int(tails[a]): int(a) for a in cheapest if hops[heads[a]] < hops[tails[a]]}

    def route(self, choice: Choice, units: int) -> Route:
        instance = self.problem.instance
        source, release, _ = instance.supply[choice.entry]
        arcs = [instance.arcs[arc] for arc in choice.arcs]
        return Route(source, release, units, arcs, choice.depart if any(choice.depart) else None)

    def ready(self, choice: Choice, leg: int, step: int) -> int | None:
        """When units that reach a leg in ``step`` first try it; None if by then their cost is settled."""
        step = max(step, choice.depart[leg])
        if step >= self.problem.deadline:
            return None
        # Under safety a route without hope still loads the cells ahead.
        goes_on = (
            self.problem.objective.at_risk or self.open[step, self.problem.network.tails[choice.arcs[leg]]]
        )
        return step if goes_on else None

    def completed(self, choice: Choice) -> Choice:
        """A beginning, continued to a sink in the way that costs a late unit least."""
        arcs = list(choice.arcs)
        while (node := self._end(choice.entry, arcs)) in self._way_out:
            arcs.append(self._way_out[node])
        added = len(arcs) - len(choice.arcs)
        doomed = bool(added) or self.problem.deadline in choice.depart
        return Choice(choice.entry, tuple(arcs), choice.depart + (0,) * added, doomed)

    def _end(self, entry: int, arcs: tuple[int, ...] | list[int]) -> int:
        return int(self.problem.network.heads[arcs[-1]] if arcs else self.problem.sources[entry])

    def search(self, entry: int, floor: Callable[[Choice], float]) -> Iterator[tuple[float, Choice | None]]:
        """Every route by rising ``floor``, which must not fall as a route grows.

        Each step of the search yields the least floor of what is left, with a route or None.
        """
        problem, order = self.problem, itertools.count()
        heap = [(floor(Choice(entry)), 0.0, next(order), Choice(entry), {int(problem.releases[entry])})]
        while heap:
            least, _, _, choice, steps = heapq.heappop(heap)
            node = self._end(entry, choice.arcs)
            if problem.network.is_sink[node] or not steps:
                yield least, self.completed(choice)
                continue
            yield least, None
            for arc, depart in itertools.product(self.leaving[node], self._departures(choice, node, steps)):
                longer = Choice(entry, (*choice.arcs, arc), (*choice.depart, depart))
                arrivals = self._arrivals(longer, steps)
                finish = min(arrivals, default=np.inf) + self._time_left[problem.network.heads[arc]]
                # Floors that differ by rounding alone are ties, which the earliest finish breaks.
                bound = floor(longer if arrivals else self.completed(longer))
                bound = bound if bound > least + 1e-12 * abs(least) else least
                heapq.heappush(heap, (bound, float(finish), next(order), longer, arrivals))

    def _departures(self, choice: Choice, node: int, steps: set[int]) -> list[int]:
        network, deadline = self.problem.network, self.problem.deadline
        if not (network.waits_anywhere or (network.waits_at_source and not choice.arcs)):
            return [0]
        later = range(min(steps) + 1, deadline + 1)
        return [0, *(step for step in later if step == deadline or self.open[step, node])]

    def _arrivals(self, choice: Choice, steps: set[int]) -> set[int]:
        """The steps before the deadline at which units may end the last leg, begun in ``steps``."""
        problem, arc = self.problem, choice.arcs[-1]
        time, capacity, arrivals = problem.time, problem.capacity, set()
        tries = {self.ready(choice, -1, step) for step in steps}
        for step in range(min(steps), problem.deadline):
            if step not in tries or not self.open[step, problem.network.tails[arc]]:
                continue
            rooms = capacity.values[capacity.first[step, arc] : capacity.end[step, arc]]
            if problem.network.queueing and self.demand[step, arc] > rooms[0]:
                tries.add(step + 1)
            if rooms[-1]:
                arrivals.update((step + time.values[time.first[step, arc] : time.end[step, arc]]).tolist())
        return {step for step in arrivals if step < problem.deadline}
