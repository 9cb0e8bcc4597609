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
    """The ``count`` plans that put given units on given routes. Only rivals for room are mixed.

    If ``endless``, there is no deadline, and units also meet past the problem's horizon.
    """

    def __init__(self, space: RouteSpace, loads: Mapping[Choice, int], endless: bool = False) -> None:
        self._space = space
        choices = list(loads)
        rivals = [{route} for route in range(len(choices))]
        # The units of one listed route move as one, which can matter where the route meets itself.
        self._apart: set[Choice] = set()
        for meeting in (_on_narrow_arcs if endless else _in_narrow_cells)(space, loads):
            self._apart |= {choices[route] for route, count in Counter(meeting).items() if count > 1}
            group = set().union(*(rivals[route] for route in meeting))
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


def _in_narrow_cells(space: RouteSpace, loads: Mapping[Choice, int]) -> Iterator[list[int]]:
    """For each cell that may admit only some who want it, their routes, once for each leg."""
    for visit in [] if space.problem.objective.at_risk else scenario(space, loads, {}).visits:
        if any(0 < room < visit.demand for room, _ in visit.rooms):
            yield [route for route, _ in visit.legs]


def _on_narrow_arcs(space: RouteSpace, loads: Mapping[Choice, int]) -> Iterator[list[int]]:
    """The same for each arc, in whatever step."""
    instance, units = space.problem.instance, list(loads.values())
    capacity = instance.rates or instance.capacity
    for arc in {arc for choice in loads for arc in choice.arcs}:
        meeting = [route for route, choice in enumerate(loads) for taken in choice.arcs if taken == arc]
        first, end = capacity.period_ptr[capacity.arc_ptr[arc : arc + 2]]
        if any(0 < room < sum(units[route] for route in meeting) for room in capacity.values[first:end]):
            yield meeting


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
