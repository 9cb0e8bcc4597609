"""APS: every Pareto-optimal strategy, from the last step backward (Opasanon 2004, section 2.5.1).

An arc's labels are its mean plus one label for each travel time, weighted by its chance. With ``epsilon``,
the filters of an arc may lose ``epsilon`` times its mean in all. Along a trip these losses add up to
``epsilon`` times the trip's own mean, so every exact point is within a factor 1 + epsilon of a kept one.
"""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stvopt.network.arrays import Floats, Ints, offsets
from stvopt.network.labels import Front, StrategyFronts
from stvopt.network.policy import NO_CHOICE
from stvopt.network.routing import RoutingProblem, criteria_of
from stvopt.network.strategy import StrategyGraph
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.runtime.errors import SizeLimitError
from stvopt.solvers.routing.pareto import filtered_sums, union
from stvopt.solvers.routing.sweep import sweep
from stvopt.solvers.routing.timetable import timetable

FRONTS_IN_ALL = 200
# The last filter decides how many labels are kept, so it gets most of an arc's allowance.
_LAST_SHARE = 0.75


class LabelLimitError(SizeLimitError):
    """A Pareto front that grew past the label limit."""


class _Offer(NamedTuple):
    """The labels that one arc adds to a front; ``children`` has a column for each travel time."""

    values: Floats
    children: Ints
    arc: int
    first_time: int


