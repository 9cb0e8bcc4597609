"""The searches for better plans on a random network. Each is a generator that yields after a turn."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from stvopt.methods.stochastic import state_plans
from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.problems.objectives import TOTAL_RISK
from stvopt.results.plan import Plan
from stvopt.runtime.clock import Clock, start_up
from stvopt.runtime.stops import INTERRUPTED
from stvopt.solvers.bounds.rerouting import Rerouting
from stvopt.solvers.genetic.goals import Goal
from stvopt.solvers.genetic.options import DEFAULT, GeneticOptions

# A search for plans ends after so many turns in a row with no gain.
_PATIENCE = 3
# Among many tries one wins by luck, so a try must win by so many standard errors.
_DOUBT = 0.5
# The NGA changes one route at a time, which gets nowhere in a plan with more.
_MOST_ROUTES = 200


@dataclass
class Clocks:
    """Those of the whole run and of the present turn."""

    whole: Clock = field(default_factory=Clock)
    turn: Clock = field(default_factory=Clock)


class Planner:
    """``shelters`` has the prices, by node, that steer new routes away from full shelters."""

    def __init__(self, incumbent: Incumbent, clocks: Clocks) -> None:
        self.incumbent, self.problem, self._clocks = incumbent, incumbent.problem, clocks
        self.shelters = np.zeros(len(self.problem.limits))

    def _while_it_gains(self, attempt: Callable[[], Plan | None], patience: int) -> Iterator[None]:
        failures = 0
        while failures < patience and (plan := attempt()) is not None:
            failures = 0 if self.incumbent.consider(plan, _DOUBT) else failures + 1
            yield

    def routes(self) -> Iterator[None]:
        problem = self.problem
        if not (problem.instance.time.is_random or problem.priced or problem.changes) and problem.steps:
            state = state_plans.mean_state(problem).replace(waiting="anywhere")
            if (plan := state_plans.least_exposed(problem, state, self._clocks.whole.part(0.5))) is not None:
                self.incumbent.consider(state_plans.with_waits(state, plan, False, "none"))
            yield
        if (start := self.incumbent.plan) is None:
            return
        rerouting = Rerouting(self.problem, start, self.shelters, self.incumbent.seed)

        def attempt() -> Plan:
            rerouting.advance(self._clocks.turn)
            return rerouting.plan()

        yield from self._while_it_gains(attempt, _PATIENCE)

    def timetables(self) -> Iterator[None]:
        """Where blocked units are lost: the least risky flows on slow times, for slack, and on usual ones."""
        problem, instance, best = self.problem, self.problem.instance, None
        for share in (1.0, 0.5, 0.85) if instance.time.is_random else (1.0,):
            state = instance.replace(time=state_plans.quantile(instance.time, share))
            flow = state_plans.solved(problem, state, self._clocks.whole.part(0.7), TOTAL_RISK)
            if flow.plan is not None and self.incumbent.consider(
                state_plans.with_waits(state, flow.plan, True, instance.waiting)
            ):
                best = state, flow.plan
            yield
        if best is not None and problem.objective.at_risk:
            with start_up:
                from stvopt.methods.flows.safest import solve_safety

            state, clock = best[0], self._clocks.whole.part(0.7)
            safest = solve_safety(
                state, method="auto", clock=clock, start=None, seed=self.incumbent.seed, progress=None
            )
            if safest.plan is not None:
                self.incumbent.consider(state_plans.with_waits(state, safest.plan, True, instance.waiting))
            if safest.stopped == INTERRUPTED:
                raise KeyboardInterrupt

    def evolved(self) -> Iterator[None]:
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
                options=options,
                seed=int(seeds.integers(2**31)),
                clock=self._clocks.whole.part(0.25),
                start=start,
            )
            if found.stopped == INTERRUPTED:
                if found.plan is not None:
                    incumbent.consider(found.plan)
                raise KeyboardInterrupt
            return found.plan

        yield from self._while_it_gains(attempt, 2)
