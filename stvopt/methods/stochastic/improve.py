"""Plans and bounds of every kind for a random network, taking turns on one incumbent and one clock."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from stvopt.methods.stochastic import state_plans
from stvopt.methods.stochastic.certify import certify
from stvopt.methods.stochastic.direct import direct_plan
from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.methods.stochastic.planning import Clocks, Planner
from stvopt.problems.objectives import Measure, Total
from stvopt.proofs.charges import FlowWitness
from stvopt.results.plan import Plan
from stvopt.runtime.clock import Clock, OutOfTime, start_up
from stvopt.runtime.errors import SizeLimitError, SolverError
from stvopt.runtime.stops import INTERRUPTED, STATE_LIMIT, TIME_LIMIT
from stvopt.solvers.bounds import feeders
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation

__all__ = ["Improver", "certify", "improve"]

STALL = "stall"
# A turn lasts this share of the time spent so far, and at least so many seconds.
_TURN_SHARE, _LEAST_TURN = 0.2, 0.2
# Whichever search closed the gap fastest in its last turn gets so many times the others' time.
_FAVOUR = 5.0
# Where feeders suit, the plain ascent gets so many rounds first.
_PLAIN_ROUNDS = 1
# Above this, one state's graph takes too long to lay out for a bound that must be on time.
_CELLS_PER_SECOND = 100_000
_FIRST_SETS, _MOST_SETS = 2000, 128_000


@dataclass
class _Search:
    """Each item of ``turns`` is the work of one turn."""

    stage: str
    turns: Iterator[None]
    spent: float = 0.0
    rate: float = np.inf


class Improver:
    """Without ``plans`` it works on the bound alone, and without ``states`` on the Lagrangian one.

    A search that fails loses nothing that was found so far.
    """

    def __init__(
        self, incumbent: Incumbent, relaxation: LagrangianRelaxation, plans: bool = True, states: bool = True
    ) -> None:
        self._states = states
        self.incumbent, self.relaxation, self.problem, self._plans = (
            incumbent,
            relaxation,
            relaxation.problem,
            plans,
        )
        self._cut: FlowWitness | None = None
        self._checked: tuple[object, object] | None = None
        self._check_seconds = 0.0
        self._clocks = Clocks()
        self._planner = planner = Planner(incumbent, self._clocks)
        self._searches = [_Search("Bounding", self._bounds())]
        if plans:
            self._searches.append(
                _Search("Planning", planner.timetables() if self.problem.loses else planner.routes())
            )
            self._searches.append(_Search("NGA", planner.evolved()))

    def work(self, clock: Clock) -> str | None:
        try:
            self.begin(clock)
            return self.run(clock)
        except KeyboardInterrupt:
            return INTERRUPTED

    def sparing(self, clock: Clock) -> Clock:
        """The clock, less the time that the result will need."""
        sparing = clock.part()
        sparing.limit -= self.incumbent.spare_seconds() if self._plans else 0.0
        return sparing

    def begin(self, clock: Clock) -> None:
        """A first plan and bound whatever the clock says, and then those of one state's flow."""
        incumbent, problem = self.incumbent, self.problem
        if self._plans and not incumbent.has_plan and isinstance(plan := direct_plan(problem), Plan):
            incumbent.hold(plan)
        self._certify()
        if not (incumbent.is_proved or clock.expired):
            incumbent.stage = "First flow"
            with suppress(SizeLimitError, SolverError):
                if not problem.loses:
                    self._from_the_mean_state(self.sparing(clock).part(0.75))
                elif self._plans:
                    self._give_turn(self._searches[1], self.sparing(clock))
                if problem.objective.form == (Measure.TIME, Total.WORST) and not clock.expired:
                    self._cut = state_plans.best_states_cut(problem, self.sparing(clock).part(0.5))
            self._certify()
        incumbent.settle()

    def _certify(self) -> None:
        relaxation, began = self.relaxation, self._clocks.turn.elapsed
        if (
            self._checked is None
            or self._checked[0] is not relaxation.best
            or self._checked[1] is not self._cut
        ):
            certify(self.incumbent, relaxation, self._cut)
            self._checked, self._check_seconds = (
                (relaxation.best, self._cut),
                self._clocks.turn.elapsed - began,
            )

    def run(self, whole: Clock) -> str | None:
        """Give out turns. Returns None once the plan is proved best, or else why the searches ended."""
        while not self.incumbent.is_proved:
            clock = self.sparing(whole)
            clock.limit -= 2 * self._check_seconds
            if not self._searches or clock.expired:
                return TIME_LIMIT if self._searches else STALL
            fastest = max(self._searches, key=lambda search: search.rate)
            shares = [
                search.spent / (_FAVOUR if search is fastest and search.rate else 1)
                for search in self._searches
            ]
            self._give_turn(self._searches[shares.index(min(shares))], clock)
        return None

    def _give_turn(self, search: _Search, clock: Clock) -> None:
        incumbent, began = self.incumbent, clock.elapsed
        self._clocks.whole, self._clocks.turn = clock, clock.part()
        before, incumbent.stage = incumbent.bound + incumbent.gained, search.stage
        self._clocks.turn.limit = min(clock.limit, began + max(_LEAST_TURN, _TURN_SHARE * began))
        try:
            next(search.turns)
        except (StopIteration, OutOfTime, SizeLimitError, SolverError):
            self._searches.remove(search)
        seconds = max(clock.elapsed - began, 1e-3)
        search.spent += seconds
        search.rate = (incumbent.bound + incumbent.gained - before) / seconds

    def _from_the_mean_state(self, clock: Clock) -> None:
        problem, state = self.problem, state_plans.mean_state(self.problem)
        if not problem.blocking_may_pay:
            # Queueing is then as good as waiting.
            state = state.replace(waiting="anywhere")
        flow = state_plans.solved(problem, state, clock)
        if (prices := state_plans.prices_of(problem, state, flow)) is not None:
            self.relaxation.start_from(*prices)
            self._planner.shelters = self.relaxation.best.shelters
        if flow.plan is not None and self._plans:
            # Where nothing changes over time, a queue does all that a wait could.
            for waiting in dict.fromkeys(["none", problem.instance.waiting if problem.changes else "none"]):
                self.incumbent.consider(state_plans.with_waits(state, flow.plan, False, waiting))

    def _bounds(self) -> Iterator[None]:
        """The multipliers' ascent, with feeders where they suit, and then the wait-and-see bound."""
        plain = self.relaxation
        if feeders.suits(self.problem):
            # The feeders' prices start from plain ones, which need not be the best.
            yield from self._ascent(lambda: plain.rounds >= _PLAIN_ROUNDS)
            self.relaxation = feeders.FeederRelaxation(plain)
        yield from self._ascent(lambda: False)
        if self._states and plain.cells < _CELLS_PER_SECOND * min(self._clocks.whole.remaining, 60):
            yield from self._wait_and_see()

    def _wait_and_see(self) -> Iterator[None]:
        """The tree of states grows for as long as its bound is the best."""
        with start_up:
            from stvopt.methods.stochastic.wait_and_see import StateTree
            from stvopt.runtime.parallel import Pool

        tree, most = StateTree(self.problem), _FIRST_SETS
        while tree.open and most <= _MOST_SETS:
            tree.stopped = None
            tree.grow(Pool(1), self._clocks.whole.part(0.3 if self._plans else 1.0), most, lambda _: None)
            self.incumbent.raise_bound(tree.cost, tree.proof)
            if tree.stopped == INTERRUPTED:
                raise KeyboardInterrupt
            if tree.cost < self.incumbent.bound or (tree.stopped == TIME_LIMIT and not self._plans):
                return
            most *= 2 if tree.stopped == STATE_LIMIT else 1
            yield

    def _ascent(self, enough: Callable[[], bool]) -> Iterator[None]:
        while not (self.relaxation.stalled or enough()):
            try:
                self.relaxation.clock = self._clocks.whole
                self.relaxation.ascend(self._clocks.turn, enough)
            finally:
                self._certify()
            yield


def improve(incumbent: Incumbent, clock: Clock, relaxation: LagrangianRelaxation) -> str | None:
    """Better the plan and the bound until they meet (None), or say why that ended. Ctrl-C keeps both."""
    return Improver(incumbent, relaxation).work(clock)