@dataclass
class Search:
    """One run. ``commit`` follows one fixed route from the last step on, in place of branching there."""

    problem: RoutingProblem
    criteria: tuple[str, ...]
    commit: bool
    epsilon: float
    max_labels: int
    clock: Clock

    def __post_init__(self) -> None:
        instance = self.problem.instance
        self._columns = [list(criteria_of(instance)).index(name) for name in self.criteria]
        # One criterion gets a second that is always 0, and so is a staircase too.
        self._width = max(2, len(self.criteria))
        self._empty = Front(np.empty((0, self._width)), np.empty(0, np.int64))
        self._arrived = Front(np.zeros((1, self._width)), np.zeros(1, np.int64))
        self._fronts: dict[tuple[int, int], Front] = {}
        self._made = [(NO_CHOICE, 0, np.empty((1, 0), np.int64))]
        self._count = 1
        self._heads: list[int] = instance.heads.tolist()
        self._tails: list[int] = instance.tails.tolist()

    def run(self, progress: OnProgress | None) -> tuple[StrategyFronts, BaseException | None]:
        """The fronts of every step that was finished, and the time-out or Ctrl-C that ended the run early."""
        problem, done, ending = self.problem, self.problem.last + 1, None
        try:
            needed = problem.needed_cells()
            mix = np.eye(len(criteria_of(problem.instance)))[self._columns].sum(axis=0, keepdims=True)
            distance = sweep(problem, mix, self.clock)[0][:, :, 0]
            for step in range(problem.last, -1, -1):
                nodes = np.flatnonzero(needed[:, step])
                self._solve_step(nodes[np.argsort(distance[nodes, step], kind="stable")].tolist(), step)
                done = step
                if progress is not None:
                    stage = f"APS, {self._count:,} labels"
                    progress(
                        Progress(self.clock.elapsed, stage=stage, fraction=1 - step / (problem.last + 1))
                    )
        except (OutOfTime, KeyboardInterrupt) as error:
            ending = error
        fronts = {cell: front for cell, front in self._fronts.items() if cell[1] >= done}
        return StrategyFronts(self.criteria, fronts, self._graph()), ending

    def _solve_step(self, nodes: list[int], step: int) -> None:
        """Improve the fronts until none changes. Without short arcs, each node is visited once."""
        problem, table = self.problem, timetable(self.problem.instance)
        (out_ptr, leaving), (in_ptr, entering) = problem.leaving, problem.entering
        ties = (table.leaks[table.slot[step]] < 1) | (step == problem.last)
        self._fronts[problem.target, step] = self._arrived
        stale = {node: leaving[out_ptr[node] : out_ptr[node + 1]].tolist() for node in nodes}
        queue, made = deque(nodes), dict.fromkeys(nodes, 0)
        while queue:
            node, before = queue.popleft(), self._count
            self._improve(node, step, stale.pop(node))
            made[node] += self._count - before
            if made[node] > self.max_labels:
                raise self._too_many(node, step)
            arcs = entering[in_ptr[node] : in_ptr[node + 1]]
            for arc in arcs[ties[arcs]].tolist() if self._count > before else ():
                if (tail := self._tails[arc]) in made and tail not in stale:
                    stale[tail] = [arc]
                    queue.append(tail)
                elif tail in made and arc not in stale[tail]:
                    stale[tail].append(arc)

    def _improve(self, node: int, step: int, arcs: list[int]) -> None:
        values, labels = self._fronts.get((node, step), self._empty)
        offers, count = [], self._count
        for arc in arcs:
            self.clock.check()
            if (offer := self._offer(arc, step, values)) is not None:
                kept = union(values, offer.values)
                values = np.concatenate([values, offer.values])[kept]
                labels = np.concatenate([labels, count + np.arange(len(offer.values))])[kept]
                offers.append((count, offer))
                count += len(offer.values)
        # Only the labels that outlasted every arc are given a number for good.
        final = labels.copy()
        for first, offer in offers:
            places = np.flatnonzero((labels >= first) & (labels < first + len(offer.values)))
            self._made.append((offer.arc, offer.first_time, offer.children[labels[places] - first]))
            final[places] = self._count + np.arange(len(places))
            self._count += len(places)
        self._fronts[node, step] = Front(values, final)
        if self._count > FRONTS_IN_ALL * self.max_labels:
            raise self._too_many(node, step)

    def _offer(self, arc: int, step: int, cover: Floats) -> _Offer | None:
        """The labels through an arc that ``cover`` does not cover, one travel time after another."""
        first_time, probs, fronts = self._outcomes(arc, step)
        if not all(len(front.labels) for front in fronts):
            return None
        mean = np.zeros(self._width)
        mean[: len(self._columns)] = timetable(self.problem.instance).means[step, self._columns, arc]
        # Travel times not yet added count at their ideal point, so a partial sum is a lower bound.
        ideals = [front.values.min(axis=0) for front in fronts]
        values = (mean + np.dot(probs, ideals))[None]
        spreads = [
            prob * (front.values - ideal) for prob, front, ideal in zip(probs, fronts, ideals, strict=True)
        ]
        open_times = [time for time, spread in enumerate(spreads) if len(spread) > 1] or [0]
        open_times.sort(key=lambda time: -spreads[time].max())
        picks, allowance = np.zeros((1, len(fronts)), np.int64), self.epsilon * mean
        for position, time in enumerate(open_times, 1):
            if position == len(open_times):
                slack = allowance
            else:
                slack = (position > 1) * self.epsilon * mean * (1 - _LAST_SHARE) / max(1, len(open_times) - 2)
            allowance = allowance - slack
            pairs = filtered_sums(
                values, spreads[time], cover - allowance, slack, self.max_labels + 1, self.clock
            )
            if len(pairs) > self.max_labels:
                raise self._too_many(self._tails[arc], step)
            if not len(pairs):
                return None
            values, picks = values[pairs[:, 0]] + spreads[time][pairs[:, 1]], picks[pairs[:, 0]]
            picks[:, time] = pairs[:, 1]
        for time, front in enumerate(fronts):
            picks[:, time] = front.labels[picks[:, time]]
        return _Offer(values, picks, arc, first_time)

    def _outcomes(self, arc: int, step: int) -> tuple[int, list[float], list[Front]]:
        """Where the arc's travel times start in the instance, their chances, and the front that each reaches."""
        head, last, time = self._heads[arc], self.problem.last, self.problem.instance.time
        if step == last and self.commit:
            return 0, [1.0], [self._fronts.get((head, last), self._empty)]
        period = time.period_at(arc, step)
        first, end = time.period_ptr[period : period + 2].tolist()
        cells = [(head, min(step + int(value), last)) for value in time.values[first:end].tolist()]
        return first, time.probs[first:end].tolist(), [self._fronts.get(cell, self._empty) for cell in cells]

    def _too_many(self, node: int, step: int) -> LabelLimitError:
        if self._count > FRONTS_IN_ALL * self.max_labels:
            fault = f"the fronts hold more than {FRONTS_IN_ALL * self.max_labels:,} labels in all"
        else:
            place = f"node {self.problem.instance.nodes[node]!r}, step {step}"
            fault = f"the front at {place} passed the limit of {self.max_labels:,} labels"
        mend = "a larger --epsilon" if self.epsilon else "--epsilon 0.01 for a front within 1%"
        mend += "" if self.commit or step < self.problem.last else ", or --tail commit"
        return LabelLimitError(f"{fault}. Use {mend}, or raise the limit with --max-labels.")

    def _graph(self) -> StrategyGraph:
        arcs, first_times, children = zip(*self._made, strict=True)
        counts, widths = np.array([table.shape for table in children]).T
        return StrategyGraph(
            arcs=self.problem.instance.arcs,
            arc=np.repeat(arcs, counts),
            child_ptr=offsets(np.repeat(widths, counts)),
            children=np.concatenate([table.ravel() for table in children]),
            first_time=np.repeat(first_times, counts),
            times=self.problem.instance.time.values,
        )
