"""The orders in which a plan's units can be listed, as far as the order can matter."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping

from stvopt.expansion.stochastic.route_space import Choice, RouteSpace
from stvopt.expansion.stochastic.scenarios import scenario
from stvopt.results.plan import Plan

Runs = list[tuple[Choice, int]]


class Orders:
    """The ``count`` plans that put given units on given routes. Only rivals for room are mixed."""

    def __init__(self, space: RouteSpace, loads: Mapping[Choice, int]) -> None:
        self._space = space
        choices = list(loads)
        rivals = [{route} for route in range(len(choices))]
        # The units of one listed route move as one, which can matter where the route meets itself.
        self._apart: set[Choice] = set()
        for visit in [] if space.problem.objective.at_risk else scenario(space, loads, {}).visits:
            if any(0 < room < visit.demand for room, _ in visit.rooms):
                repeats = Counter(route for route, _ in visit.legs)
                self._apart |= {choices[route] for route, count in repeats.items() if count > 1}
                group = set().union(*(rivals[route] for route, _ in visit.legs))
                for route in group:
                    rivals[route] = group
        groups = sorted({tuple(sorted(group)) for group in rivals})
        self._groups = [
            Counter({choices[route]: loads[choices[route]] for route in group}) for group in groups
        ]
        self.count = math.prod(_ways(list(group.values())) for group in self._groups)
        self.count *= math.prod(2 ** min(loads[choice] - 1, 64) for choice in self._apart)

    def plans(self, most: int) -> Iterator[Plan]:
        """All the plans if there are at most ``most``; otherwise some that keep each route in one piece."""
        if self.count <= most:
            parts = [list(_mixed(group, None, self._apart)) for group in self._groups]
        else:
            whole = (itertools.permutations(group.items()) for group in self._groups)
            parts = [[list(runs) for runs in itertools.islice(orders, math.isqrt(most))] for orders in whole]
        for runs in itertools.islice(itertools.product(*parts), most):
            yield Plan(itertools.starmap(self._space.route, itertools.chain(*runs)))


def _ways(sizes: list[int]) -> int:
    # Past a thousand units a side the count only has to be huge.
    return math.prod(
        math.comb(n, min(k, n - k, 1000)) for k, n in zip(sizes, itertools.accumulate(sizes), strict=True)
    )


def _mixed(left: Counter[Choice], last: Choice | None, apart: set[Choice]) -> Iterator[Runs]:
    """Every sequence of runs of units, the longest first. Runs of a route in ``apart`` may be adjacent."""
    if not left:
        yield []
    for choice, units in left.items():
        for run in (
            range(units, 0 if len(left) > 1 or choice in apart else units - 1, -1) if choice != last else ()
        ):
            for rest in _mixed(left - Counter({choice: run}), None if choice in apart else choice, apart):
                yield [(choice, run), *rest]
