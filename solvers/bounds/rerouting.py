"""Better routes for units that queue: a stochastic gradient method on each route's marginal cost."""

import numpy as np

from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.results.plan import Plan, Route
from stvopt.runtime.arrays import Floats, Ints, grouped, offsets
from stvopt.runtime.clock import Clock
from stvopt.solvers.bounds import marginal
from stvopt.solvers.bounds.policy import Policy, Tariff, plan

# The states of one step, and the share of the mean tolls that a step keeps.
_STATES, _MEMORY = 8, 0.7
# A route gives up this share of its units to save a unit's whole cost; after so many steps, half as much.
_PACE, _DECAY = 1.5, 100
# No step moves more than this share of a route's units, and a route with fewer units is dropped.
_MOST_MOVED, _FEWEST = 0.25, 0.02
# A route that has had no units for so many steps is forgotten.
_PATIENCE = 6
# The first steps only learn the tolls.
_WARM_UP = 3


class Rerouting:
    """Spreads each entry's units over routes, in fractions. Under shelter limits, units keep their sinks."""

    def __init__(self, problem: StochasticProblem, start: Plan, shelters: Floats, seed: int) -> None:
        self.problem, self._rng, self.steps = problem, np.random.default_rng([seed, *b"rerouting"]), 0
        instance, network, capacity = problem.instance, problem.network, problem.capacity
        self._limited = bool(np.isfinite(problem.limits).any())
        entries = {entry[:2]: number for number, entry in enumerate(instance.supply)}
        # By (entry, arcs): the units, and the last step in which there were any.
        self._routes: dict[tuple[int, bytes], tuple[float, int]] = {}
        for route in start:
            arcs = np.array([instance.arc_indices[arc] for arc in route.arcs], dtype=np.int64)
            key = entries[route.source, route.release], arcs.tobytes()
            self._routes[key] = self._routes.get(key, (0.0, 0))[0] + route.units, 0
        self._classes = {self._class_of(*key): 0 for key in self._routes}
        self._classes = {key: number for number, key in enumerate(self._classes)}

        self._outcomes = (capacity.end - capacity.first).ravel()
        ptr, everyone = offsets(self._outcomes), np.full((1, len(instance.arcs)), instance.total_units)
        self._tariff = Tariff(
            ptr[:-1].reshape(capacity.first.shape), np.zeros(0), np.zeros(0), shelters, everyone
        )
        if problem.changes:
            # Routes that count on being blocked would disappoint.
            self._tariff = self._tariff._replace(demand=np.zeros_like(everyone))
        self._network = network._replace(waits_anywhere=False, waits_at_source=False)
        self._policy = Policy.empty(problem, int(ptr[-1]))
        self._going, self._tolls, self._mean_tolls = np.zeros((3, problem.steps + 1, len(instance.arcs)))
        out_ptr, order = grouped(network.tails[network.arcs], len(instance.nodes))
        self._leaving = marginal.Paths(out_ptr, network.arcs[order], out_ptr)

    def _class_of(self, entry: int, arcs: bytes) -> tuple[int, int]:
        """Units move only between the routes of a class."""
        if not (self._limited and arcs):
            return entry, -1
        return entry, int(self.problem.network.heads[np.frombuffer(arcs, dtype=np.int64)[-1]])

    def advance(self, clock: Clock) -> None:
        """Take steps until the clock ends, and at least one."""
        self._step()
        while not clock.expired:
            self._step()

    def plan(self) -> Plan:
        """The routes with their units rounded."""
        instance, routes = self.problem.instance, []
        whole = self._whole(*self._shares(), np.full(len(self._classes), 0.5))
        for (entry, arcs), units in zip(self._routes, whole.tolist(), strict=True):
            if units:
                names = [instance.arcs[arc] for arc in np.frombuffer(arcs, dtype=np.int64).tolist()]
                routes.append(Route(*instance.supply[entry][:2], units, names))
        return Plan(routes)

    def _shares(self) -> tuple[Floats, Ints]:
        classes = np.array([self._classes[self._class_of(*key)] for key in self._routes])
        return np.array([units for units, _ in self._routes.values()]), classes

    def _whole(self, shares: Floats, classes: Ints, shifts: Floats) -> Ints:
        """Systematic rounding, which keeps each class's units."""
        order, whole = np.argsort(classes, kind="stable"), np.empty(len(shares), dtype=np.int64)
        totals = np.cumsum(np.round(np.bincount(classes, shares)))[classes[order]]
        reached = np.minimum(np.floor(np.cumsum(shares[order]) + shifts[classes[order]]), totals)
        last = np.append(np.diff(classes[order]) > 0, True)
        whole[order] = np.diff(np.maximum.accumulate(np.where(last, totals, reached)), prepend=0)
        return whole

    def _step(self) -> None:
        problem, policy = self.problem, self._policy
        tariff = self._tariff._replace(entering=np.repeat(self._mean_tolls[:-1].ravel(), self._outcomes))
        plan(
            self._network, problem.time, problem.capacity, tariff, 0.0, 0, problem.deadline + 1, policy, True
        )
        marginal.look_ahead(self._network, problem.time, policy.at_node, self._going)
        self.steps += 1
        if self.steps > _WARM_UP:
            self._add_routes()
        shares, classes = self._shares()
        costs = self._marginal_costs(shares, classes)
        if self.steps <= _WARM_UP:
            return
        paid = (costs @ shares - problem.least_cost) / problem.instance.total_units
        pace = _PACE / (1 + self.steps / _DECAY) / (paid if paid > 0 else 1.0)
        # Each route gives to the better ones of its class, by how much they beat the class's mean.
        mean = (np.bincount(classes, shares * costs) / np.bincount(classes, shares))[classes]
        given = shares * np.minimum(_MOST_MOVED, pace * np.maximum(costs - mean, 0))
        given = np.where((costs > mean) & (shares - given < _FEWEST), shares, given)
        floor = np.bincount(classes, shares)[classes] * 0.1
        claims = np.maximum(mean - costs, 0) * (shares + floor)
        fresh = np.minimum(_MOST_MOVED, pace * np.bincount(classes, claims) / np.bincount(classes, shares))
        all_claims = np.bincount(classes, claims)[classes]
        # Even the routes that are no worse than the mean give a little, so that a new route can begin.
        given = np.where(all_claims > 0, given + (shares - given) * (fresh * 0.5)[classes], 0.0)
        shares += (
            np.bincount(classes, given)[classes] * claims / np.where(all_claims > 0, all_claims, 1) - given
        )
        self._routes = {
            key: (units, self.steps if units else since)
            for (key, (_, since)), units in zip(self._routes.items(), shares.tolist(), strict=True)
            if units or self.steps - since < _PATIENCE
        }

    def _add_routes(self) -> None:
        problem, key = self.problem, int(self._rng.integers(2**61))
        arcs = np.empty(2 * len(problem.limits), dtype=np.int64)
        for entry, (node, step) in enumerate(
            zip(problem.sources.tolist(), problem.releases.tolist(), strict=True)
        ):
            count = marginal.trace(
                self._network, problem.time, self._policy, self._leaving, node, step, key, arcs
            )
            if count and self._class_of(entry, route := arcs[:count].tobytes()) in self._classes:
                self._routes.setdefault((entry, route), (0.0, self.steps))

    def _marginal_costs(self, shares: Floats, classes: Ints) -> Floats:
        problem, cells = self.problem, self._tolls.size
        arcs = np.frombuffer(bytearray().join(arcs for _, arcs in self._routes), dtype=np.int64)
        releases = problem.releases[[entry for entry, _ in self._routes]]
        paths = marginal.Paths(offsets([len(arcs) // 8 for _, arcs in self._routes]), arcs, releases)
        work = np.empty((len(shares) + min(problem.instance.total_units, cells), 4), dtype=np.int64)
        full, costs = np.empty((cells, 3), dtype=np.int64), np.zeros(len(shares))
        tolls, tables = np.zeros_like(self._tolls), (problem.time, problem.capacity, paths)
        units = self._whole(shares, classes, self._rng.random(len(self._classes)))
        for key in self._rng.integers(2**61, size=_STATES).tolist():
            count = marginal.play(*tables, units, key, work, full)
            marginal.charge(
                self._network,
                *tables,
                full[:count],
                key,
                self._policy.at_node,
                self._going,
                self._tolls,
                tolls,
                costs,
            )
        self._mean_tolls += (1 - _MEMORY) * (tolls / _STATES - self._mean_tolls)
        return costs / _STATES
