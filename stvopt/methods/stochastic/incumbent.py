"""The best plan and the best bound so far, shared by every search on one random network."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from stvopt.evaluation.plans.evaluate import Evaluation, evaluate
from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.network.instance import Instance
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import meets
from stvopt.results.plan import Plan
from stvopt.results.proofs import CERTIFICATE, Proof, Witness
from stvopt.runtime.clock import Clock, OnProgress, Progress


class Incumbent:
    """Keeps the problem's costs, so that less is always better.

    ``plan`` costs ``cost``, which is an estimate unless ``worth.exact``. No plan costs less than ``bound``,
    which rests on ``proof``. ``instance`` is the user's, and may lack the deadline that ``problem`` has.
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
        self.worth: Evaluation | None = None
        self.cost, self.bound = math.inf, problem.least_cost
        self.proof: Proof = CERTIFICATE
        self.witness: Witness | None = None

    def may_improve(self, cost: float) -> bool:
        value = self.problem.value
        return cost < self.cost and not meets(value(cost), value(self.cost))

    @property
    def is_open(self) -> bool:
        return self.may_improve(self.bound)

    def raise_bound(self, cost: float, proof: Proof, witness: Witness | None = None) -> None:
        """Keep a cost that no plan undercuts, if it is the highest. Of two that meet, a witness wins."""
        value = self.problem.value
        if meets(value(cost), value(self.bound)) and (witness is None) != (self.witness is None):
            better = witness is not None
        else:
            better = cost > self.bound
        if better:
            self.bound, self.proof, self.witness = cost, proof, witness
            self.report()

    def offer(self, plan: Plan, worth: Evaluation | None = None) -> Evaluation:
        """Keep the plan if it is valid and the best so far. It is evaluated unless ``worth`` is given."""
        if worth is None:
            name, limit = self.problem.objective.name, self._clock.remaining / 2
            worth = evaluate(self.instance, plan, name, seed=self.seed, time_limit=limit)
        if worth.valid and worth.value is not None and (cost := self.problem.cost(worth.value)) < self.cost:
            self.plan, self.worth, self.cost = plan, worth, cost
        self.report()
        return worth

    def report(self) -> None:
        if self._progress is not None:
            value = None if self.worth is None else self.worth.value
            self._progress(Progress(self._clock.elapsed, value, self.problem.value(self.bound), self.stage))

    def result(self, method: str, stopped: str | None, details: Mapping[str, Any]) -> FlowResult:
        """``optimal`` if an exact value meets the bound; otherwise ``stopped`` says why the search ended."""
        result = FlowResult(
            status="no-solution",
            objective=self.problem.objective.name,
            method=method,
            bound=self.problem.value(self.bound),
            stopped=stopped,
            details=details,
            proof=self.proof,
            _witness=self.witness,
        )
        plan, worth = self.plan, self.worth
        if plan is None or worth is None:
            if math.isinf(self.bound):
                return replace(result, stopped=None, reason="every plan can leave a unit stuck for ever.")
            return replace(result, reason="no plan was found that surely brings everyone to a sink.")
        if not worth.exact:
            # The estimate that chose the plan flatters it.
            limit = self._clock.remaining
            worth = evaluate(self.instance, plan, result.objective, seed=self.seed + 1, time_limit=limit)
        result = replace(result, status="feasible", plan=plan, value=worth.value, stderr=worth.stderr)
        if worth.exact and meets(worth.value, result.bound):
            return replace(result, status="optimal", bound=worth.value, stopped=None)
        return result if worth.exact else replace(result, seed=self.seed)
