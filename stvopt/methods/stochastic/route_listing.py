"""The best single plan for a small random network, from listed routes.

The extensive form proposes units for routes and bounds every plan not yet tried. A proposal is evaluated
exactly, in every order that can matter, and then excluded. Routes and scenarios are added as the proof needs.
"""

import math
from collections.abc import Callable, Iterator

from stvopt.expansion.stochastic.route_space import Choice, RouteSpace
from stvopt.expansion.stochastic.scenarios import Scenario, partition
from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.methods.stochastic.orders import Orders
from stvopt.results.gaps import meets
from stvopt.results.proofs import SOLVER
from stvopt.runtime.clock import Clock, OutOfTime, start_up
from stvopt.runtime.stops import INTERRUPTED, SIZE_LIMIT, TIME_LIMIT

_FIRST_ROUTES, _FEW_ROUTES, _MOST_ROUTES, _MOST_SEARCH_STEPS = 4, 32, 1024, 20_000
_FEW_PROPOSALS, _MOST_PROPOSALS = 8, 300
_MOST_ORDERS, _SOME_ORDERS = 2000, 9
_FEW_STATES, _MOST_LEGS = 8, 20_000
_OPTIONS = {"mip_heuristic_run_feasibility_jump": False}


class _RouteList:
    """An entry's routes so far. No plan with a route that is still to come costs less than ``rest``."""

    def __init__(self, search: Iterator[tuple[float, Choice | None]]) -> None:
        self._search, self._steps = search, 0
        self.floors: dict[Choice, float] = {}
        self.rest, self._next = next(search, (math.inf, None))

    def extend(self, most: int, may_improve: Callable[[float], bool], clock: Clock) -> None:
        self.floors = {choice: floor for choice, floor in self.floors.items() if may_improve(floor)}
        while may_improve(self.rest) and len(self.floors) < most and self._steps < _MOST_SEARCH_STEPS:
            clock.check()
            if self._next is not None:
                self.floors[self._next] = self.rest
            self.rest, self._next = next(self._search, (math.inf, None))
            self._steps += 1


class RouteListing:
    """Grows the model's ``routes`` and ``scenarios`` until the proof is complete or they can grow no more."""

    def __init__(self, incumbent: Incumbent, space: RouteSpace, clock: Clock) -> None:
        self.incumbent, self.space, self.clock = incumbent, space, clock
        self.tried: list[dict[Choice, int]] = []
        # Why the proof may end unfinished.
        self.stopped = SIZE_LIMIT
        # Whether the solver gave neither a plan nor a bound, so that a larger model is not worth building.
        self._failed = False
        # The least cost seen, which rules out routes and proposals, and a floor under the proposals that
        # could not be valued in full. The first may be an estimate: it only ever lowers the bound.
        self._ceiling, self._unsettled = incumbent.cost, math.inf
        self.routes: dict[Choice, int] = {}
        self.scenarios: list[Scenario] = []

    @property
    def details(self) -> dict[str, int]:
        return {"routes": len(self.routes), "scenarios": len(self.scenarios), "proposals": len(self.tried)}

    def _may_improve(self, cost: float) -> bool:
        value = self.space.problem.value
        return cost < self._ceiling and not meets(value(cost), value(self._ceiling))

    def run(self, floor_with: Callable[[Choice], float]) -> None:
        incumbent, supply = self.incumbent, self.incumbent.instance.supply
        lists = [_RouteList(self.space.search(entry, floor_with)) for entry in range(len(supply))]
        width, most_states, exhausted = _FIRST_ROUTES, 1, False
        while self._may_improve(incumbent.bound):
            for listed in lists:
                listed.extend(width, self._may_improve, self.clock)
            if without := [listed.rest for listed in lists if not listed.floors]:
                self._untried_cost_at_least(max(without))
                return
            routes = {choice: supply[choice.entry].units for listed in lists for choice in listed.floors}
            rest, same_routes = min(listed.rest for listed in lists), routes.keys() <= self.routes.keys()
            if exhausted and same_routes:
                self._untried_cost_at_least(rest)
                return
            scenarios = partition(self.space, routes, most_states, _MOST_LEGS, self.clock)
            if not scenarios:
                return
            final = same_routes and len(scenarios) <= len(self.scenarios) and most_states > _FEW_STATES
            self.routes, self.scenarios = routes, scenarios
            exhausted = self._propose(rest, _MOST_PROPOSALS if final else _FEW_PROPOSALS)
            if self._failed or (final and not exhausted):
                return
            if exhausted or len(routes) < _FEW_ROUTES:
                width = max(width, min(4 * width, _MOST_ROUTES // len(lists)))
            most_states *= 1 if exhausted else 8

    def _propose(self, rest: float, rounds: int) -> bool:
        """Try the model's best few plans; say whether it has none left that could be better."""
        with start_up:
            from stvopt.models.backend import highs
            from stvopt.models.stochastic import extensive

        problem, choices = self.space.problem, list(self.routes)
        model = extensive.build(self.space, choices, self.scenarios, self.clock)
        numbers = {choice: number for number, choice in enumerate(choices)}
        for loads in self.tried:
            if loads.keys() <= numbers.keys():
                extensive.exclude(model, {numbers[choice]: units for choice, units in loads.items()})
        for _ in range(rounds):
            # Some time is kept for valuing the plan.
            solution = highs.solve(model, time_limit=0.95 * self.clock.remaining, options=_OPTIONS)
            floor = math.inf if solution.status == "infeasible" else -math.inf
            floor = floor if solution.bound is None else problem.cost(solution.bound)
            self._untried_cost_at_least(min(floor, rest))
            if solution.x is not None and self._may_improve(floor):
                units = extensive.loads(model)
                self._try_loads({choices[route]: amount for route, amount in units.items()}, floor)
                extensive.exclude(model, units)
            if solution.stopped in (INTERRUPTED, TIME_LIMIT):
                raise KeyboardInterrupt if solution.stopped == INTERRUPTED else OutOfTime
            if not self._may_improve(floor):
                return True
            if solution.stopped:
                # Without the solver's proof, more proposals would not raise the bound.
                self.stopped, self._failed = solution.stopped, solution.x is None and solution.bound is None
                break
        return False

    def _untried_cost_at_least(self, floor: float) -> None:
        self.incumbent.raise_bound(min(floor, self._unsettled, self._ceiling), SOLVER)

    def _try_loads(self, loads: dict[Choice, int], floor: float) -> None:
        """Value units on routes in every order; where that cannot be done, remember their floor."""
        incumbent, endless = self.incumbent, self.incumbent.instance.deadline is None
        orders = Orders(self.space, loads, endless)
        # With no deadline, it matters how a route goes on past the model's horizon.
        open_ended = endless and any(choice.doomed for choice in loads)
        settled = orders.count <= _MOST_ORDERS and not open_ended
        for count, plan in enumerate(orders.plans(_MOST_ORDERS if settled else _SOME_ORDERS), 1):
            worth = incumbent.offer(plan)
            settled &= worth.valid and worth.exact
            if worth.valid and worth.value is not None:
                self._ceiling = min(self._ceiling, self.space.problem.cost(worth.value))
            if not self._may_improve(floor) or (count >= _SOME_ORDERS and not settled):
                break
            self.clock.check()
        self._unsettled = min(self._unsettled, math.inf if settled else floor)
        self.tried.append(loads)
