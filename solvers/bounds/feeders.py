"""A tighter Lagrangian bound for queues in a row, whose prices depend on what each node's feeder delivers.

Expected loads let a street fill the gaps that chance leaves in the stream from the street before it. Here a
node may have a feeder, the busiest arc into it. That delivers in a step if the cell that would end then
takes its least time and has its largest capacity. Nothing else at the node can depend on this, so loads can
be held to the capacity in both cases apart. A gap is then filled only from a queue that was there anyway.
"""

import numpy as np

from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.runtime.arrays import Floats, Ints, spans
from stvopt.solvers.bounds import feeder_policy
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation
from stvopt.solvers.bounds.loads import Loads
from stvopt.solvers.bounds.multipliers import Multipliers, move_prices, move_shelters
from stvopt.solvers.bounds.policy import Policy

# The first smoothing is this share of a unit's cost, times the chance that a feeder fails to deliver.
_FROM_PLAIN_PRICES, _STEPS_AT_EVEN_ODDS = 0.012, 6


def suits(problem: StochasticProblem) -> bool:
    """Feeders need travel times above 0 whose distributions never change, and units that queue."""
    time = problem.instance.time
    steady = time.last_change == 0 and time.values.min() > 0 and not problem.blocking_may_pay
    return bool(steady and problem.steps and problem.network.queueing and not problem.objective.worst)


class FeederRelaxation(LagrangianRelaxation):
    """Goes on from the prices of a plain relaxation. ``best.prices`` holds one layer after the other."""

    def __init__(self, plain: LagrangianRelaxation) -> None:
        self.__dict__.update(plain.__dict__)
        problem, slots = self.problem, len(plain.best.prices)
        loads = plain.arc_loads()
        self._feeders = _busiest(problem, loads)
        self.feeders = self._feeders.arcs[self._feeders.arcs >= 0]
        self.best = plain.best._replace(prices=np.tile(plain.best.prices, 2))
        policy = Policy.empty(problem, 0)
        self.policy = policy._replace(takes=np.zeros((2, *policy.takes.shape)), admits=np.zeros((2, slots)))
        self._by_layer, last = np.zeros((2, *policy.at_node.shape)), self._last
        self._last = problem.deadline + 1
        self._plan(self.best, 0, 0.0)
        self._last = last
        least = self._feeders.chances.min(axis=0)[problem.network.heads[self.feeders]]
        fails = float((1 - least) @ loads[self.feeders] / max(1.0, loads[self.feeders].sum()))
        # Prices for rare cases have far to go, in small steps.
        length = 8 * int(np.clip(_STEPS_AT_EVEN_ODDS / np.sqrt(fails or 1.0), 10, 40))
        self._ascent, self.stalled = self._rounds(_FROM_PLAIN_PRICES * fails, length), not fails

    def _plan(self, multipliers: Multipliers, group: int, smoothing: float) -> None:
        problem, prices = self.problem, multipliers.prices.reshape(2, -1)
        feeder_policy.plan(
            problem.network, problem.time, problem.capacity, self._feeders, self.ptr, prices,
            multipliers.shelters, problem.instance.total_units, smoothing, self._last, self.policy,
            not smoothing, self._by_layer,
        )  # fmt: skip

    def _step(
        self, current: Multipliers, motion: Multipliers, smoothing: float, released: Floats, loads: Loads
    ) -> None:
        problem, entering = self.problem, loads.entering.reshape(2, -1)
        network, capacity = problem.network, problem.capacity
        self._plan(current, 0, smoothing)
        own = Loads(loads.wanting[0], entering, loads.sheltered)
        last = feeder_policy.load(
            network, problem.time, capacity, self._feeders, self.ptr, self.policy, released[0], own
        )
        last = max(last, self._last)
        for layer in zip(
            entering, current.prices.reshape(2, -1), motion.prices.reshape(2, -1, 2), strict=True
        ):
            self._last = max(
                self._last,
                move_prices(network, capacity, self.ptr, self.policy.live, last, smoothing, *layer),
            )
        move_shelters(problem.limits, smoothing, loads.sheltered, current.shelters, motion.shelters)

    def _dual(self, costs: Floats, multipliers: Multipliers) -> float:
        prices = multipliers.prices.reshape(2, -1)
        slots, mean = np.flatnonzero(prices.any(axis=0)), np.zeros(prices.shape[1])
        steps, arcs, _ = self.outcomes_of(slots)
        chances = self._feeders.chances[steps, self.problem.network.tails[arcs]]
        mean[slots] = chances * prices[0, slots] + (1 - chances) * prices[1, slots]
        return super()._dual(costs, multipliers._replace(prices=mean))


def _busiest(problem: StochasticProblem, loads: Floats) -> feeder_policy.Feeders:
    network, time, capacity = problem.network, problem.time, problem.capacity
    arcs = network.arcs[np.argsort(loads[network.arcs], kind="stable")]
    arcs = arcs[
        (loads[arcs] >= 1) & (network.tails != network.heads)[arcs] & ~network.is_sink[network.heads[arcs]]
    ]
    feeder: Ints = np.full(len(network.is_sink), -1)
    feeder[network.heads[arcs]] = arcs
    chances = np.ones((problem.deadline + 2, len(feeder)))
    for node, arc in zip(np.flatnonzero(feeder >= 0), feeder[feeder >= 0], strict=True):
        quickest = time.first[0, arc]
        first, end = capacity.first[:, arc], capacity.end[:, arc]
        outcomes, steps = spans(first, end), np.repeat(np.arange(problem.steps), end - first)
        largest = capacity.values[outcomes] == capacity.values[end - 1][steps]
        delivers = time.probs[quickest] * np.bincount(steps, np.where(largest, capacity.probs[outcomes], 0.0))
        arriving = chances[time.values[quickest] : problem.steps, node]
        arriving[:] = np.minimum(delivers[: len(arriving)], 1.0)
    return feeder_policy.Feeders(feeder, chances)
