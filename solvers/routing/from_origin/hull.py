"""The corners of the front's convex hull, each the optimum of ALEDS for some weights."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import picking
from stvopt.results.label_fronts import Front, PolicyFronts
from stvopt.results.labels import policy_of
from stvopt.results.policy import Policy
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.solvers.routing.from_origin.envelope import weights_of
from stvopt.solvers.routing.from_origin.live_graph import LiveGraph, best_policy, live_graph, policy_on
from stvopt.solvers.routing.from_origin.weighted_sums import Sweep, WeightedSums

# Arcs times steps. A network with fewer is swept whole for all weights, and every sweep is certified.
WORTH_PRUNING = 10_000
_Way = tuple[int, Callable[[], Policy]]


@dataclass
class HullSearch:
    """``proved`` says whether every whole sweep was certified, and ``pruned`` whether others were made."""

    problem: RoutingProblem
    criteria: tuple[str, ...]
    epsilon: float
    clock: Clock
    pruned: bool = False

    def run(self, progress: OnProgress | None) -> tuple[PolicyFronts, BaseException | None]:
        """The corners, and the time-out or Ctrl-C that left them incomplete."""
        mix, spread = picking(self.problem.instance, self.criteria)
        self._sums = sums = WeightedSums(self.problem, mix, self.clock, self.epsilon)
        ways, ending = list[_Way](), None
        try:
            sums.refine()
            while (vertex := sums.envelope.untried()) is not None:
                self.clock.check()
                point, way = self._best(weights_of(vertex))
                if sums.envelope.offer(vertex, point, self.epsilon):
                    ways.append(way)
                if progress is not None:
                    progress(
                        Progress(self.clock.elapsed, stage=f"Hull, {len(sums.envelope.points):,} points")
                    )
        except (OutOfTime, KeyboardInterrupt) as error:
            ending = error
        ways = [*map(self._way, sums.added), *ways]
        # Ctrl-C may have come between adding a point and noting its policy.
        del sums.envelope.points[len(ways) :]
        corners = sums.envelope.corners() if ending is None else sums.envelope.undominated()
        front = Front(np.array(sums.envelope.points)[corners] @ spread, np.arange(len(corners)))
        arcs, policies = zip(*(ways[corner] for corner in corners), strict=True)
        facets = sums.envelope.facets() @ spread
        return PolicyFronts(self.criteria, {self._cell: front}, policies, np.array(arcs), facets), ending

    @property
    def proved(self) -> bool:
        return self._sums.proved

    @cached_property
    def _cell(self) -> tuple[int, int]:
        return int(self.problem.asked_nodes[0]), self.problem.first

    @cached_property
    def _live(self) -> LiveGraph | None:
        if len(self.problem.arcs) * (self.problem.last + 1) < WORTH_PRUNING:
            return None
        return live_graph(self.problem, self._sums.mix, self._sums.lanes())

    def _best(self, weights: Floats) -> tuple[Floats, _Way]:
        if (graph := self._live) is not None and (found := best_policy(graph, weights)) is not None:
            (point, option), self.pruned = found, True
            return point, (
                int(graph.arc[option[graph.origin]]),
                partial(policy_on, self.problem, graph, option),
            )
        whole = self._sums.sweep(weights)
        return self._sums.point_of(whole), self._way(whole)

    def _way(self, sweep: Sweep) -> _Way:
        return int(sweep.choice[self._cell]), partial(policy_of, self.problem, sweep.choice)
