"""The expected optimum over all states: by a tree of sets of states, or from a sample."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

from stvopt.methods.bound_state import INFEASIBLE, OPTIMAL, Verdict, solve_state
from stvopt.models.highs import INTERRUPTED, TIME_LIMIT
from stvopt.network import states
from stvopt.network.setting import Setting
from stvopt.network.states import Box
from stvopt.runtime.clock import Clock
from stvopt.runtime.parallel import Pool

STATE_LIMIT = "state-limit"
# A fixed number, so that where the search stops does not depend on the number of workers.
_WAVE = 32
# A flow that relies on more draws than this settles too little to be worth a split.
_MOST_NEEDS = 100
# Under a time limit, this many sampled states get a fair share; more follow while time is left.
_LEAST_SAMPLES = 12
_LEAST_SECONDS = 0.02


@dataclass(frozen=True)
class Leaf:
    """States that share a least cost or, unless ``status`` is optimal, a lower bound on it."""

    box: Box
    probability: float
    cost: float
    status: str


class StateTree:
    """A partition of all states. A leaf is solved with every draw at its best, and split on those it needs.

    At any moment the leaves' expected cost is a lower bound; when none is open, it is the expected optimum.
    """

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.closed: list[Leaf] = []
        self.open = [Leaf({}, 1.0, setting.least_cost, TIME_LIMIT)]
        self.stopped: str | None = None

    @property
    def leaves(self) -> list[Leaf]:
        unsolved = [replace(leaf, status=self.stopped or leaf.status) for leaf in self.open]
        return sorted(self.closed + unsolved, key=_place)

    @property
    def cost(self) -> float:
        return math.fsum(leaf.probability * leaf.cost for leaf in self.closed + self.open)

    @property
    def finished(self) -> bool:
        return not self.open and all(leaf.status in (OPTIMAL, INFEASIBLE) for leaf in self.closed)

    def single_states(self, draws: Mapping[states.Draw, int]) -> list[Leaf]:
        """The leaves, split into one for each state of the draws that matter."""
        singles = (
            replace(leaf, box=box, probability=states.probability(self.setting, box))
            for leaf in self.leaves
            for box in states.single_states(self.setting, leaf.box, draws)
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
        on_time = itertools.takewhile(lambda leaf: not (leaf.box and clock.expired), wave)
        tasks = ((leaf.box, clock.remaining) for leaf in on_time)
        # A lone task gains nothing from a worker, and here Ctrl-C keeps its dual bound.
        pool = pool if len(wave) > 1 else Pool(1)
        with closing(pool.completed(partial(_solve_box, self.setting), tasks)) as verdicts:
            for index, verdict in verdicts:
                closed, opened = self._split(wave[index], verdict)
                others = [leaf for leaf in self.open if leaf is not wave[index]]
                # One statement, so that Ctrl-C finds a partition.
                self.closed, self.open = self.closed + closed, others + opened
                if verdict.status == INTERRUPTED:
                    raise KeyboardInterrupt
                report(math.fsum(leaf.probability for leaf in self.closed))

    def _split(self, leaf: Leaf, verdict: Verdict) -> tuple[list[Leaf], list[Leaf]]:
        """The part of a leaf that its flow settles, and the parts that are still open."""
        setting, box = self.setting, dict(leaf.box)
        cost = verdict.cost if verdict.status == OPTIMAL else max(leaf.cost, verdict.cost)

        def part(box: Box, status: str = TIME_LIMIT) -> Leaf:
            return Leaf(box, states.probability(setting, box), cost, status)

        if len(verdict.needs) > _MOST_NEEDS:
            return [part(box, STATE_LIMIT)], []
        if impossible := [draw for draw, span in verdict.needs if not span]:
            # A flow that takes two times at one cell may overfill it too, so times come first.
            draw = min(impossible, key=lambda draw: draw.attribute != states.TIME)
            runs = states.alike(setting, draw, states.outcomes(setting, box, draw))
            return [], [part(box | {draw: run}) for run in runs]
        opened = []
        for draw, span in verdict.needs:
            whole = states.outcomes(setting, box, draw)
            rest = range(whole.start, span.start), range(span.stop, whole.stop)
            opened += [part(box | {draw: run}) for run in rest if run]
            box[draw] = span
        return [part(box, verdict.status)], opened


def _place(leaf: Leaf) -> list[tuple[states.Draw, int]]:
    return sorted((draw, span.start) for draw, span in leaf.box.items())


def _solve_box(setting: Setting, task: tuple[Box, float]) -> Verdict:
    box, seconds = task
    return solve_state(setting, *states.narrowed(setting, box), Clock(max(seconds, _LEAST_SECONDS)))


def sample_states(
    setting: Setting, samples: int, seed: int, pool: Pool, clock: Clock, report: Callable[[float], None]
) -> tuple[list[Leaf], str | None]:
    """The first states of the seed's sequence, and why there are fewer than asked for."""

    def tasks() -> Iterator[tuple[int, float]]:
        for number in range(samples):
            if number >= 2 and clock.expired:
                return
            rounds = math.ceil(max(1, min(samples, _LEAST_SAMPLES) - number) / pool.width)
            yield number, clock.remaining / rounds

    verdicts: dict[int, Verdict] = {}
    stopped = None
    try:
        with closing(pool.completed(partial(_solve_sample, setting, seed), tasks())) as stream:
            for number, verdict in stream:
                verdicts[number] = verdict
                if verdict.status == INTERRUPTED:
                    raise KeyboardInterrupt
                report(max(len(verdicts) / samples, clock.elapsed / max(clock.limit, _LEAST_SECONDS)))
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    # A state that ended ahead of its turn would favour the easy ones.
    done = [verdicts[n] for n in itertools.takewhile(verdicts.__contains__, range(samples))]
    leaves = [Leaf({}, 1 / len(done), verdict.cost, verdict.status) for verdict in done]
    return leaves, stopped or (TIME_LIMIT if len(done) < samples else None)


def _solve_sample(setting: Setting, seed: int, task: tuple[int, float]) -> Verdict:
    number, seconds = task
    clock = Clock(max(seconds, _LEAST_SECONDS))
    return solve_state(setting, *states.sampled(setting, seed, number), clock)
