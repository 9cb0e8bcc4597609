"""APS: every Pareto-optimal strategy, from the last step backward (Opasanon 2004, section 2.5.1)."""

from collections import Counter, OrderedDict, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stvopt.problems.routing import RoutingProblem, outcomes_at, periods_at
from stvopt.problems.routing_aims import Aim, picking
from stvopt.results.label_fronts import Front, StrategyFronts
from stvopt.results.policy import NO_CHOICE
from stvopt.results.strategy import StrategyGraph
from stvopt.runtime.arrays import Floats, Ints, offsets
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.runtime.errors import SizeLimitError
from stvopt.runtime.stops import despite_ctrl_c
from stvopt.solvers.routing.arc_labels import arc_labels
from stvopt.solvers.routing.arcs_by_step import timetable
from stvopt.solvers.routing.certified import optimum
from stvopt.solvers.routing.idling import RARE, IdleArc, may_hide_gains
from stvopt.solvers.routing.pareto import covers, union

Cell = tuple[int, int]
_LABELS_IN_ALL = 10_000_000
# A front that keeps growing round a cycle is likely to be endless, and each lap costs more than the last.
_LAPS, _LABELS_ON_A_CYCLE = 2, 5000


class LabelLimitError(SizeLimitError):
    """A Pareto front that grew past the label limit."""


class Arc(NamedTuple):
    """An arc in one step. Its travel times start at ``first_time`` in the instance, and lead to ``cells``.

    No label through it is below ``floor`` in any criterion. Its filters may lose ``slack`` in all.
    """

    number: int
    mean: Floats
    floor: Floats
    slack: Floats
    first_time: int
    probs: list[float]
    cells: list[Cell]


# By tail, the arcs to offer again, since a front that they lead to has changed.
Stale = OrderedDict[int, dict[int, Arc]]
# By cell, the arcs that can lead to it within its step, with their tails.
Dependents = Mapping[Cell, list[tuple[int, Arc]]]


