"""What a unit pays under multipliers if its route begins in a given way."""

import numpy as np

from stvopt.expansion.stochastic.problem import Distributions, PricedNetwork, StochasticProblem
from stvopt.expansion.stochastic.route_space import Choice
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel
from stvopt.solvers.bounds.policy import Policy, Tariff, plan


class RouteCosts:
    """``costs`` and ``groups`` go by the entries of the supply, and ``tariffs`` by group."""

    def __init__(self, problem: StochasticProblem, tariffs: list[Tariff], groups: Ints) -> None:
        self._problem, self._tariffs, self._groups, self._at_nodes = problem, tariffs, groups, []
        self.costs, policy = np.empty(len(groups)), Policy.empty(problem, len(tariffs[0].entering))
        for group, tariff in enumerate(tariffs):
            plan(
                problem.network,
                problem.time,
                problem.capacity,
                tariff,
                0.0,
                0,
                problem.deadline + 1,
                policy,
                True,
            )
            self._at_nodes.append(policy.at_node.copy())
            self.costs[groups == group] = policy.at_source[problem.releases, problem.sources][groups == group]

    def cost_with(self, choice: Choice) -> float:
        problem, group, least = self._problem, self._groups[choice.entry], float(self.costs[choice.entry])
        if not choice.arcs:
            return least
        ahead = self._at_nodes[group][:, problem.network.heads[choice.arcs[-1]]].copy()
        legs = np.array([choice.arcs, choice.depart], dtype=np.int64)
        _follow(problem.network, problem.time, problem.capacity, self._tariffs[group], legs, ahead)
        return max(least, float(ahead[problem.releases[choice.entry]]))


@kernel
def _follow(
    network: PricedNetwork,
    time: Distributions,
    capacity: Distributions,
    tariff: Tariff,
    legs: Ints,
    ahead: Floats,
) -> None:
    """Turn the cost by step at the end of some legs (arcs over departures) into that at their start."""
    late, wanting = len(ahead) - 1, np.empty(len(ahead))
    for leg in range(legs.shape[1] - 1, -1, -1):
        arc = legs[0, leg]
        lost = ahead[late] + network.price[late - 1, arc]
        for step in range(late, -1, -1):
            wanting[step] = lost
            if step >= len(time.first):
                continue
            going, quickest, slot = 0.0, np.inf, tariff.ptr[step, arc]
            for k in range(time.first[step, arc], time.end[step, arc]):
                going += time.probs[k] * ahead[min(step + time.values[k], late)]
                quickest = min(quickest, ahead[min(step + time.values[k], late)])
            staying, cost = wanting[step + 1] if network.queueing else lost, 0.0
            for k in range(capacity.first[step, arc], capacity.end[step, arc]):
                paid = staying if capacity.values[k] == 0 else network.price[step, arc] + going
                paid += tariff.entering[slot] if capacity.values[k] else 0.0
                if capacity.values[k] < tariff.demand[min(step, len(tariff.demand) - 1), arc]:
                    paid = min(paid, staying)
                cost += capacity.probs[k] * (paid + tariff.wanting[slot] if len(tariff.wanting) else paid)
                slot += 1
            # A route may pass a looped cell again for the price of once.
            wanting[step] = min(staying, network.price[step, arc] + quickest) if network.looped[arc] else cost
        for step in range(late + 1):
            ahead[step] = wanting[max(step, legs[1, leg])]
