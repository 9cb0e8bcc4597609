"""The best single plan for a small random network.

The extensive form proposes units for routes and bounds every plan not yet tried. A proposal is evaluated
exactly, in every order that can matter, and then excluded. Routes and scenarios are added as the proof needs.
"""

import math
from collections.abc import Callable, Iterator

from stvopt.evaluation.plans import Evaluation, evaluate
from stvopt.methods.extensive_orders import Orders
from stvopt.methods.horizon import with_horizon
from stvopt.models import highs
from stvopt.network import states
from stvopt.network.choices import Choice, RouteSpace
from stvopt.network.flow_result import FlowResult
from stvopt.network.instance import Instance
from stvopt.network.objectives import is_maximised, meets
from stvopt.network.plan import Plan
from stvopt.network.scenarios import Scenario, partition
from stvopt.network.setting import Setting, setting_of
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.runtime.errors import SizeLimitError
from stvopt.runtime.limits import current_cell_limit
from stvopt.solvers.bounds.tolls import LoneUnit

SIZE_LIMIT = "size-limit"
# The method takes this small a share of the cell limit: 4,000 cells by default.
_SHARE_OF_CELLS = 5000
_MOST_ROUTES, _MOST_SEARCH, _MOST_LEGS, _MOST_ORDERS, _MOST_PROPOSALS = 1024, 20_000, 20_000, 2000, 300
_FIRST_ROUTES, _FEW_ROUTES, _FEW_PROPOSALS = 4, 32, 4
# With numbers this small in the model, HiGHS's tolerances can hide a difference that matters.
_SMALL, _MARGIN = 1e-4, 1e-6
_OPTIONS: highs.Options = {"mip_feasibility_tolerance": 1e-8, "mip_heuristic_run_feasibility_jump": False}


