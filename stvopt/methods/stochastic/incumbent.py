"""What a search for the best plan has found and proved so far."""

import math
from dataclasses import replace

from stvopt.evaluation.plans.evaluate import Evaluation, evaluate
from stvopt.expansion.stochastic.route_space import Choice, RouteSpace
from stvopt.methods.stochastic.orders import Orders
from stvopt.network.instance import Instance
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import meets
from stvopt.results.plan import Plan
from stvopt.runtime.clock import Clock, OnProgress, Progress

_MOST_ORDERS, _SOME_ORDERS = 2000, 9


class Incumbent:
    """Keeps the problem's costs, so that less is always better. No plan costs less than ``bound``."""

    def __init__(
        self, instance: Instance, space: RouteSpace, clock: Clock, seed: int, progress: OnProgress | None
    ) -> None:
        self.instance, self.space, self.problem = instance, space, space.problem
        self._clock, self._seed, self._progress = clock, seed, progress
        self.bound = self.problem.least_cost
        self.tried: list[dict[Choice, int]] = []
        self._best: tuple[Plan, Evaluation] | None = None
        # The least cost of any plan tried, and a floor under those that could not be valued in full.
        # The first may be an estimate: it only ever lowers the bound.
        self._ceiling = self._unsettled = math.inf

    def may_improve(self, cost: float) -> bool:
        value = self.problem.value
        return cost < self._ceiling and not meets(value(cost), value(self._ceiling))

    @property
    def is_open(self) -> bool:
        return self.may_improve(self.bound)

    def untried_cost_at_least(self, floor: float) -> None:
        self.bound = max(self.bound, min(floor, self._unsettled, self._ceiling))

    def offer(self, plan: Plan) -> bool:
        """Keep the plan if it is the best so far; say whether its value is exact."""
        problem, clock = self.problem, self._clock
        worth = evaluate(
            self.instance, plan, problem.objective.name, seed=self._seed, time_limit=clock.remaining / 2
        )
        if worth.valid and worth.value is not None:
            cost = problem.cost(worth.value)
            if cost < self._ceiling:
                self._best, self._ceiling = (plan, worth), cost
        if self._progress is not None:
            value = None if self._best is None else self._best[1].value
            self._progress(Progress(clock.elapsed, value, problem.value(self.bound), "Extensive form"))
        return worth.valid and worth.exact

    def try_loads(self, loads: dict[Choice, int], floor: float) -> None:
        """Value units on routes in every order; where that cannot be done, remember their floor."""
        orders = Orders(self.space, loads)
        # With no deadline, it matters how a route goes on past the model's horizon.
        open_ended = self.instance.deadline is None and any(choice.doomed for choice in loads)
        settled = orders.count <= _MOST_ORDERS and not open_ended
        for count, plan in enumerate(orders.plans(_MOST_ORDERS if settled else _SOME_ORDERS), 1):
            settled &= self.offer(plan)
            if not self.may_improve(floor) or (count >= _SOME_ORDERS and not settled):
                break
            self._clock.check()
        self._unsettled = min(self._unsettled, math.inf if settled else floor)
        self.tried.append(loads)

    def result(self, stopped: str, details: dict[str, int]) -> FlowResult:
        result = FlowResult(
            status="no-solution",
            objective=self.problem.objective.name,
            method="exact",
            bound=self.problem.value(self.bound),
            stopped=stopped,
            details=details | {"proposals": len(self.tried)},
        )
        if self._best is None:
            if math.isinf(self.bound):
                return replace(result, stopped=None, reason="every plan can leave a unit stuck for ever.")
            return replace(result, reason="no plan was found that surely brings everyone to a sink.")
        plan, worth = self._best
        if not worth.exact:
            # The estimate that chose the plan flatters it.
            limit = self._clock.remaining
            worth = evaluate(self.instance, plan, result.objective, seed=self._seed + 1, time_limit=limit)
        result = replace(result, status="feasible", plan=plan, value=worth.value, stderr=worth.stderr)
        if worth.exact and meets(worth.value, result.bound):
            return replace(result, status="optimal", bound=worth.value, stopped=None)
        return result if worth.exact else replace(result, seed=self._seed)