@dataclass
class Search:
    """One run. ``commit`` follows one fixed route from the last step on, in place of branching there.

    ``proved`` says whether the bounds that it pruned by were certified, and no ties can have added up.
    """

    problem: RoutingProblem
    criteria: tuple[str, ...]
    commit: bool
    epsilon: float
    max_labels: int
    clock: Clock
    proved: bool = True

    def __post_init__(self) -> None:
        self._mix, self._spread = picking(self.problem.instance, self.criteria)
        self._arrived = Front(np.zeros((1, len(self._mix))), np.zeros(1, np.int64))
        self._empty = Front(np.empty((0, len(self._mix))), np.empty(0, np.int64))
        self._fronts: dict[Cell, Front] = {}
        self._made: list[tuple[int | Ints, int, Ints]] = [(NO_CHOICE, 0, np.empty((1, 0), np.int64))]
        self._count, self._most_in_all = 1, max(_LABELS_IN_ALL, 20 * self.max_labels)
        self._most_on_a_cycle = max(_LABELS_ON_A_CYCLE, self.max_labels // 100)

    def run(self, progress: OnProgress | None) -> tuple[StrategyFronts, BaseException | None]:
        """The fronts of every step that was finished, and the time-out or Ctrl-C that ended the run early."""
        problem, done, ending = self.problem, self.problem.last + 1, None
        try:
            needed, least = problem.needed_cells(), np.stack(self._optima(), axis=2)
            for step in range(problem.last, -1, -1):
                self._solve_step(self._arcs_from(np.flatnonzero(needed[:, step]), step, least), step)
                done = step
                if progress is not None:
                    stage = f"APS, {self._count:,} labels"
                    progress(
                        Progress(self.clock.elapsed, stage=stage, fraction=1 - step / (problem.last + 1))
                    )
        except (OutOfTime, KeyboardInterrupt) as error:
            ending = error

        def finished() -> StrategyFronts:
            fronts = {cell: front for cell, front in self._fronts.items() if cell[1] >= done}
            return self._named(fronts, self._graph())

        return despite_ctrl_c(finished), ending

    def _optima(self, first: int = 0) -> list[Floats]:
        """Each criterion's own optimum, by node and step."""
        aims = (Aim.mixed(self.problem.instance, row) for row in self._mix)
        optima = [optimum(self.problem, aim, self.clock, first) for aim in aims]
        self.proved = all(own.witness is not None for own in optima)
        return [own.value for own in optima]

    def _named(self, fronts: Mapping[Cell, Front], graph: StrategyGraph) -> StrategyFronts:
        named = {cell: Front(values @ self._spread, labels) for cell, (values, labels) in fronts.items()}
        return StrategyFronts(self.criteria, named, graph)

    def _arcs_from(self, nodes: Ints, step: int, least: Floats) -> dict[int, list[Arc]]:
        """The arcs by tail, the most promising first. ``least`` holds each criterion's own optimum."""
        instance, last = self.problem.instance, self.problem.last
        arcs, steps = self.problem.arcs_from(nodes, np.full(len(nodes), step))
        drawn = outcomes_at(instance, arcs, steps, last)
        pair, probs, arrival = drawn.pair, drawn.prob, drawn.arrival
        if step == last and self.commit:
            pair, probs, arrival = np.arange(len(arcs)), np.ones(len(arcs)), steps
        heads, means = instance.heads[arcs[pair]], (self._mix @ timetable(instance).means[step]).T[arcs]
        floors, slacks = means.copy(), self.epsilon * means
        np.add.at(floors, pair, probs[:, None] * least[heads, arrival])
        firsts = instance.time.period_ptr[periods_at(instance.time, arcs, steps)].tolist()
        cuts, chances = offsets(np.bincount(pair)).tolist(), probs.tolist()
        cells = list(zip(heads.tolist(), arrival.tolist(), strict=True))
        by_tail: defaultdict[int, list[Arc]] = defaultdict(list)
        for row in np.argsort(floors.sum(axis=1), kind="stable").tolist():
            own, arc = slice(cuts[row], cuts[row + 1]), int(arcs[row])
            by_tail[int(instance.tails[arc])].append(
                Arc(arc, means[row], floors[row], slacks[row], firsts[row], chances[own], cells[own])
            )
        return by_tail

    def _solve_step(self, by_tail: dict[int, list[Arc]], step: int) -> None:
        self._fronts[self.problem.target, step] = self._arrived
        waiting_on = defaultdict(list)
        for tail, arcs in by_tail.items():
            for arc in arcs:
                if arc.cells[0][1] == step:
                    waiting_on[arc.cells[0]].append((tail, arc))
        stale = Stale((tail, {arc.number: arc for arc in arcs}) for tail, arcs in by_tail.items())
        self._settle(step, waiting_on, stale)
        self._doubt_ties(waiting_on)

    def _doubt_ties(self, waiting_on: Dependents) -> None:
        """An arc whose floor is covered has nothing to add, however often it is taken."""
        idle = []
        for head, arcs in waiting_on.items():
            for tail, arc in arcs:
                if (most := max(arc.probs)) > 1 - RARE and arc.cells[arc.probs.index(most)] == head:
                    front = self._fronts[tail, head[1]].values
                    if not covers(front, arc.floor, arc.slack):
                        is_cheap = arc.mean < RARE * front.max(axis=0)
                        idle.append(IdleArc((tail, head[1]), head, len(arc.probs) > 1, is_cheap))
        self.proved &= not may_hide_gains(idle)

    def _settle(self, step: int, waiting_on: Dependents, stale: Stale) -> None:
        """Improve the fronts until none changes. Without short arcs, each node is visited once."""
        made, passes = Counter[int](), Counter[int]()
        may_be_endless = step < self.problem.last or not self.commit
        while stale:
            node, offered = stale.popitem(last=False)
            # Labels that were replaced count too, or an endless front could go on replacing them.
            made[node] += (new := self._offer((node, step), offered.values(), waiting_on, stale))
            passes[node] += new > 0
            if (
                may_be_endless
                and passes[node] > _LAPS
                and len(self._fronts[node, step].labels) > self._most_on_a_cycle
            ):
                raise self._too_many(node, step, on_a_cycle=True)
            if made[node] > self.max_labels:
                raise self._too_many(node, step)

    def _offer(self, cell: Cell, arcs: Iterable[Arc], waiting_on: Dependents, stale: Stale) -> int:
        """Returns the number of new labels."""
        before = self._count
        self._improve(*cell, arcs)
        if (
            self._count > self._most_in_all
            or len(self._fronts.get(cell, self._empty).labels) > self.max_labels
        ):
            raise self._too_many(*cell, in_all=self._count > self._most_in_all)
        for tail, arc in waiting_on.get(cell, ()) if self._count > before else ():
            stale.setdefault(tail, {})[arc.number] = arc
        return self._count - before

    def _improve(self, node: int, step: int, arcs: Iterable[Arc]) -> None:
        self.clock.check()
        values, labels = self._fronts.get((node, step), self._empty)
        offers, count = [], self._count
        for arc in arcs:
            fronts = [self._fronts[cell] for cell in arc.cells if cell in self._fronts]
            if len(fronts) < len(arc.cells) or covers(values, arc.floor, arc.slack):
                continue
            new, children = arc_labels(
                arc.mean, arc.probs, fronts, values, arc.slack, self.max_labels, self.clock
            )
            if len(new) > self.max_labels:
                raise self._too_many(node, step)
            if len(new):
                kept = union(values, new)
                values = np.concatenate([values, new])[kept]
                labels = np.concatenate([labels, np.arange(count, count + len(new))])[kept]
                offers.append((count, arc, children))
                count += len(new)
        # Only the labels that outlasted every arc are given a number for good.
        final = labels.copy()
        for first, arc, children in offers:
            (places,) = ((labels >= first) & (labels < first + len(children))).nonzero()
            self._made.append((arc.number, arc.first_time, children[labels[places] - first]))
            final[places] = np.arange(self._count, self._count + len(places))
            self._count += len(places)
        if offers:
            self._fronts[node, step] = Front(values, final)

    def _too_many(
        self, node: int, step: int, *, on_a_cycle: bool = False, in_all: bool = False
    ) -> LabelLimitError:
        front = f"the front at node {self.problem.instance.nodes[node]!r}, step {step}"
        mends = ["a larger --epsilon" if self.epsilon else "--epsilon 0.01 for a front within 1%"]
        if on_a_cycle:
            fault = (
                f"{front} grows round a cycle, and passed the limit there of {self._most_on_a_cycle:,} labels"
            )
            mends.append("--tail commit" if step == self.problem.last else "shorter steps")
        elif in_all:
            fault = f"the fronts passed the limit of {self._most_in_all:,} labels in all"
        else:
            fault = f"{front} passed the limit of {self.max_labels:,} labels"
        return LabelLimitError(f"{fault}. Use {', or '.join(mends)}, or raise the limit with --max-labels.")

    def _graph(self) -> StrategyGraph:
        arcs, first_times, children = zip(*self._made, strict=True)
        counts, widths = np.array([table.shape for table in children]).T
        return StrategyGraph(
            arcs=self.problem.instance.arcs,
            arc=np.concatenate(
                [np.full(count, arc) for arc, count in zip(arcs, counts.tolist(), strict=True)]
            ),
            child_ptr=offsets(np.repeat(widths, counts)),
            children=np.concatenate([table.ravel() for table in children]),
            first_time=np.repeat(first_times, counts),
            times=self.problem.instance.time.values,
        )
