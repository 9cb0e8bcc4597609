"""The front from one origin where strategies are paths: times are fixed, or the clock no longer matters."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stvopt.problems.routing import RoutingProblem, criteria_of
from stvopt.results.gaps import TOLERANCE
from stvopt.results.label_fronts import Front, StrategyFronts
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import OnProgress, OutOfTime, Progress
from stvopt.runtime.stops import despite_ctrl_c
from stvopt.solvers.routing.aps import Search
from stvopt.solvers.routing.arcs_by_step import timetable
from stvopt.solvers.routing.from_origin.astar import EXPANDED, FOUND, STORED, WAITING, WIDEST, Memory, expand
from stvopt.solvers.routing.pareto import non_dominated
from stvopt.solvers.routing.within_step import graph_of

_FIRST_ROOM = 1024


def has_only_paths(problem: RoutingProblem, commit: bool) -> bool:
    return not problem.instance.time.is_random or (commit and problem.first == problem.last)


class PathSearch(Search):
    """Multi-objective A* from each step of departure that is asked about."""

    def run(self, progress: OnProgress | None) -> tuple[StrategyFronts, BaseException | None]:
        """The fronts, and the time-out or Ctrl-C that left one with only its first points."""
        problem, criteria = self.problem, criteria_of(self.problem.instance)
        origin, ending = int(problem.asked_nodes[0]), None
        # From the last change on, all steps are alike.
        steady = max(table.last_change for table in criteria.values())
        optima = self._optima(min(problem.first, steady))
        self._least = np.ascontiguousarray(np.array([own[:, : steady + 1] for own in optima]).T)
        for step in np.unique(np.minimum(problem.asked_steps, problem.last)).tolist():
            if step > steady and (origin, step - 1) in self._fronts:
                self._fronts[origin, step] = self._fronts[origin, step - 1]
                continue
            start = min(step, steady) if origin != problem.target else 0
            self._memory = self._begun(origin, start)
            try:
                self._search(origin, step, progress)
            except (OutOfTime, KeyboardInterrupt) as error:
                ending = error
            if self._memory.counts[FOUND]:
                self._fronts[origin, step] = self._arrived if origin == problem.target else self._front(start)
            if ending is not None:
                break
        return despite_ctrl_c(lambda: self._named(self._fronts, self._graph())), ending

    def _begun(self, origin: int, step: int) -> Memory:
        steps, nodes, width = self._least.shape
        memory = Memory(
            heap=np.empty((_FIRST_ROOM, width + 3)),
            trail=np.empty((_FIRST_ROOM, 2), np.int32),
            shelves=np.zeros((steps * nodes, 3), np.int32),
            stored=np.empty((_FIRST_ROOM, width - 1)),
            counts=np.zeros(5, np.int64),
        )
        memory.heap[0] = [*self._least[step, origin], -1, -1, step * nodes + origin]
        memory.counts[[WAITING, WIDEST]] = 1
        return memory

    def _search(self, origin: int, step: int, progress: OnProgress | None) -> None:
        table, graph = timetable(self.problem.instance), graph_of(self.problem)
        counts, most_arcs = self._memory.counts, int(np.diff(graph.out_ptr).max())
        while counts[WAITING]:
            self.clock.check()
            self._memory = memory = self._memory._replace(
                heap=_with_room(self._memory.heap, counts[WAITING] + most_arcs),
                trail=_with_room(self._memory.trail, counts[EXPANDED] + 1),
                stored=_with_room(self._memory.stored, counts[STORED] + 2 * counts[WIDEST]),
            )
            expand(table, graph, self._mix, self._least, (1 + self.epsilon) * (1 + TOLERANCE), memory)
            # An expanded path takes a quarter of the memory of one that waits.
            if counts[WAITING] + counts[EXPANDED] // 4 > self._most_in_all:
                raise self._too_many(origin, step, in_all=True)
            if counts[FOUND] > self.max_labels:
                raise self._too_many(origin, step)
            if progress is not None:
                progress(Progress(self.clock.elapsed, stage=f"A*, {counts[FOUND]:,} points"))

    def _front(self, step: int) -> Front:
        """Give a label to each arc of each finished path, from the target back."""
        trail, heads = self._memory.trail[: self._memory.counts[EXPANDED]], self.problem.instance.heads
        paths = 1 + np.flatnonzero((heads == self.problem.target)[trail[1:, 1]])
        labels, going, legs = np.zeros(len(paths), np.int64), np.arange(len(paths)), []
        while len(going):
            arcs = trail[paths[going], 1].astype(np.int64)
            self._made.append((arcs, 0, labels[going, None]))
            labels[going], self._count = self._count + np.arange(len(going)), self._count + len(going)
            legs.append((going, arcs))
            paths[going] = trail[paths[going], 0]
            going = going[paths[going] > 0]
        values = self._sums(legs[::-1], step, len(paths))
        # A path may be dominated by a later one that ties with it in the first criterion, up to rounding.
        kept = non_dominated(values)
        return Front(values[kept], labels[kept])

    def _sums(self, legs: list[tuple[Ints, Ints]], step: int, count: int) -> Floats:
        table, last = timetable(self.problem.instance), len(self._least) - 1
        values, steps = np.zeros((count, len(self._mix))), np.full(count, step)
        for going, arcs in legs:
            means = table.means[steps[going], :, arcs]
            values[going] += means @ self._mix.T
            steps[going] = np.minimum(steps[going] + np.floor(means[:, 0]), last)
        return values


def _with_room(table: NDArray[Any], rows: int) -> NDArray[Any]:
    if 5 * rows <= 4 * len(table):
        return table
    larger = np.empty_like(table, shape=(2 * rows, table.shape[1]))
    larger[: len(table)] = table
    return larger
