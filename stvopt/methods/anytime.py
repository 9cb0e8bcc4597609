"""The plans and values that a user's method reports as it goes. They are judged off its clock."""

import itertools
import math
from collections.abc import Callable, Iterator
from numbers import Real

from stvopt.evaluation.plans.evaluate import evaluate
from stvopt.network.instance import Instance
from stvopt.problems.objectives import is_maximised
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import Plan, Route
from stvopt.runtime.clock import Clock, Progress, start_up
from stvopt.runtime.errors import InputError
from stvopt.runtime.stops import INTERRUPTED

# The stage of a moment whose value is that of a valid plan, and of one that is only the method's word.
CHECKED, CLAIMED = "checked", "claimed"
INVALID_REPORTS = "invalid_reports"
# No more plans than this get a full evaluation; a quick one picks them.
_MOST_EVALUATED = 40
_MOST_WAITING = 10_000
_SAMPLES = 1024


class Reports:
    """A user's ``progress``. A call only takes a copy, so that the method's own timer is not disturbed."""

    def __init__(
        self,
        instance: Instance,
        objective: str,
        time_limit: float | None,
        as_plan: Callable[[object], Plan | None],
    ) -> None:
        self._instance, self._objective, self._as_plan = instance, objective, as_plan
        self._clock = Clock(time_limit)
        self._sign = -1.0 if is_maximised(objective) else 1.0
        self._plans: list[tuple[float, Plan]] = []
        self._claims: list[Progress] = []
        self._quick: Callable[[Plan], float] | None = None
        self._invalid = 0
        self._last: Plan | None = None

    def __call__(self, item: object) -> None:
        seconds = self._clock.elapsed
        if isinstance(item, Progress):
            item = item.value
        if isinstance(item, Real):
            self._claim(seconds, float(item))
            return
        with start_up:
            try:
                plan = self._as_plan(item)
            except InputError as error:
                raise InputError(f"a report is neither a plan nor a number: {error}") from None
            if plan is not None and plan != self._last:
                self._last = plan
                self._plans.append((seconds, plan))
                if len(self._plans) >= _MOST_WAITING:
                    self._screen()

    def _claim(self, seconds: float, value: float) -> None:
        best = self._claims[-1].value if self._claims else None
        if math.isfinite(value) and (best is None or self._sign * value < self._sign * best):
            self._claims.append(Progress(seconds, value, stage=CLAIMED))

    def result_of(self, method: Callable[[], object], name: str) -> FlowResult:
        """Run a method. Its plan is the one that it returns, or else the best that it reported."""
        try:
            answer = self._follow(method())
            stopped = answer.stopped if isinstance(answer, FlowResult) else None
        except KeyboardInterrupt:
            if self._last is None:
                raise
            answer, stopped = None, INTERRUPTED
        if isinstance(answer, FlowResult) and not self._claims:
            for moment in answer.history:
                self._claim(moment.seconds, math.nan if moment.value is None else moment.value)
        returned = self._as_plan(answer)
        best, history = self._settle()
        plan = next((plan for plan in (returned, best, self._last) if plan is not None), None)
        return FlowResult(
            status="no-solution" if plan is None else "feasible",
            objective=self._objective,
            method=name,
            plan=plan,
            stopped=stopped,
            history=history,
            details={INVALID_REPORTS: self._invalid} if self._invalid else {},
        )

    def _follow(self, answer: object) -> object:
        """A method's answer. One that yields is run to its end, or to its first yield past the time limit."""
        if not isinstance(answer, Iterator):
            return answer
        try:
            item = next(answer)
            if isinstance(item, Route):
                return list(itertools.chain([item], answer))
            while True:
                self(item)
                if self._clock.expired:
                    return None
                item = next(answer)
        except StopIteration as end:
            return end.value
        finally:
            getattr(answer, "close", lambda: None)()

    def _screen(self) -> None:
        """Keep the plans that bettered all before them, evenly thinned, and always the first and the best."""
        from stvopt.evaluation.plans.evaluator import Evaluator

        self._quick = self._quick or Evaluator(self._instance, self._objective)
        kept, best = [], math.inf
        for seconds, plan in self._plans:
            cost = self._sign * self._quick(plan)
            self._invalid += cost == math.inf
            if cost < best:
                best = cost
                kept.append((seconds, plan))
        count = min(len(kept), _MOST_EVALUATED)
        self._plans = [kept[place * (len(kept) - 1) // max(1, count - 1)] for place in range(count)]

    def _settle(self) -> tuple[Plan | None, tuple[Progress, ...]]:
        """The best valid plan, and the moments of improvement: those of plans, or else the bare values."""
        with start_up:
            if len(self._plans) > _MOST_EVALUATED:
                self._screen()
            chosen, best, samples, history = None, math.inf, None, []
            for seconds, plan in self._plans:
                # Other states than those of the final value, which the choice would flatter.
                worth = evaluate(self._instance, plan, self._objective, samples=samples, seed=1)
                samples = samples if worth.exact else _SAMPLES
                if worth.violations or worth.value is None:
                    self._invalid += 1
                elif self._sign * worth.value < best:
                    chosen, best = plan, self._sign * worth.value
                    history.append(Progress(seconds, worth.value, stage=CHECKED))
        return chosen, tuple(history or self._claims)
