"""The wait-and-see bound: by a tree of scenario sets, or from a sample."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

from stvopt.expansion.stochastic import states
from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.expansion.stochastic.states import ScenarioSet
from stvopt.methods.stochastic.state_optimum import INFEASIBLE, OPTIMAL, StateOptimum, solve_state
from stvopt.results.proofs import SOLVER, Proof
from stvopt.runtime.clock import Clock
from stvopt.runtime.parallel import Pool
from stvopt.runtime.stops import INTERRUPTED, STATE_LIMIT, TIME_LIMIT

# A fixed number, so that where the search stops does not depend on the number of workers.
_WAVE = 32
# A flow that relies on more draws than this settles too little to be worth a split.
_MOST_NEEDS = 100
# Under a time limit, this many sampled states get a fair share; more follow while time is left.
_LEAST_SAMPLES = 12
_LEAST_SECONDS = 0.02
# By so much a draw's probabilities may miss a sum of 1.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Leaf:
    """States that share a least cost or, unless ``status`` is optimal, a lower bound on it.

    The proved bound lies ``slack`` below the cost.
    """

    scenario_set: ScenarioSet
    probability: float
    cost: float
    status: str
    slack: float = 0.0


class StateTree:
    """A partition of all states. A leaf is solved with every draw at its best, and split on those it needs.

    At any moment the leaves' expected cost is a lower bound; when none is open, it is the expected optimum.
    """

    # The states' flows and MILPs are checked in their own terms, and leave no witness for the instance.
    proof: Proof = SOLVER

    def __init__(self, problem: StochasticProblem) -> None:
        self.problem = problem
        self.closed: list[Leaf] = []
        self.open = [Leaf({}, 1.0, problem.least_cost, TIME_LIMIT)]
        self.stopped: str | None = None

    @property
    def leaves(self) -> list[Leaf]:
        unsolved = [replace(leaf, status=self.stopped or leaf.status) for leaf in self.open]
        return sorted(self.closed + unsolved, key=_place)

    @property
    def cost(self) -> float:
        """No plan costs less: the expectation, less what rounding can have added to it."""
        problem, leaves = self.problem, self.closed + self.open
        value = math.fsum(leaf.probability * problem.value(leaf.cost - leaf.slack) for leaf in leaves)
        margin = _ROUNDING * max(len(leaf.scenario_set) for leaf in leaves)
        return problem.cost(value * (1 + margin if problem.objective.maximised else 1 - margin))

    @property
    def finished(self) -> bool:
        return not self.open and all(leaf.status in (OPTIMAL, INFEASIBLE) for leaf in self.closed)

    def single_states(self, draws: Mapping[states.Draw, int]) -> list[Leaf]:
        """The leaves, split into one for each state of the draws that matter."""
        singles = (
            replace(
                leaf, scenario_set=scenario_set, probability=states.probability(self.problem, scenario_set)
            )
            for leaf in self.leaves
            for scenario_set in states.single_states(self.problem, leaf.scenario_set, draws)
        )
        return sorted(singles, key=_place)

    def grow(self, pool: Pool, clock: Clock, most_leaves: int, report: Callable[[float], None]) -> None:
        """Solve the likeliest open leaves until none is left, or ``stopped`` says why not."""
        try:
            while self.open and not self.stopped:
                self.open.sort(key=lambda leaf: (-leaf.probability, _place(leaf)))
                self._solve(self.open[:_WAVE], pool, clock, report)
                if self.open and clock.expired:
                    self.stopped = self.stopped or TIME_LIMIT
                elif self.open and len(self.closed) + len(self.open) > most_leaves:
                    self.stopped = self.stopped or STATE_LIMIT
        except KeyboardInterrupt:
            self.stopped = INTERRUPTED

    def _solve(self, wave: list[Leaf], pool: Pool, clock: Clock, report: Callable[[float], None]) -> None:
        on_time = itertools.takewhile(lambda leaf: not (leaf.scenario_set and clock.expired), wave)
        tasks = ((leaf.scenario_set, clock.remaining) for leaf in on_time)
        # A lone task gains nothing from a worker, and here Ctrl-C keeps its dual bound.
        pool = pool if len(wave) > 1 else Pool(1)
        with closing(pool.completed(partial(_solve_set, self.problem), tasks)) as optima:
            for index, optimum in optima:
                closed, opened = self._split(wave[index], optimum)
                others = [leaf for leaf in self.open if leaf is not wave[index]]
                # One statement, so that Ctrl-C finds a partition.
                self.closed, self.open = self.closed + closed, others + opened
                if optimum.status == INTERRUPTED:
                    raise KeyboardInterrupt
                report(math.fsum(leaf.probability for leaf in self.closed))

    def _split(self, leaf: Leaf, optimum: StateOptimum) -> tuple[list[Leaf], list[Leaf]]:
        """The part of a leaf that its flow settles, and the parts that are still open."""
        problem, scenario_set = self.problem, dict(leaf.scenario_set)
        cost = optimum.cost if optimum.status == OPTIMAL else max(leaf.cost - leaf.slack, optimum.cost)

        def part(scenario_set: ScenarioSet, status: str = TIME_LIMIT) -> Leaf:
            return Leaf(scenario_set, states.probability(problem, scenario_set), cost, status, optimum.slack)

        if len(optimum.needs) > _MOST_NEEDS:
            return [part(scenario_set, STATE_LIMIT)], []
        if impossible := [draw for draw, span in optimum.needs if not span]:
            # A flow that takes two times at one cell may overfill it too, so times come first.
            draw = min(impossible, key=lambda draw: draw.attribute != states.TIME)
            runs = states.alike(problem, draw, states.outcomes(problem, scenario_set, draw))
            return [], [part(scenario_set | {draw: run}) for run in runs]
        opened = []
        for draw, span in optimum.needs:
            whole = states.outcomes(problem, scenario_set, draw)
            rest = range(whole.start, span.start), range(span.stop, whole.stop)
            opened += [part(scenario_set | {draw: run}) for run in rest if run]
            scenario_set[draw] = span
        return [part(scenario_set, optimum.status)], opened


def _place(leaf: Leaf) -> list[tuple[states.Draw, int]]:
    return sorted((draw, span.start) for draw, span in leaf.scenario_set.items())


def _solve_set(problem: StochasticProblem, task: tuple[ScenarioSet, float]) -> StateOptimum:
    scenario_set, seconds = task
    return solve_state(problem, *states.narrowed(problem, scenario_set), Clock(max(seconds, _LEAST_SECONDS)))


def sample_states(
    problem: StochasticProblem,
    samples: int,
    seed: int,
    pool: Pool,
    clock: Clock,
    report: Callable[[float], None],
) -> tuple[list[Leaf], str | None]:
    """The first states of the seed's sequence, and why there are fewer than asked for."""

    def tasks() -> Iterator[tuple[int, float]]:
        for number in range(samples):
            if number >= 2 and clock.expired:
                return
            rounds = math.ceil(max(1, min(samples, _LEAST_SAMPLES) - number) / pool.width)
            yield number, clock.remaining / rounds

    optima: dict[int, StateOptimum] = {}
    stopped = None
    try:
        with closing(pool.completed(partial(_solve_sample, problem, seed), tasks())) as stream:
            for number, optimum in stream:
                optima[number] = optimum
                if optimum.status == INTERRUPTED:
                    raise KeyboardInterrupt
                report(max(len(optima) / samples, clock.elapsed / max(clock.limit, _LEAST_SECONDS)))
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    # A state that ended ahead of its turn would favour the easy ones.
    done = [optima[n] for n in itertools.takewhile(optima.__contains__, range(samples))]
    leaves = [Leaf({}, 1 / len(done), optimum.cost, optimum.status) for optimum in done]
    return leaves, stopped or (TIME_LIMIT if len(done) < samples else None)


def _solve_sample(problem: StochasticProblem, seed: int, task: tuple[int, float]) -> StateOptimum:
    number, seconds = task
    clock = Clock(max(seconds, _LEAST_SECONDS))
    return solve_state(problem, *states.sampled(problem, seed, number), clock)
