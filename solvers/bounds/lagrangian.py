"""The Lagrangian relaxation of the capacities: each unit travels alone, and knows no draw in advance.

Under any plan, a cell's draws are independent of who wants it. So, given its capacity, its expected load is
at most that capacity, and at least what would fit of the units that want it. Multipliers price both limits,
and the shelters. All multipliers give a bound; docs/mathematics/bounds.md has the argument.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.expansion.stochastic.reach import reach
from stvopt.expansion.stochastic.route_space import Choice
from stvopt.runtime.arrays import Floats, Ints, offsets
from stvopt.runtime.clock import Clock
from stvopt.solvers.bounds.floors import RouteCosts
from stvopt.solvers.bounds.loads import Loads, load
from stvopt.solvers.bounds.multipliers import Multipliers, move_prices, move_shelters, move_subsidies
from stvopt.solvers.bounds.policy import Policy, Tariff, plan

# Each group costs a sweep of the cells in every step of the ascent.
_MOST_GROUPS, _MOST_GROUP_CELLS = 16, 1_000_000
_FIRST_ROUND, _STEPS_BETWEEN_BOUNDS = 40, 8
# The first smoothing, as a share of a unit's cost: from no multipliers, and from those of a flow.
_FROM_NOTHING, _FROM_A_FLOW = 0.02, 0.003
# The smoothing falls by this factor within a round, and by at most that one between rounds.
_COOLING, _MOST_COOLING = 30.0, 8.0
# The ascent has stalled once a round adds less than its tolerance, or so many in a row add nothing.
_PATIENCE, _ROUNDING = 3, 1e-9
# A round that would not end in this share of the time left cools faster, since its last steps give the bound.
_SHARE_OF_TIME = 0.9


class LagrangianRelaxation:
    """No plan undercuts ``bound``, which ``best`` gives. ``groups`` puts each entry of the supply in one.

    ``clock`` says by when all calls of `ascend` will be over, if that is known.
    """

    def __init__(self, problem: StochasticProblem, tolerance: float = 3e-3) -> None:
        self._tolerance, self.rounds, self.clock = tolerance, 0, Clock()
        self.problem, capacity, nodes = problem, problem.capacity, len(problem.limits)
        ptr = offsets((capacity.end - capacity.first).ravel())
        self.ptr, slots = ptr[:-1].reshape(capacity.first.shape), int(ptr[-1])
        self.slots, self.feeders = slots, np.zeros(0, dtype=np.int64)
        subsidised = slots if problem.blocking_may_pay else 0
        count = min(len(problem.units), _MOST_GROUPS, _MOST_GROUP_CELLS // max(1, self.ptr.size))
        order = np.argsort(np.argsort(problem.releases, kind="stable"))
        self.groups = order * (max(1, count) if subsidised else 1) // len(order)
        self._sizes = np.bincount(self.groups, problem.units).astype(np.float64)
        weights = np.zeros((len(self._sizes), subsidised))
        self.best = Multipliers(np.zeros(slots), np.zeros(subsidised), weights, np.zeros(nodes))
        self._everyone = np.full((1, len(problem.network.tails)), problem.instance.total_units)
        self.policy = Policy.empty(problem, slots)
        # The last step in which the policy may differ from that of no multipliers.
        self._last = problem.deadline + 1
        self._alone = self._costs(self.best)
        self._total = float(self._alone @ problem.units)
        if not subsidised and np.isinf(problem.limits).all():
            self._last = 0
        self._ascent, self.stalled = self._rounds(_FROM_NOTHING), False
        self._floors: tuple[float, RouteCosts] | None = None

    @cached_property
    def _demand(self) -> Ints:
        return reach(self.problem, self.problem.time, self.problem.capacity).demand

    @property
    def cells(self) -> int:
        """How many cells units can reach."""
        return int(np.count_nonzero(self._demand))

    @property
    def bound(self) -> float:
        # The last arrival is no earlier than the mean one, and the least safety no more than the share saved.
        total, worst, everyone = self._total, float(self._alone.max()), self.problem.instance.total_units
        if not self.problem.objective.worst:
            return total
        return max(worst * everyone, total) if self.problem.loses else max(worst, total / everyone)

    def ascend(self, clock: Clock, enough: Callable[[], bool] = bool) -> None:
        """Improve the bound until the clock ends or it is ``stalled``. Another call goes on from there."""
        while not (self.stalled or clock.expired or enough()):
            self.stalled = next(self._ascent, True)

    def start_from(self, steps: Ints, arcs: Ints, prices: Floats, shelters: Floats) -> None:
        """Try prices on some cells, whatever their capacity, such as the duals of a flow."""
        capacity, trial = self.problem.capacity, Multipliers._make(map(np.zeros_like, self.best))
        kept = (steps < self.problem.steps) & (prices > 0)
        steps, arcs, prices = steps[kept], arcs[kept], prices[kept]
        counts = np.where(self.problem.network.looped[arcs], 1, (capacity.end - capacity.first)[steps, arcs])
        for outcome in range(counts.max(initial=0)):
            has = counts > outcome
            trial.prices[self.ptr[steps[has], arcs[has]] + outcome] = prices[has]
        trial.shelters[:] = np.where(np.isfinite(self.problem.limits), shelters, 0.0)
        self._last = max(self._last, int(steps.max(initial=0)))
        if self._offer(trial):
            self._ascent, self.stalled = self._rounds(_FROM_A_FLOW), False
            self.rounds = 0

    def arc_loads(self) -> Floats:
        """By arc, the units that enter it in all, if they follow the best multipliers' policy."""
        problem, released = self.problem, self._released()
        loads = Loads(np.zeros(self.ptr.shape), *map(np.zeros_like, (self.best.prices, self.best.shelters)))
        for group in range(len(released)):
            self.policy.live[:] = True
            self._plan(self.best, group, _FROM_A_FLOW * self._unit_cost())
            load(
                problem.network, problem.time, problem.capacity, self.ptr, self.policy, released[group], loads
            )
        _, arcs, outcomes = self.outcomes_of(slots := np.flatnonzero(loads.entering))
        entering = loads.entering[slots] * problem.capacity.probs[outcomes]
        return np.bincount(arcs, entering, len(problem.instance.arcs)).astype(np.float64)

    def _released(self) -> Floats:
        problem, released = self.problem, np.zeros((len(self._sizes), *self.policy.at_node.shape))
        np.add.at(released, (self.groups, problem.releases, problem.sources), problem.units)
        return released

    def floor_with(self, choice: Choice) -> float:
        """A cost that no plan undercuts if one of its routes begins so."""
        problem = self.problem
        total, routes = self._floors = self._floors or self._tabulate_floors()
        cost = routes.cost_with(choice)
        if problem.objective.worst:
            return cost * (problem.instance.total_units if problem.loses else 1)
        return total + (cost - float(routes.costs[choice.entry]))

    def _tabulate_floors(self) -> tuple[float, RouteCosts]:
        """Nobody is blocked where too few units can come. The worst route's cost takes no multipliers."""
        worst, demand = self.problem.objective.worst, np.where(self._demand > 0, self._demand, self._everyone)
        multipliers = Multipliers._make(map(np.zeros_like, self.best)) if worst else self.best
        tariffs = [self._tariff(multipliers, g)._replace(demand=demand) for g in range(len(self._sizes))]
        routes = RouteCosts(self.problem, tariffs, self.groups)
        return self._dual(routes.costs, multipliers), routes

    def _tariff(self, multipliers: Multipliers, group: int) -> Tariff:
        prices, subsidies, weights, shelters = multipliers
        entering = prices - subsidies if len(subsidies) else prices
        return Tariff(self.ptr, entering, subsidies * weights[group], shelters, self._everyone)

    def _plan(self, multipliers: Multipliers, group: int, smoothing: float) -> None:
        problem, tariff = self.problem, self._tariff(multipliers, group)
        first = int(problem.releases[self.groups == group].min())
        # Groups share the tables, and a cycle needs all its nodes.
        everywhere = not smoothing or len(self._sizes) > 1 or bool(problem.network.looped.any())
        plan(
            problem.network,
            problem.time,
            problem.capacity,
            tariff,
            smoothing,
            first,
            self._last,
            self.policy,
            everywhere,
        )

    def _costs(self, multipliers: Multipliers) -> Floats:
        """What a unit of each entry of the supply pays."""
        problem, costs = self.problem, np.empty(len(self.groups))
        for group in range(len(self._sizes)):
            self._plan(multipliers, group, 0.0)
            members = self.groups == group
            costs[members] = self.policy.at_source[problem.releases[members], problem.sources[members]]
        return costs

    def outcomes_of(self, slots: Ints) -> tuple[Ints, Ints, Ints]:
        """The step, the arc and the outcome of capacity that each slot stands for."""
        cells = np.searchsorted(self.ptr.ravel(), slots, side="right") - 1
        steps, arcs = np.divmod(cells, len(self.problem.instance.arcs))
        return steps, arcs, self.problem.capacity.first[steps, arcs] + slots - self.ptr[steps, arcs]

    def _dual(self, costs: Floats, multipliers: Multipliers) -> float:
        problem, capacity, slots = self.problem, self.problem.capacity, np.flatnonzero(multipliers.prices > 0)
        steps, arcs, outcomes = self.outcomes_of(slots)
        rooms = capacity.probs[outcomes] * capacity.values[outcomes]
        for position in np.flatnonzero(problem.network.looped[arcs]):
            whole = slice(outcomes[position], capacity.end[steps[position], arcs[position]])
            rooms[position] = capacity.probs[whole] @ capacity.values[whole]
        limited = np.isfinite(problem.limits)
        refund = multipliers.prices[slots] @ rooms + multipliers.shelters[limited] @ problem.limits[limited]
        # The sum cancels, so its rounding error is taken off too.
        return float(costs @ problem.units - refund * (1 + 1e-12))

    def _offer(self, multipliers: Multipliers) -> bool:
        total = self._dual(self._costs(multipliers), multipliers)
        if better := total > self._total:
            self.best, self._total, self._floors = multipliers.copy(), total, None
        return better

    def _rounds(self, share: float, length: int = _FIRST_ROUND) -> Iterator[bool]:
        """Rounds of falling smoothing, each from the best multipliers. Yields after each step.

        The smoothing costs each unit about its own size, so a round starts at what the last gained a unit.
        """
        problem, failures, warm = self.problem, 0, share * self._unit_cost()
        released = self._released()
        while failures < _PATIENCE:
            before, current = self._total, self.best.copy()
            self._wake(current)
            motion = Multipliers._make(np.zeros((len(values), 2)) for values in current)
            loads = Loads(
                np.zeros((len(released), *self.ptr.shape)),
                *map(np.zeros_like, (current.prices, current.shelters)),
            )
            began, seconds, count, done = self.clock.elapsed, _SHARE_OF_TIME * self.clock.remaining, 0, 0.0
            while done < 1:
                self._step(current, motion, warm / _COOLING**done, released, loads)
                count += 1
                done = max(count / length, (self.clock.elapsed - began) / max(seconds, 1e-9))
                if count % _STEPS_BETWEEN_BOUNDS == 0 or done >= 1:
                    if not any(values.any() for values in (*self.best, *current)):
                        return
                    self._offer(current)
                yield False
            gain, self.rounds = self._total - before, self.rounds + 1
            warm = min(warm, max(warm / _MOST_COOLING, gain / problem.instance.total_units))
            if gain <= _ROUNDING * abs(self._total):
                failures += 1
            elif gain > self._tolerance * abs(self._total - problem.least_cost):
                failures, length = 0, 2 * length
            else:
                return

    def _wake(self, multipliers: Multipliers) -> None:
        """Begin with the exact policy everywhere, and with only the priced cells' tails live."""
        self._costs(multipliers)
        steps, arcs, _ = self.outcomes_of(np.flatnonzero(multipliers.prices) % (self.slots or 1))
        self.policy.live[:] = False
        self.policy.live[steps, self.problem.network.tails[arcs]] = True

    def _step(
        self, current: Multipliers, motion: Multipliers, smoothing: float, released: Floats, loads: Loads
    ) -> None:
        problem, last = self.problem, self._last
        network, capacity = problem.network, problem.capacity
        for group, wanting in enumerate(loads.wanting):
            self._plan(current, group, smoothing)
            own = loads._replace(wanting=wanting)
            last = max(
                last, load(network, problem.time, capacity, self.ptr, self.policy, released[group], own)
            )
        if len(current.subsidies):
            move_subsidies(
                network,
                capacity,
                self.ptr,
                self._sizes,
                smoothing,
                loads.wanting,
                loads.entering,
                current,
                motion.subsidies,
            )
            loads.wanting[:] = 0.0
        priced = move_prices(
            network,
            capacity,
            self.ptr,
            self.policy.live,
            last,
            smoothing,
            loads.entering,
            current.prices,
            motion.prices,
        )
        move_shelters(problem.limits, smoothing, loads.sheltered, current.shelters, motion.shelters)
        self._last = max(self._last, priced)

    def _unit_cost(self) -> float:
        """The scale of the multipliers: what a unit pays, or else the most that a cell can cost."""
        problem = self.problem
        paid = (self._total - problem.least_cost) / problem.instance.total_units
        return paid if paid > 0 else float(problem.network.price.max()) or 1.0
