"""The best single plan for a small random network.

The extensive form proposes units for routes and bounds every plan not yet tried. A proposal is evaluated
exactly, in every order that can matter, and then excluded. Routes and scenarios are added as the proof needs.
"""

import math
from collections.abc import Callable, Iterator

from stvopt.expansion.stochastic import states
from stvopt.expansion.stochastic.problem import StochasticProblem, stochastic_problem
from stvopt.expansion.stochastic.route_space import Choice, RouteSpace
from stvopt.expansion.stochastic.scenarios import Scenario, partition
from stvopt.methods.registry import Job
from stvopt.methods.stochastic.horizon import with_horizon
from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.methods.stochastic.orders import Orders
from stvopt.models.backend import highs
from stvopt.network.instance import Instance
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import Plan
from stvopt.results.proofs import CERTIFICATE, SOLVER
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, start_up
from stvopt.runtime.errors import SizeLimitError
from stvopt.runtime.limits import current_cell_limit
from stvopt.runtime.stops import INTERRUPTED, SIZE_LIMIT, TIME_LIMIT
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation

# The method takes this small a share of the cell limit: 4,000 cells by default.
_SHARE_OF_CELLS = 5000
_FIRST_ROUTES, _FEW_ROUTES, _MOST_ROUTES, _MOST_SEARCH_STEPS = 4, 32, 1024, 20_000
_FEW_PROPOSALS, _MOST_PROPOSALS = 8, 300
_MOST_ORDERS, _SOME_ORDERS = 2000, 9
_FEW_STATES, _MOST_LEGS = 8, 20_000
# With numbers this small in the model, HiGHS's tolerances can hide a difference that matters.
_SMALL, _MARGIN = 1e-4, 1e-6
_OPTIONS: highs.Options = {"mip_feasibility_tolerance": 1e-8, "mip_heuristic_run_feasibility_jump": False}


def solve_exact(job: Job) -> FlowResult:
    """The best plan found with a proved bound, ``optimal`` if they meet. Refuses a large instance."""
    instance, objective, clock = job.instance, job.objective, job.clock
    problem = stochastic_problem(with_horizon(instance, clock), objective)
    if reason := problem.why_stranded:
        return FlowResult(status="infeasible", objective=objective, method="exact", reason=reason)
    if not is_small(relaxation := LagrangianRelaxation(problem)):
        raise SizeLimitError(
            f"units can reach {relaxation.cells:,} (arc, step) cells, and the exact method for random "
            f"networks takes {current_cell_limit() // _SHARE_OF_CELLS:,}, the cell limit over "
            f"{_SHARE_OF_CELLS:,}. "
            "Use --method nga, which also proves a bound, or an earlier deadline, or raise the limit with "
            "--max-cells (in Python, stvopt.cell_limit)."
        )
    return best_plan(instance, relaxation, clock, job.start, job.seed, job.progress)


def is_small(relaxation: LagrangianRelaxation) -> bool:
    return relaxation.cells <= current_cell_limit() // _SHARE_OF_CELLS


def best_plan(
    instance: Instance,
    relaxation: LagrangianRelaxation,
    clock: Clock,
    start: Plan | None = None,
    seed: int = 0,
    progress: OnProgress | None = None,
) -> FlowResult:
    incumbent = Incumbent(instance, relaxation.problem, clock, seed, progress)
    if start is not None:
        incumbent.offer(start)
    return incumbent.result("exact", *search(incumbent, clock, relaxation))


def suits(relaxation: LagrangianRelaxation) -> bool:
    """Whether `search` is likely to be the best use of some seconds."""
    return is_small(relaxation)


def search(
    incumbent: Incumbent, clock: Clock, relaxation: LagrangianRelaxation
) -> tuple[str, dict[str, int]]:
    """Better the incumbent's plan and bound. Returns why it stopped, if they do not meet, and details."""
    incumbent.stage, space = "Extensive form", RouteSpace(incumbent.problem)
    listing, stopped, supply = _Search(incumbent, space, clock), SIZE_LIMIT, incumbent.instance.supply
    try:
        incumbent.raise_bound(relaxation.bound, CERTIFICATE)
        incumbent.offer(Plan(space.route(space.completed(Choice(n)), s.units) for n, s in enumerate(supply)))
        if incumbent.is_open:
            relaxation.ascend(clock.part(0.25))
            incumbent.raise_bound(relaxation.bound, CERTIFICATE)
        listing.run([_RouteList(space.search(entry, relaxation.floor_with)) for entry in range(len(supply))])
    except OutOfTime:
        stopped = TIME_LIMIT
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    sizes = {"routes": listing.routes, "scenarios": listing.scenarios, "proposals": listing.tried}
    return stopped, {name: len(items) for name, items in sizes.items()}


class _RouteList:
    """An entry's routes so far. No plan with a route that is still to come costs less than ``rest``."""

    def __init__(self, search: Iterator[tuple[float, Choice | None]]) -> None:
        self._search, self._steps = search, 0
        self.floors: dict[Choice, float] = {}
        self.rest, self._next = next(search)

    def extend(self, most: int, may_improve: Callable[[float], bool], clock: Clock) -> None:
        self.floors = {choice: floor for choice, floor in self.floors.items() if may_improve(floor)}
        while may_improve(self.rest) and len(self.floors) < most and self._steps < _MOST_SEARCH_STEPS:
            clock.check()
            if self._next is not None:
                self.floors[self._next] = self.rest
            self.rest, self._next = next(self._search, (math.inf, None))
            self._steps += 1


