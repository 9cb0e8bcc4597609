"""What a few ALEDS sweeps tell of every cell's front: half-spaces that hold it, and points on them."""

from typing import NamedTuple

import numpy as np

from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import Aim
from stvopt.results.policy import Choices
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.solvers.routing.certified import optimum
from stvopt.solvers.routing.from_origin.envelope import Envelope, weights_of
from stvopt.solvers.routing.sweep import criterion_means

_MIXED_SWEEPS = 7
_MOST_NUMBERS = 30_000_000


class Lanes(NamedTuple):
    """Lane k weighs the criteria by ``weights[k]``, and the first lanes are the criteria themselves.

    ``floors[node, step, k]`` bounds the weighted sum of every strategy. The policy ``choices[node, step, k]``
    meets that bound, and has the means ``points[node, step, k, :]``. ``costs[k]`` is ``weights[k]`` in terms
    of all the instance's criteria.
    """

    weights: Floats
    costs: Floats
    floors: Floats
    choices: Choices
    points: Floats


class Sweep(NamedTuple):
    """One lane of `Lanes`."""

    weights: Floats
    floor: Floats
    choice: Choices
    points: Floats


class WeightedSums:
    """Sweeps for each criterion, then for the weights at which the origin's hull is least well known.

    Row k of ``mix`` picks criterion k out of the instance's. ``proved`` says whether every sweep was
    certified.
    """

    def __init__(self, problem: RoutingProblem, mix: Floats, clock: Clock, epsilon: float = 0.0) -> None:
        self.problem, self.mix, self.clock, self.proved = problem, mix, clock, True
        self.sweeps = [self.sweep(weights) for weights in np.eye(len(mix))]
        self.envelope, self.added = Envelope(self.point_of(self.sweeps[0])), [self.sweeps[0]]
        for criterion, own in enumerate(self.sweeps[1:], 1):
            if self.envelope.offer(self.envelope.of_criterion(criterion), self.point_of(own), epsilon):
                self.added.append(own)
        self._epsilon = epsilon

    def refine(self) -> None:
        affordable = _MOST_NUMBERS // self.sweeps[0].points.size - len(self.sweeps)
        for _ in range(min(_MIXED_SWEEPS, max(1, affordable))):
            if (vertex := self.envelope.untried()) is None:
                return
            self.sweeps.append(self.sweep(weights_of(vertex)))
            if self.envelope.offer(vertex, self.point_of(self.sweeps[-1]), self._epsilon):
                self.added.append(self.sweeps[-1])

    def sweep(self, weights: Floats) -> Sweep:
        problem = self.problem
        aim = Aim.mixed(problem.instance, weights @ self.mix)
        value, choice, witness = optimum(problem, aim, self.clock, problem.first)
        self.proved &= witness is not None
        floor = value if witness is None else witness.floors()
        means = criterion_means(problem, choice, problem.first)
        means[~problem.connected] = 0
        return Sweep(weights, floor, choice, means @ self.mix.T)

    def point_of(self, sweep: Sweep) -> Floats:
        """The means from the origin, summed over the steps of departure that are asked about."""
        steps = np.minimum(self.problem.asked_steps, self.problem.last)
        return np.asarray(sweep.points[self.problem.origin, steps].sum(axis=0))

    def lanes(self) -> Lanes:
        weights, *tables = zip(*self.sweeps, strict=True)
        floors, choices, points = (np.ascontiguousarray(np.stack(table, axis=2)) for table in tables)
        return Lanes(np.array(weights), np.array(weights) @ self.mix, floors, choices, points)
