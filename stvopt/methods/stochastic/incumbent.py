"""The best plan and the best bound so far, shared by every search on one random network."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from stvopt.evaluation.plans.evaluate import Evaluation, evaluate
from stvopt.evaluation.plans.sampling import HYPERCUBES
from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.network.instance import Instance
from stvopt.problems.objectives import Measure, Total
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import meets
from stvopt.results.plan import Plan
from stvopt.results.proofs import CERTIFICATE, Proof, Witness
from stvopt.runtime.clock import Clock, OnProgress, Progress
from stvopt.runtime.stops import INTERRUPTED

# Plans are compared on a common sample in which units take about so many arcs in all, or else on its least.
_LEGS_TO_COMPARE, _MOST_SAMPLES = 800_000, 2**17
# With no time to spare, the evaluator draws this share of the samples asked for: four hypercubes of 64.
_HURRIED = 16
# A longer plan is not tried for an exact value until the end, and no heuristic's plan for more seconds.
_FEW_LEGS, _SECONDS_TO_VALUE = 300, 0.2
# The last estimate gets this share of the time, up to some seconds.
_FINAL_SHARE, _FINAL_SECONDS = 0.12, 3.0
_MANY_DRAWS = 10_000
_ROUNDING = 2.0**-48


class Incumbent:
    """Keeps the problem's costs, so that less is always better.

    ``plan`` costs ``cost``, which is an estimate unless ``worth.exact``. No plan costs less than ``bound``,
    which rests on ``proof``. ``instance`` is the user's, and may lack the deadline that ``problem`` has.
    ``gained`` adds up what each plan saved on the last.
    """

    def __init__(
        self,
        instance: Instance,
        problem: StochasticProblem,
        clock: Clock,
        seed: int = 0,
        progress: OnProgress | None = None,
    ) -> None:
        self.instance, self.problem, self.seed, self.stage = instance, problem, seed, ""
        self._clock, self._progress = clock, progress
        self.plan: Plan | None = None
        self._spare: Plan | None = None
        self.worth: Evaluation | None = None
        self.cost, self.bound = math.inf, problem.least_cost
        self.proof: Proof = CERTIFICATE
        self.witness: Witness | None = None
        self.bound_value, self.gained, self.history = problem.value(self.bound), 0.0, list[Progress]()
        self._samples, self._sample_seconds, self._sampled = 0, 0.0, dict[Plan, Evaluation]()

    def may_improve(self, cost: float) -> bool:
        value = self.problem.value
        return cost < self.cost and not meets(value(cost), value(self.cost))

    @property
    def is_open(self) -> bool:
        return self.may_improve(self.bound)

    @property
    def has_plan(self) -> bool:
        return self.plan is not None or self._spare is not None

    @property
    def is_proved(self) -> bool:
        """Whether nothing is left to find. An estimate that meets the bound does not show that."""
        return self.bound == math.inf or (self.worth is not None and self.worth.exact and not self.is_open)

    def raise_bound(self, cost: float, proof: Proof, witness: Witness | None = None) -> None:
        """Keep a cost that no plan undercuts, if it is the highest. Of two that meet, a witness wins."""
        # A cost of total time includes the steps before release, whose rounding can swamp a small value.
        doubt = _ROUNDING * self.problem.cost(0.0)
        self._raise(cost, max(0.0, self.problem.value(cost) - doubt), proof, witness)

    def raise_value(self, value: float, proof: Proof, witness: Witness | None = None) -> None:
        """The same for a bound in the objective's units, which no conversion then rounds."""
        self._raise(self.problem.cost(value), value, proof, witness)

    def _raise(self, cost: float, value: float, proof: Proof, witness: Witness | None) -> None:
        if meets(value, self.bound_value) and (witness is None) != (self.witness is None):
            better = witness is not None
        else:
            better = cost > self.bound
        if better:
            self.bound, self.bound_value, self.proof, self.witness = cost, value, proof, witness
            self.report()

    def offer(self, plan: Plan, worth: Evaluation | None = None, doubt: float = 0.0) -> Evaluation:
        """Keep the plan if it is valid and the best so far. It is evaluated unless ``worth`` is given.

        Unless both values are exact, the two plans are compared on one sample, and the new one must win by
        ``doubt`` standard errors.
        """
        if worth is None:
            worth = self._evaluated(plan, self._clock.remaining / 2)
        if worth.valid and (cost := self._cost_of(worth)) < math.inf:
            saved = self.cost - cost
            if self.plan is not None and self.worth is not None and not (worth.exact and self.worth.exact):
                ours, theirs = self._sample(self.plan), self._sample(plan)
                noise = abs(self.problem.cost(ours.stderr) - self.problem.cost(0.0))
                saved = self._cost_of(ours) - self._cost_of(theirs) - doubt * noise
            if saved > 0:
                self.plan, self.worth, self.cost = plan, worth, cost
                self.gained += saved if saved < math.inf else 0.0
        self._sampled = {kept: sample for kept, sample in self._sampled.items() if kept is self.plan}
        self.report()
        return worth

    def consider(self, plan: Plan, doubt: float = 0.0) -> bool:
        """Offer a heuristic's plan, without spending long on its value. Says whether it was kept."""
        if plan == self.plan:
            return False
        exact_so_far = self.worth is None or self.worth.exact
        # Safety is exact on a timetable of any size, which a sample would hide.
        timetable = self.problem.objective.at_risk and any(route.depart for route in plan)
        if timetable or (exact_so_far and _legs(plan) <= _FEW_LEGS):
            self.offer(plan, self._evaluated(plan, min(_SECONDS_TO_VALUE, self._clock.remaining / 2)), doubt)
        else:
            self.offer(plan, self._sample(plan), doubt)
        return self.plan is plan

    def hold(self, plan: Plan) -> None:
        """Keep a valid plan in case no other comes. A long one is not valued before `settle`."""
        self._spare = plan
        if _legs(plan) <= _FEW_LEGS:
            self.settle()

    def settle(self) -> None:
        if self.plan is None and (spare := self._spare) is not None:
            self.consider(spare)
        self._spare = None

    def _evaluated(self, plan: Plan, seconds: float, samples: int | None = None) -> Evaluation:
        name = self.problem.objective.name
        return evaluate(self.instance, plan, name, samples=samples, seed=self.seed, time_limit=seconds)

    def _sample(self, plan: Plan) -> Evaluation:
        """The plan's value on the common sample. The first plan fixes its size."""
        if plan not in self._sampled:
            most, growing = min(_MOST_SAMPLES, _HURRIED * _LEGS_TO_COMPARE // (_legs(plan) + 1) + 1), False
            if not self._samples:
                # Long queues make a state dear, which only a trial shows.
                large = max(_legs(plan), self.instance.total_units) > _FEW_LEGS
                # A few states often share one makespan, and the evaluator then spends its time on that.
                growing = large and self.problem.objective.form != (Measure.TIME, Total.WORST)
                self._samples = HYPERCUBES if growing else most
            while True:
                began, self._sampled[plan] = self._clock.elapsed, self._evaluated(plan, 0, self._samples)
                self._sample_seconds = self._clock.elapsed - began
                if not growing or self._samples >= most or self._sample_seconds > _SECONDS_TO_VALUE / 2:
                    break
                self._samples *= 4
        return self._sampled[plan]

    def _final_samples(self, plan: Plan, seconds: float) -> int | None:
        """None tries for an exact value first, for which a long plan among many draws has no hope."""
        draws = sum(np.count_nonzero(t.end - t.first > 1) for t in (self.problem.time, self.problem.capacity))
        if not self._sample_seconds or _legs(plan) <= _FEW_LEGS or draws < _MANY_DRAWS or self.problem.loses:
            return None
        return 1 + int(min(seconds, _FINAL_SECONDS) / self._sample_seconds * self._samples / _HURRIED * 2)

    def _cost_of(self, worth: Evaluation) -> float:
        return math.inf if worth.value is None else self.problem.cost(worth.value)

    def spare_seconds(self) -> float:
        """The time to leave for the last turn's plan, and for the estimate in the result."""
        if self.worth is not None and self.worth.exact:
            return 0.0
        return min(_FINAL_SECONDS, _FINAL_SHARE * self._clock.limit) + 2 * self._sample_seconds

    def report(self) -> None:
        moment = Progress(
            self._clock.elapsed,
            None if self.worth is None else self.worth.value,
            self.bound_value,
            self.stage,
        )
        if not self.history or (self.history[-1].value, self.history[-1].bound) != (
            moment.value,
            moment.bound,
        ):
            self.history.append(moment)
        if self._progress is not None:
            self._progress(moment)

    def bound_result(self, stopped: str | None, method: str = "bound") -> FlowResult:
        """The bound with its proof, and no plan."""
        return FlowResult(
            status="no-solution",
            objective=self.problem.objective.name,
            method=method,
            bound=self.bound_value,
            stopped=stopped,
            proof=self.proof,
            _witness=self.witness,
        )

    def result(self, method: str, stopped: str | None, details: Mapping[str, Any]) -> FlowResult:
        """``optimal`` if an exact value meets the bound; otherwise ``stopped`` says why the search ended."""
        self.settle()
        result = replace(self.bound_result(stopped, method), details=details, history=tuple(self.history))
        plan, worth = self.plan, self.worth
        if plan is None or worth is None:
            if math.isinf(self.bound):
                return replace(result, stopped=None, reason="every plan can leave a unit stuck for ever.")
            return replace(result, reason="no plan was found that surely brings everyone to a sink.")
        if not worth.exact:
            # The estimate that chose the plan flatters it.
            limit = 0.0 if stopped == INTERRUPTED else 0.85 * self._clock.remaining
            with suppress(KeyboardInterrupt):
                samples, seed = self._final_samples(plan, limit), self.seed + 1
                worth = evaluate(
                    self.instance, plan, result.objective, samples=samples, seed=seed, time_limit=limit
                )
        result = replace(result, status="feasible", plan=plan, value=worth.value, stderr=worth.stderr)
        if worth.exact and meets(worth.value, result.bound):
            return replace(result, status="optimal", bound=worth.value, stopped=None)
        return result if worth.exact else replace(result, seed=self.seed)


def _legs(plan: Plan) -> int:
    return sum(len(route.arcs) for route in plan)
