"""The Lagrangian relaxation of the capacities: each unit travels alone, and knows no draw in advance.

Under any plan, a cell's draws are independent of who wants it. So its expected load, given a capacity, is at
most that capacity, and the expected share that is blocked is at most 1 - capacity / demand. Dynamic
programming finds the cheapest policy for one unit within the second limit; multipliers price the first.
Every set of multipliers gives a bound, and the volume algorithm raises it.
"""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.stochastic.problem import Distributions, PricedNetwork, StochasticProblem
from stvopt.expansion.stochastic.reach import reach
from stvopt.expansion.stochastic.route_space import Choice
from stvopt.runtime.arrays import Floats, Ints, offsets, owners
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import inlined, kernel

_MOST_ROUNDS = 600
_PATIENCE = 12
_LEAST_STEP = 1e-6
_NEW_SHARE = 0.15
_STAY = -1


class _Multipliers(NamedTuple):
    """Cell (step, arc) has a multiplier and a load for each outcome of capacity, from ``ptr[step, arc]``."""

    demand: Ints
    ptr: Ints
    multipliers: Floats
    loads: Floats


class _Policy(NamedTuple):
    """Expected costs by step: at a node, at a source before setting out, and when wanting an arc."""

    at_node: Floats
    at_source: Floats
    at_arc: Floats
    on_arc: Floats
    choice: Ints


class _DualPoint(NamedTuple):
    """At some multipliers: the cost of a unit of each entry of the supply, and the bound on that of all."""

    priced: _Multipliers
    policy: _Policy
    costs: Floats
    total: float


