"""APS keeps only the origin's fronts. Others that a trip from there can come to are found when asked for."""

from dataclasses import replace

from stvopt.methods.routing.request import Request
from stvopt.methods.routing.solve import solve
from stvopt.problems.routing import RoutingProblem
from stvopt.results.labels import Label, Labels
from stvopt.runtime.stops import INTERRUPTED


class FrontsOnDemand:
    def __init__(self, problem: RoutingProblem, request: Request) -> None:
        self._problem, self._request, self._needed = problem, request, problem.needed_cells()
        self._known: dict[tuple[int, int], Labels | None] = {}

    def at(self, node: int, step: int) -> list[Label]:
        problem, cell = replace(self._problem, origin=node, step=step), (node, min(step, self._problem.last))
        if cell not in self._known and self._needed[cell]:
            if (found := solve(problem, self._request, None, None).found).stopped == INTERRUPTED:
                raise KeyboardInterrupt
            self._known[cell] = found.labels
        return [] if (labels := self._known.get(cell)) is None else labels.at(problem, node, step)