def solve_random(
    instance: Instance,
    objective: str,
    *,
    clock: Clock,
    start: Plan | None,
    seed: int,
    progress: OnProgress | None,
) -> FlowResult:
    """The best plan found with a proved bound, ``optimal`` if they meet. Refuses a large instance."""
    setting = setting_of(with_horizon(instance, clock), objective)
    if reason := setting.why_stranded:
        return FlowResult(status="infeasible", objective=objective, method="exact", reason=reason)
    lone = LoneUnit(setting)
    if (cells := int((lone.demand > 0).sum())) > (limit := current_cell_limit() // _SHARE_OF_CELLS):
        raise SizeLimitError(
            f"units can reach {cells:,} (arc, step) cells, and the exact method for random networks takes up to "
            f"{limit:,}, the cell limit over {_SHARE_OF_CELLS:,}. Use --method nga, whose result has a proved "
            "bound, or an earlier deadline, or raise the limit with --max-cells (in Python, stvopt.cell_limit)."
        )
    search = _Search(instance, setting, lone, clock, seed, progress)
    stopped = SIZE_LIMIT
    try:
        search.begin(start)
        search.run()
    except OutOfTime:
        stopped = highs.TIME_LIMIT
    except KeyboardInterrupt:
        stopped = highs.INTERRUPTED
    return search.result(stopped)


class _RouteList:
    """An entry's routes so far. No plan with any other route costs less than ``rest``."""

    def __init__(self, search: Iterator[tuple[float, Choice | None]]) -> None:
        self._search, self._steps = search, 0
        self.floors: dict[Choice, float] = {}
        self.rest, self._next = next(search)

    def extend(self, most: int, may_improve: Callable[[float], bool], clock: Clock) -> None:
        self.floors = {choice: floor for choice, floor in self.floors.items() if may_improve(floor)}
        while may_improve(self.rest) and len(self.floors) < most and self._steps < _MOST_SEARCH:
            clock.check()
            if self._next is not None:
                self.floors[self._next] = self.rest
            self.rest, self._next = next(self._search, (math.inf, None))
            self._steps += 1


class _Search:
    """Works in the setting's costs, so that less is always better."""

    def __init__(
        self,
        instance: Instance,
        setting: Setting,
        lone: LoneUnit,
        clock: Clock,
        seed: int,
        progress: OnProgress | None,
    ) -> None:
        self.instance, self.setting, self.lone, self.space = instance, setting, lone, RouteSpace(setting)
        self.clock, self.seed, self.progress = clock, seed, progress
        self.best: tuple[Plan, Evaluation] | None = None
        self.cost, self.bound = math.inf, lone.bound
        # The least exact cost of any plan tried, and a floor under those that could not be valued in full.
        self.ceiling = self.unsettled = math.inf
        self.tried: list[dict[Choice, int]] = []
        self.details: dict[str, int] = {}

    def may_improve(self, cost: float) -> bool:
        value = self.setting.value
        return cost < self.ceiling and not meets(value(cost), value(self.ceiling))

    def begin(self, start: Plan | None) -> None:
        if start is not None:
            self._offer(start)
        supply = enumerate(self.instance.supply)
        self._offer(
            Plan(self.space.route(self.space.completed(Choice(n)), entry.units) for n, entry in supply)
        )
        self.lone.raise_tolls(self.clock.part(0.25))
        self.bound = self.lone.bound

    def _offer(self, plan: Plan) -> bool:
        """Keep the plan if it is the best so far; say whether its value is exact."""
        limit = self.clock.remaining / 2
        worth = evaluate(self.instance, plan, self.setting.objective, seed=self.seed, time_limit=limit)
        if worth.valid and worth.value is not None:
            cost = self.setting.cost(worth.value)
            self.ceiling = min(self.ceiling, cost if worth.exact else math.inf)
            if cost < self.cost:
                self.best, self.cost = (plan, worth), cost
        if self.progress is not None:
            value, bound = self.best and self.best[1].value, self.setting.value(self.bound)
            self.progress(Progress(self.clock.elapsed, value, bound, "Extensive form"))
        return worth.valid and worth.exact

    def run(self) -> None:
        """Search until the proof is complete, or the model can grow no more."""
        entries = range(len(self.instance.supply))
        lists = [_RouteList(self.space.search(entry, self.lone.floor_with)) for entry in entries]
        width, most_states = _FIRST_ROUTES, 1
        choices: dict[Choice, int] = {}
        scenarios: list[Scenario] = []
        exhausted = False
        while self.may_improve(self.bound):
            for routes in lists:
                routes.extend(width, self.may_improve, self.clock)
            if empty := [routes.rest for routes in lists if not routes.floors]:
                self.bound = max(self.bound, min(self.ceiling, max(empty)))
                break
            known, count = choices.keys(), len(scenarios)
            choices = {choice: self.instance.supply[choice.entry].units for r in lists for choice in r.floors}
            if exhausted and choices.keys() <= known:
                break
            scenarios = partition(self.space, choices, most_states, _MOST_LEGS, self.clock)
            final = choices.keys() == known and len(scenarios) == count
            rest, rounds = min(routes.rest for routes in lists), _MOST_PROPOSALS if final else _FEW_PROPOSALS
            exhausted = self._propose(list(choices), scenarios, rest, rounds)
            if final and not exhausted:
                break
            if exhausted or len(choices) < _FEW_ROUTES:
                width = max(width, min(4 * width, _MOST_ROUTES // len(lists)))
            most_states *= 1 if exhausted else 8

    def _propose(self, choices: list[Choice], scenarios: list[Scenario], rest: float, rounds: int) -> bool:
        """Try the model's best few plans; say whether it has none left that could be better."""
        from stvopt.models import extensive

        model = extensive.build(self.space, choices, scenarios, self.clock)
        self.details = {"routes": len(choices), "scenarios": len(scenarios)}
        numbers = {choice: number for number, choice in enumerate(choices)}
        for loads in self.tried:
            if loads.keys() <= numbers.keys():
                extensive.exclude(model, {numbers[choice]: units for choice, units in loads.items()})
        for _ in range(rounds):
            solution = highs.solve(model, time_limit=self.clock.remaining * 0.95, options=_OPTIONS)
            floor = self._trusted(solution, scenarios)
            self.bound = max(self.bound, min(floor, rest, self.unsettled, self.ceiling))
            if solution.x is not None and self.may_improve(floor):
                units = extensive.loads(model)
                self._try({choices[route]: amount for route, amount in units.items()}, floor)
                extensive.exclude(model, units)
                for variable in model.units.values():
                    variable.set_value(None)
            if solution.stopped:
                raise KeyboardInterrupt if solution.stopped == highs.INTERRUPTED else OutOfTime
            if not self.may_improve(floor):
                self.bound = max(self.bound, min(rest, self.unsettled, self.ceiling))
                return True
        return False

    def _trusted(self, solution: highs.Solution, scenarios: list[Scenario]) -> float:
        """The model's bound as a cost, less a margin where its numbers are near HiGHS's tolerances."""
        if solution.bound is None or solution.status == "infeasible":
            return math.inf if solution.status == "infeasible" else -math.inf
        chances = [p for s in scenarios for visit in s.visits for _, p in (*visit.rooms, *visit.times)]
        draws = (s for scenario in scenarios for s in scenario.box.items())
        chances += [states.chance(self.setting, *draw) for draw in draws]
        margin = _MARGIN * max(1.0, abs(solution.bound)) * (min([abs(solution.bound), *chances]) < _SMALL)
        return self.setting.cost(
            solution.bound + (margin if is_maximised(self.setting.objective) else -margin)
        )

    def _try(self, loads: dict[Choice, int], floor: float) -> None:
        """Value these loads in every order; where that cannot be done, remember their floor."""
        orders = Orders(self.space, loads)
        # With no deadline, it matters how a route goes on past the model's horizon.
        open_ended = self.instance.deadline is None
        settled = orders.count <= _MOST_ORDERS and not (open_ended and any(choice.doomed for choice in loads))
        for plan in orders.plans(_MOST_ORDERS):
            exact = self._offer(plan)
            settled &= exact
            if not exact or not self.may_improve(floor):
                break
            self.clock.check()
        self.unsettled = min(self.unsettled, math.inf if settled else floor)
        self.tried.append(loads)

    def result(self, stopped: str) -> FlowResult:
        plan, worth = self.best or (None, None)
        bound = self.setting.value(self.bound)
        proved = worth is not None and worth.exact and not self.may_improve(self.bound)
        return FlowResult(
            status="no-solution" if worth is None else "optimal" if proved else "feasible",
            objective=self.setting.objective,
            method="exact",
            plan=plan,
            value=worth and worth.value,
            stderr=worth.stderr if worth else 0.0,
            bound=worth.value if worth and proved else bound,
            stopped=None if proved else stopped,
            reason=None if worth else "no plan was found that surely brings everyone to a sink.",
            details=self.details | {"proposals": len(self.tried)},
        )
