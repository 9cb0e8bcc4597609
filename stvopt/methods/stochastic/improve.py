"""Plans and bounds of every kind for a random network, taking turns on one incumbent and one clock."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from stvopt.methods.stochastic import state_plans
from stvopt.methods.stochastic.certify import certify
from stvopt.methods.stochastic.direct import direct_plan
from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.problems.objectives import TOTAL_RISK, Measure, Total
from stvopt.proofs.charges import FlowWitness
from stvopt.results.plan import Plan
from stvopt.runtime.clock import Clock, OutOfTime, start_up
from stvopt.runtime.errors import SizeLimitError, SolverError
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT
from stvopt.solvers.bounds import feeders
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation
from stvopt.solvers.bounds.rerouting import Rerouting
from stvopt.solvers.genetic.goals import Goal
from stvopt.solvers.genetic.options import DEFAULT, GeneticOptions

__all__ = ["Improver", "certify", "improve"]

STALL = "stall"
# A turn lasts this share of the time spent so far, and at least so many seconds.
_TURN_SHARE, _LEAST_TURN = 0.2, 0.2
# Whichever search closed the gap fastest in its last turn gets so many times the others' time.
_FAVOUR = 5.0
# A search for plans ends after so many turns in a row with no gain.
_PATIENCE = 3
# Among many tries one wins by luck, so a try must win by so many standard errors.
_DOUBT = 0.5
_PLAIN_ROUNDS = 1
# The NGA changes one route at a time, which gets nowhere in a plan with more.
_MOST_ROUTES = 200
# Above this, one state's graph takes too long to lay out for a bound that must be on time.
_CELLS_PER_SECOND, _MOST_SETS = 100_000, 2000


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
        # The clocks of the whole run and of the present turn.
        self._clock = self._turn = Clock()
        self._searches = [_Search("Bounding", self._bounds())]
        if plans:
            self._searches.append(
                _Search("Planning", self._timetables() if self.problem.loses else self._routes())
            )
            self._searches.append(_Search("NGA", self._evolved()))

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
        relaxation, began = self.relaxation, self._turn.elapsed
        if (
            self._checked is None
            or self._checked[0] is not relaxation.best
            or self._checked[1] is not self._cut
        ):
            certify(self.incumbent, relaxation, self._cut)
            self._checked, self._check_seconds = (relaxation.best, self._cut), self._turn.elapsed - began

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
        incumbent, began, self._clock, self._turn = self.incumbent, clock.elapsed, clock, clock.part()
        before, incumbent.stage = incumbent.bound + incumbent.gained, search.stage
        self._turn.limit = min(clock.limit, began + max(_LEAST_TURN, _TURN_SHARE * began))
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
        if flow.plan is not None and self._plans:
            # Where nothing changes over time, a queue does all that a wait could.
            for waiting in dict.fromkeys(["none", problem.instance.waiting if problem.changes else "none"]):
                self.incumbent.consider(state_plans.with_waits(state, flow.plan, False, waiting))

    def _bounds(self) -> Iterator[None]:
        """The multipliers' ascent, with feeders where they suit, and then the wait-and-see bound."""
        incumbent, plain = self.incumbent, self.relaxation
        if feeders.suits(self.problem):
            # The feeders' prices start from plain ones, which need not be the best.
            yield from self._ascent(lambda: plain.rounds >= _PLAIN_ROUNDS)
            self.relaxation = feeders.FeederRelaxation(plain)
        yield from self._ascent(lambda: False)
        if self._states and plain.cells < _CELLS_PER_SECOND * min(self._clock.remaining, 60):
            with start_up:
                from stvopt.methods.stochastic.wait_and_see import StateTree
                from stvopt.runtime.parallel import Pool

            tree = StateTree(self.problem)
            tree.grow(Pool(1), self._clock.part(0.3 if self._plans else 1.0), _MOST_SETS, lambda _: None)
            incumbent.raise_bound(tree.cost, tree.proof)
            if tree.stopped == INTERRUPTED:
                raise KeyboardInterrupt

    def _ascent(self, enough: Callable[[], bool]) -> Iterator[None]:
        while not (self.relaxation.stalled or enough()):
            try:
                self.relaxation.clock = self._clock
                self.relaxation.ascend(self._turn, enough)
            finally:
                self._certify()
            yield

    def _while_it_gains(self, attempt: Callable[[], Plan | None], patience: int) -> Iterator[None]:
        failures = 0
        while failures < patience and (plan := attempt()) is not None:
            failures = 0 if self.incumbent.consider(plan, _DOUBT) else failures + 1
            yield

    def _routes(self) -> Iterator[None]:
        problem = self.problem
        if not (problem.instance.time.is_random or problem.priced or problem.changes) and problem.steps:
            state = state_plans.mean_state(problem).replace(waiting="anywhere")
            if (plan := state_plans.least_exposed(problem, state, self._clock.part(0.5))) is not None:
                self.incumbent.consider(state_plans.with_waits(state, plan, False, "none"))
            yield
        if (start := self.incumbent.plan) is None:
            return
        rerouting = Rerouting(self.problem, start, self.relaxation.best.shelters, self.incumbent.seed)

        def attempt() -> Plan:
            rerouting.advance(self._turn)
            return rerouting.plan()

        yield from self._while_it_gains(attempt, _PATIENCE)

    def _timetables(self) -> Iterator[None]:
        """Where blocked units are lost: the least risky flows on slow times, for slack, and on usual ones."""
        problem, instance, best = self.problem, self.problem.instance, None
        for share in (1.0, 0.5, 0.85) if instance.time.is_random else (1.0,):
            state = instance.replace(time=state_plans.quantile(instance.time, share))
            flow = state_plans.solved(problem, state, self._clock.part(0.7), TOTAL_RISK)
            if flow.plan is not None and self.incumbent.consider(
                state_plans.with_waits(state, flow.plan, True, instance.waiting)
            ):
                best = state, flow.plan
            yield
        if best is not None and problem.objective.at_risk:
            with start_up:
                from stvopt.methods.flows.safest import solve_safety

            state, clock = best[0], self._clock.part(0.7 if self._clock.remaining < np.inf else 1.0)
            safest = solve_safety(
                state, method="auto", clock=clock, start=None, seed=self.incumbent.seed, progress=None
            )
            if safest.plan is not None:
                self.incumbent.consider(state_plans.with_waits(state, safest.plan, True, instance.waiting))
            if safest.stopped == INTERRUPTED:
                raise KeyboardInterrupt

    def _evolved(self) -> Iterator[None]:
        with start_up:
            from stvopt.solvers.genetic.solve import evolve

        incumbent, seeds = self.incumbent, np.random.default_rng([self.incumbent.seed, *b"auto"])
        run = partial(evolve, incumbent.instance, Goal((self.problem.objective.name,)), preset=DEFAULT)

        def attempt() -> Plan | None:
            if incumbent.plan is not None and len(incumbent.plan) > _MOST_ROUTES:
                return None
            options = GeneticOptions(target=incumbent.bound_value if np.isfinite(incumbent.bound) else None)
            start = [] if incumbent.plan is None else [incumbent.plan]
            found = run(
                options=options, seed=int(seeds.integers(2**31)), clock=self._clock.part(0.25), start=start
            )
            if found.stopped == INTERRUPTED:
                if found.plan is not None:
                    incumbent.consider(found.plan)
                raise KeyboardInterrupt
            return found.plan

        yield from self._while_it_gains(attempt, 2)


def improve(incumbent: Incumbent, clock: Clock, relaxation: LagrangianRelaxation) -> str | None:
    """Better the plan and the bound until they meet (None), or say why that ended. Ctrl-C keeps both."""
    return Improver(incumbent, relaxation).work(clock)
