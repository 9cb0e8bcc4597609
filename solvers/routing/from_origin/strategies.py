"""APS from one origin. A cell is solved only once an arc that leads to it may add to a front."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from stvopt.problems.routing import outcomes_at, periods_at
from stvopt.results.label_fronts import Front, StrategyFronts
from stvopt.results.strategy import StrategyGraph
from stvopt.runtime.arrays import Floats, Ints, offsets
from stvopt.runtime.clock import OnProgress, OutOfTime, Progress
from stvopt.runtime.stops import despite_ctrl_c
from stvopt.solvers.routing.aps import Arc, Cell, Search, Stale
from stvopt.solvers.routing.arcs_by_step import timetable
from stvopt.solvers.routing.from_origin.pruning import best_lanes, covered, is_promising
from stvopt.solvers.routing.from_origin.weighted_sums import WeightedSums

_CELLS_BETWEEN_REPORTS = 200
# A front that falls short by no more than so many epsilons is first sketched, so many arcs deep.
_NEAR, _DEPTHS = 10, (3, 8)
# A sketch keeps points that differ by this share of epsilon.
_SKETCH_GRAIN = 0.25


class OriginSearch(Search):
    """A cell's front starts as the points of the weighted sums' policies there.

    Such a point's label is negative: -1 less its flat position in the lanes' tables.
    """

    def run(self, progress: OnProgress | None) -> tuple[StrategyFronts, BaseException | None]:
        """The origin's fronts, and the time-out or Ctrl-C that left them incomplete."""
        problem, ending = self.problem, None
        sums = WeightedSums(problem, self._mix, self.clock)
        sums.refine()
        self._lanes, self._table, self.proved = sums.lanes(), timetable(problem.instance), sums.proved
        self._waiting_on: defaultdict[Cell, list[tuple[int, Arc]]] = defaultdict(list)
        self._visited, self._sketched = set[Cell](), dict[Cell, int]()
        self._options: dict[Cell, list[tuple[int, Floats]]] = {}
        self._arcs: dict[tuple[int, int], Arc] = {}
        self._anywhere = np.full(len(self._mix), np.inf)
        steps = np.unique(np.minimum(problem.asked_steps, problem.last))[::-1].tolist()
        roots = [(int(problem.asked_nodes[0]), step) for step in steps]
        try:
            for root in roots:
                self._solve(root, progress)
            self._doubt_ties(self._waiting_on)
        except (OutOfTime, KeyboardInterrupt) as error:
            ending = error
        solved = [root for root in roots if root in self._fronts]
        return despite_ctrl_c(lambda: self._fronts_of(solved)), ending

    def _solve(self, root: Cell, progress: OnProgress | None) -> None:
        """Depth first, on a stack of its own, since a trip may have more arcs than Python has frames."""
        stack = [] if root in self._visited else [self._visit(root, None)]
        while stack:
            if (deeper := next(stack[-1], None)) is None:
                stack.pop()
                continue
            if progress is not None and len(self._visited) % _CELLS_BETWEEN_REPORTS == 1:
                progress(Progress(self.clock.elapsed, stage=f"APS, {self._count:,} labels"))
            stack.append(self._visit(*deeper))

    def _visit(self, cell: Cell, outer: Stale | None) -> Iterator[tuple[Cell, Stale | None]]:
        """Solve a cell, and yield each that must be solved first.

        A cell of the same step may be unfinished, and the arcs that used its front are offered again when
        that changes. The outermost visit of a step holds the list of those, and works it off.
        """
        (node, step), stale = cell, Stale() if outer is None else outer
        options = self._begun(cell)
        if self.epsilon and all(self._covers(cell, floors, _NEAR) for _, floors in options):
            for depth in _DEPTHS:
                self._sketch(cell, depth)
        self._visited.add(cell)
        for number, floors in options:
            if self._covers(cell, floors):
                continue
            arc = self._arc(number, step, floors)
            for reached in arc.cells:
                if reached not in self._visited:
                    yield reached, stale if reached[1] == step else None
            if arc.cells[0][1] == step:
                self._waiting_on[arc.cells[0]].append((node, arc))
            self._offer(cell, [arc], self._waiting_on, stale)
        if outer is None:
            self._settle(step, self._waiting_on, stale)

    def _sketch(self, cell: Cell, depth: int, epsilons: float = 1.0) -> None:
        """Add a few points that follow one lane's policy or another, by the travel times of the first arcs.

        They promise nothing. But they fill the gaps between the lanes' points, so that the bounds may show
        the front to be good enough with no cell after it solved.
        """
        options = self._begun(cell)
        if 2 * self._sketched.get(cell, 0) >= depth or cell in self._visited:
            return
        self._sketched[cell] = depth
        for number, floors in options:
            if not self._covers(cell, floors, epsilons):
                arc = self._arc(number, cell[1], floors)
                if self._visited.issuperset(arc.cells):
                    continue
                for reached in arc.cells:
                    self._sketch(reached, depth - 1, 0.5)
                self._improve(*cell, [arc._replace(slack=_SKETCH_GRAIN * self.epsilon * arc.floor)])

    def _covers(self, cell: Cell, floors: Floats, epsilons: float = 1.0) -> bool:
        front = self._fronts[cell].values
        return covered(front, self._lanes.weights, floors, self._anywhere, epsilons * self.epsilon)

    def _begun(self, cell: Cell) -> list[tuple[int, Floats]]:
        """Give a new cell its first front. Returns the arcs that may add to that."""
        if cell not in self._options:
            self._fronts[cell], self._options[cell] = self._first_front(*cell), self._promising(*cell)
        return self._options[cell]

    def _first_front(self, node: int, step: int) -> Front:
        if node == self.problem.target:
            return self._arrived
        points = self._lanes.points[node, step]
        kept = np.empty(len(points), np.int64)
        kept = kept[: best_lanes(points, kept)]
        return Front(points[kept], -1 - (node * (self.problem.last + 1) + step) * len(points) - kept)

    def _promising(self, node: int, step: int) -> list[tuple[int, Floats]]:
        """The arcs that may add to the first front, and their floors; those that most lanes choose first."""
        (pointers, arcs), heads, lanes = self.problem.leaving, self.problem.instance.heads, self._lanes
        kept, chosen = [], lanes.choices[node, step].tolist()
        for arc in arcs[pointers[node] : pointers[node + 1]].tolist():
            floors = np.empty(len(chosen))
            if is_promising(self._table, lanes, arc, node, int(heads[arc]), step, self.epsilon, floors):
                kept.append((arc, floors))
        return sorted(kept, key=lambda pair: (-chosen.count(pair[0]), pair[1][-1]))

    def _arc(self, number: int, step: int, floors: Floats) -> Arc:
        if (number, step) not in self._arcs:
            self._arcs[number, step] = self._new_arc(number, step, floors)
        return self._arcs[number, step]

    def _new_arc(self, number: int, step: int, floors: Floats) -> Arc:
        time, last = self.problem.instance.time, self.problem.last
        head, period = int(self.problem.instance.heads[number]), time.period_at(number, step)
        first, end = time.period_ptr[period : period + 2].tolist()
        cells = [(head, min(step + int(taken), last)) for taken in time.values[first:end].tolist()]
        probs = time.probs[first:end].tolist()
        if step == last and self.commit:
            cells, probs = cells[:1], [1.0]
        mean = self._mix @ self._table.means[step, :, number]
        return Arc(number, mean, floors[: len(mean)], self.epsilon * mean, first, probs, cells)

    def _fronts_of(self, roots: list[Cell]) -> StrategyFronts:
        """Give a number to each label of the lanes' policies that some strategy goes on with."""
        graph, fronts = self._graph(), {root: self._fronts[root] for root in roots}
        used = np.concatenate([graph.children, *(front.labels for front in fronts.values())])
        needed = np.zeros(self._lanes.choices.size, np.bool_)
        while len(places := -1 - used[used < 0]):
            fresh = np.unique(places[~needed[places]])
            needed[fresh], used = True, self._following(-1 - fresh)[3]
        codes = -1 - np.flatnonzero(needed)[::-1]

        def numbered(labels: Ints) -> Ints:
            return np.where(labels < 0, len(graph.arc) + np.searchsorted(codes, labels), labels)

        arcs, first_times, counts, children = self._following(codes)
        whole = StrategyGraph(
            arcs=graph.arcs,
            arc=np.append(graph.arc, arcs),
            child_ptr=offsets(np.append(np.diff(graph.child_ptr), counts)),
            children=numbered(np.append(graph.children, children)),
            first_time=np.append(graph.first_time, first_times),
            times=graph.times,
        )
        return self._named(
            {cell: Front(values, numbered(own)) for cell, (values, own) in fronts.items()}, whole
        )

    def _following(self, codes: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """For negative labels: their arcs, first travel times and numbers of children, and the children."""
        instance, last, choices = self.problem.instance, self.problem.last, self._lanes.choices
        _, steps, lanes = cells = np.unravel_index(-1 - codes, choices.shape)
        arcs = choices[cells].astype(np.int64)
        drawn = outcomes_at(instance, arcs, steps, last)
        kept = (steps[drawn.pair] < last) | (np.diff(drawn.pair, prepend=-1) > 0)
        pair, heads = drawn.pair[kept], instance.heads[arcs[drawn.pair[kept]]]
        children = -1 - np.ravel_multi_index((heads, drawn.arrival[kept], lanes[pair]), choices.shape)
        first_times = instance.time.period_ptr[periods_at(instance.time, arcs, steps)]
        counts = np.bincount(pair, minlength=len(codes))
        return arcs, first_times, counts, np.where(heads == self.problem.target, 0, children)