class _Search:
    """Grows the model's ``routes`` and ``scenarios`` until the proof is complete or they can grow no more."""

    def __init__(self, incumbent: Incumbent, space: RouteSpace, clock: Clock) -> None:
        self.incumbent, self.space, self.clock = incumbent, space, clock
        self.tried: list[dict[Choice, int]] = []
        # A floor under the proposals that could not be valued in full.
        self._unsettled = math.inf
        self.routes: dict[Choice, int] = {}
        self.scenarios: list[Scenario] = []

    def run(self, lists: list[_RouteList]) -> None:
        incumbent, supply = self.incumbent, self.incumbent.instance.supply
        width, most_states, exhausted = _FIRST_ROUTES, 1, False
        while incumbent.is_open:
            for listed in lists:
                listed.extend(width, incumbent.may_improve, self.clock)
            if without := [listed.rest for listed in lists if not listed.floors]:
                self._untried_cost_at_least(max(without))
                return
            routes = {choice: supply[choice.entry].units for listed in lists for choice in listed.floors}
            rest, same_routes = min(listed.rest for listed in lists), routes.keys() <= self.routes.keys()
            if exhausted and same_routes:
                self._untried_cost_at_least(rest)
                return
            scenarios = partition(self.space, routes, most_states, _MOST_LEGS, self.clock)
            final = same_routes and len(scenarios) <= len(self.scenarios) and most_states > _FEW_STATES
            self.routes, self.scenarios = routes, scenarios
            exhausted = self._propose(rest, _MOST_PROPOSALS if final else _FEW_PROPOSALS)
            if final and not exhausted:
                return
            if exhausted or len(routes) < _FEW_ROUTES:
                width = max(width, min(4 * width, _MOST_ROUTES // len(lists)))
            most_states *= 1 if exhausted else 8

    def _propose(self, rest: float, rounds: int) -> bool:
        """Try the model's best few plans; say whether it has none left that could be better."""
        with start_up:
            from stvopt.models.stochastic import extensive

        incumbent, choices = self.incumbent, list(self.routes)
        model = extensive.build(self.space, choices, self.scenarios, self.clock)
        numbers = {choice: number for number, choice in enumerate(choices)}
        for loads in self.tried:
            if loads.keys() <= numbers.keys():
                extensive.exclude(model, {numbers[choice]: units for choice, units in loads.items()})
        for _ in range(rounds):
            # Some time is kept for valuing the plan.
            solution = highs.solve(model, time_limit=0.95 * self.clock.remaining, options=_OPTIONS)
            floor = _trusted(solution, incumbent.problem, self.scenarios)
            self._untried_cost_at_least(min(floor, rest))
            if solution.x is not None and incumbent.may_improve(floor):
                units = extensive.loads(model)
                self._try_loads({choices[route]: amount for route, amount in units.items()}, floor)
                extensive.exclude(model, units)
            if solution.stopped:
                raise KeyboardInterrupt if solution.stopped == INTERRUPTED else OutOfTime
            if not incumbent.may_improve(floor):
                return True
        return False

    def _untried_cost_at_least(self, floor: float) -> None:
        self.incumbent.raise_bound(min(floor, self._unsettled, self.incumbent.cost), SOLVER)

    def _try_loads(self, loads: dict[Choice, int], floor: float) -> None:
        """Value units on routes in every order; where that cannot be done, remember their floor."""
        incumbent, orders = self.incumbent, Orders(self.space, loads)
        # With no deadline, it matters how a route goes on past the model's horizon.
        open_ended = incumbent.instance.deadline is None and any(choice.doomed for choice in loads)
        settled = orders.count <= _MOST_ORDERS and not open_ended
        for count, plan in enumerate(orders.plans(_MOST_ORDERS if settled else _SOME_ORDERS), 1):
            worth = incumbent.offer(plan)
            settled &= worth.valid and worth.exact
            if not incumbent.may_improve(floor) or (count >= _SOME_ORDERS and not settled):
                break
            self.clock.check()
        self._unsettled = min(self._unsettled, math.inf if settled else floor)
        self.tried.append(loads)


def _trusted(solution: highs.Solution, problem: StochasticProblem, scenarios: list[Scenario]) -> float:
    """The model's bound as a cost, less a margin where its numbers are near HiGHS's tolerances."""
    if solution.bound is None:
        return math.inf if solution.status == "infeasible" else -math.inf
    sizes = [p for item in scenarios for visit in item.visits for _, p in (*visit.rooms, *visit.times)]
    sizes += [states.chance(problem, *draw) for item in scenarios for draw in item.scenario_set.items()]
    margin = _MARGIN * max(1.0, abs(solution.bound)) if min([abs(solution.bound), *sizes]) < _SMALL else 0.0
    return problem.cost(solution.bound + (margin if problem.objective.maximised else -margin))