class LagrangianRelaxation:
    """The cheapest policy for one unit. No plan undercuts ``bound``; units can reach ``cells`` cells."""

    def __init__(self, problem: StochasticProblem) -> None:
        self.problem, capacity = problem, problem.capacity
        self._demand = demand = reach(problem, problem.time, capacity).demand[:-2]
        self.cells = int(np.count_nonzero(demand))
        ptr = offsets(((capacity.end - capacity.first) * (demand > 0)).ravel())
        cells = owners(ptr)
        outcomes = capacity.first.ravel()[cells] + np.arange(len(cells)) - ptr[cells]
        self._room, self._probs = capacity.values[outcomes], capacity.probs[outcomes]
        self._ptr = ptr[:-1].reshape(demand.shape)
        self._free = self._best = self._relaxed(np.zeros(len(cells)))

    @property
    def bound(self) -> float:
        # The last arrival is no earlier than the mean one, and the least safety no more than the share saved.
        total, worst, everyone = (
            self._best.total,
            float(self._free.costs.max()),
            self.problem.instance.total_units,
        )
        if not self.problem.objective.worst:
            return total
        return max(worst * everyone, total) if self.problem.loses else max(worst, total / everyone)

    def floor_with(self, choice: Choice) -> float:
        """A cost that no plan undercuts if one of its routes begins so."""
        problem = self.problem
        adds_up = not problem.objective.worst
        relaxed = self._best if adds_up else self._free
        cost = alone = float(relaxed.costs[choice.entry])
        if choice.arcs:
            ahead = relaxed.policy.at_node[:, problem.network.heads[choice.arcs[-1]]].copy()
            legs = np.array([choice.arcs, choice.depart], dtype=np.int64)
            _follow(problem.network, problem.time, problem.capacity, relaxed.priced, legs, ahead)
            cost = float(ahead[problem.releases[choice.entry]])
        if adds_up:
            return relaxed.total + (cost - alone)
        return cost * (problem.instance.total_units if problem.loses else 1)

    def _relaxed(self, multipliers: Floats) -> _DualPoint:
        problem, priced = (
            self.problem,
            _Multipliers(self._demand, self._ptr, multipliers, np.zeros(len(multipliers))),
        )
        by_node, by_arc = (
            (problem.deadline + 2, len(ids)) for ids in (problem.instance.nodes, problem.instance.arcs)
        )
        choice = np.zeros(by_node, np.int64)
        policy = _Policy(np.zeros(by_node), np.zeros(by_node), np.zeros(by_arc), np.zeros(by_arc), choice)
        _plan(problem.network, problem.time, problem.capacity, priced, policy)
        released = np.zeros(by_node)
        np.add.at(released, (problem.releases, problem.sources), problem.units)
        _load(problem.network, problem.time, problem.capacity, priced, policy, released)
        costs, refund = (
            policy.at_source[problem.releases, problem.sources],
            (multipliers * self._probs * self._room).sum(),
        )
        # The sum cancels, so its rounding error is taken off too.
        return _DualPoint(priced, policy, costs, float(costs @ problem.units - refund * (1 + 1e-13)))

    def ascend(self, clock: Clock) -> None:
        """Improve the bound for as long as that works and the clock allows."""
        direction = self._best.priced.loads - self._room
        scale = abs(self._best.total - self.problem.cost(0.0)) or 1.0
        step, failures = 0.1, 0
        for _ in range(_MOST_ROUNDS):
            multipliers = self._best.priced.multipliers
            moving = np.where(multipliers > 0, direction, np.maximum(direction, 0))
            length = (moving * moving * self._probs).sum()
            if length < 1e-18 or step < _LEAST_STEP or clock.expired:
                break
            trial = self._relaxed(np.maximum(0, multipliers + step * scale / length * moving))
            direction = direction + _NEW_SHARE * (trial.priced.loads - self._room - direction)
            if trial.total > self._best.total + 1e-9 * scale:
                self._best, step, failures = trial, min(1.0, 1.1 * step), 0
            elif (failures := failures + 1) % _PATIENCE == 0:
                step /= 2 ** (failures // _PATIENCE)


@kernel
def _blocked_share(room: int, demand: int, going: float, staying: float) -> float:
    """The share of a cell's units that stay: none, or as many as can be blocked if that is cheaper."""
    if room == 0:
        return 1.0
    return 1.0 - room / demand if staying < going and room < demand else 0.0


@inlined
def _wanting(
    capacity: Distributions, priced: _Multipliers, step: int, arc: int, going: float, staying: float
) -> float:
    """The expected cost of wanting a cell, given those of entering it and of being blocked."""
    cost, first = 0.0, capacity.first[step, arc]
    for k in range(first, capacity.end[step, arc]):
        charged = going + priced.multipliers[priced.ptr[step, arc] + k - first]
        share = _blocked_share(capacity.values[k], priced.demand[step, arc], charged, staying)
        cost += capacity.probs[k] * (share * staying + (1 - share) * charged)
    return cost


@kernel
def _follow(
    network: PricedNetwork,
    time: Distributions,
    capacity: Distributions,
    priced: _Multipliers,
    legs: Ints,
    ahead: Floats,
) -> None:
    """Turn the cost by step at the end of some legs (arcs over departures) into that at their start."""
    late, wanting = len(ahead) - 1, np.empty(len(ahead))
    for leg in range(legs.shape[1] - 1, -1, -1):
        arc = legs[0, leg]
        wanting[:] = lost = ahead[late] + network.price[late - 1, arc]
        for step in range(late - 2, -1, -1):
            if priced.demand[step, arc] > 0:
                going = network.price[step, arc]
                for k in range(time.first[step, arc], time.end[step, arc]):
                    going += time.probs[k] * ahead[min(step + time.values[k], late)]
                staying = wanting[step + 1] if network.queueing else lost
                wanting[step] = _wanting(capacity, priced, step, arc, going, staying)
        for step in range(late + 1):
            ahead[step] = wanting[max(step, legs[1, leg])]


@kernel
def _plan(
    network: PricedNetwork,
    time: Distributions,
    capacity: Distributions,
    priced: _Multipliers,
    policy: _Policy,
) -> None:
    at_node, at_source, at_arc, on_arc, choice = policy
    late = len(at_node) - 1
    lost = network.finish[late]
    for step in range(late, -1, -1):
        for node in range(at_node.shape[1]):
            choice[step, node], at_node[step, node] = _STAY, np.inf
            if network.is_sink[node]:
                at_node[step, node] = network.finish[step]
            elif step >= late - 1:
                at_node[step, node] = lost + network.owed[node]
            elif network.waits_anywhere:
                at_node[step, node] = at_node[step + 1, node]
        for arc in network.arcs:
            cost = lost + network.owed_on[arc]
            if step < late - 1 and priced.demand[step, arc] > 0:
                on_arc[step, arc] = network.price[step, arc]
                for k in range(time.first[step, arc], time.end[step, arc]):
                    arrival = min(step + time.values[k], late)
                    on_arc[step, arc] += time.probs[k] * at_node[arrival, network.heads[arc]]
                staying = at_arc[step + 1, arc] if network.queueing else lost
                cost = _wanting(capacity, priced, step, arc, on_arc[step, arc], staying)
            at_arc[step, arc], tail = cost, network.tails[arc]
            if step < late - 1 and cost < at_node[step, tail]:
                at_node[step, tail], choice[step, tail] = cost, arc
        for node in range(at_node.shape[1]):
            at_source[step, node] = at_node[step, node]
            if network.waits_at_source and step < late - 1:
                at_source[step, node] = min(at_node[step, node], at_source[step + 1, node])


@kernel
def _load(
    network: PricedNetwork,
    time: Distributions,
    capacity: Distributions,
    priced: _Multipliers,
    policy: _Policy,
    released: Floats,
) -> None:
    """Follow the policy from the supply, and fill in the expected load for each outcome of capacity."""
    late, present, wanting = len(released) - 1, np.zeros(released.shape), np.zeros(len(network.tails))
    for step in range(late - 1):
        for node in range(released.shape[1]):
            if policy.at_source[step, node] < policy.at_node[step, node]:
                released[step + 1, node] += released[step, node]
            else:
                present[step, node] += released[step, node]
            if policy.choice[step, node] != _STAY:
                wanting[policy.choice[step, node]] += present[step, node]
            elif not network.is_sink[node]:
                present[step + 1, node] += present[step, node]
        for arc in network.arcs:
            units, entering, wanting[arc] = wanting[arc], 0.0, 0.0
            if units == 0 or priced.demand[step, arc] == 0:
                continue
            staying = policy.at_arc[step + 1, arc] if network.queueing else network.finish[late]
            first = capacity.first[step, arc]
            for k in range(first, capacity.end[step, arc]):
                slot = priced.ptr[step, arc] + k - first
                charged = policy.on_arc[step, arc] + priced.multipliers[slot]
                share = _blocked_share(capacity.values[k], priced.demand[step, arc], charged, staying)
                priced.loads[slot] = units * (1 - share)
                entering += capacity.probs[k] * priced.loads[slot]
                if network.queueing:
                    wanting[arc] += capacity.probs[k] * units * share
            for k in range(time.first[step, arc], time.end[step, arc]):
                present[min(step + time.values[k], late), network.heads[arc]] += entering * time.probs[k]
