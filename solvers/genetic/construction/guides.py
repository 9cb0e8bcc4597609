"""The scenario costs by which routes are drawn for given objectives."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from stvopt.network.instance import Instance
from stvopt.problems.objectives import (
    Measure,
    objective_of,
)
from stvopt.runtime.arrays import Floats
from stvopt.solvers.genetic.construction import scenario_costs as tables
from stvopt.solvers.genetic.construction.layout import CellTable, Layout, periods_by_cell
from stvopt.solvers.genetic.construction.scenario_costs import ScenarioCosts, scenario_costs, whole

# Scenarios beyond one for each objective are made only while all of them hold fewer cells than this.
_SPARE_CELLS = 1_500_000
_BLENDS = 8
_SAMPLED_STATES = 6
# Time breaks ties, at so low a charge that a whole trip costs less than this share of the least price.
_TIE_SHARE = 1e-3


class Guides:
    """``own`` has a scenario for each objective, in the likeliest state. `varied` adds blends and draws."""

    def __init__(self, instance: Instance, layout: Layout, objectives: Sequence[str], strict: bool) -> None:
        self.instance, self.layout, self.objectives, self.strict = instance, layout, objectives, strict
        self._means = cache(self._mean_prices)
        self._largest = whole(tables.largest(instance.capacity, layout.steps))
        self.times = whole(tables.likeliest(instance.time, layout.steps))
        self._likely = whole(tables.likeliest(instance.capacity, layout.steps))
        self.own = [self._scenario({name: 1.0}, self.times, self._likely) for name in objectives]

    def likeliest(self) -> ScenarioCosts:
        """The first objective on the likeliest times and capacities, with no queues."""
        first = self.own[0]
        weights = first.per_step, first.per_risk
        return scenario_costs(self.layout, self.times, self._likely, first.prices, weights, False)

    def varied(self, rng: np.random.Generator) -> list[ScenarioCosts]:
        instance, steps = self.instance, self.layout.steps
        spare = _SPARE_CELLS // max(1, len(self.times)) - len(self.own)
        scenarios = list(self.own)
        scales = [_typical(self.layout, scenario) for scenario in self.own]
        blends = _BLENDS if len(self.own) > 1 else 0
        draws = _SAMPLED_STATES if instance.is_random and not self.strict else 0
        for number in range(min(spare, max(blends, draws))):
            shares = rng.dirichlet(np.full(len(scales), 0.7)) / scales if blends else [1.0]
            times, capacity = self.times, self._likely
            if draws and (number % 2 or not blends):
                times = whole(tables.drawn(instance.time, steps, rng))
                capacity = whole(tables.drawn(instance.capacity, steps, rng))
            scenarios.append(self._scenario(dict(zip(self.objectives, shares, strict=True)), times, capacity))
        return scenarios

    def _mean_prices(self, criterion: str | None) -> Floats:
        if criterion is None:
            return np.zeros(len(self._largest))
        table = self.instance.criteria[criterion]
        return table.means[periods_by_cell(table, self.layout.steps)]

    def _scenario(self, shares: dict[str, float], times: CellTable, capacity: CellTable) -> ScenarioCosts:
        measures = {name: objective_of(self.instance, name).measure for name in shares}
        per_step = sum(shares[name] for name in shares if measures[name] is Measure.TIME)
        per_risk = sum(shares[name] for name in shares if measures[name] in (Measure.RISK, Measure.SAFE))
        criteria = [name for name in shares if measures[name] is Measure.PRICE]
        prices = self._means(None)
        for name in criteria:
            prices = prices + shares[name] * self._means(name)
        if not per_step:
            charges = np.append(prices, per_risk * self.layout.risks)
            least = charges.min(where=charges > 0, initial=np.inf)
            per_step = _TIE_SHARE * least / (self.layout.deadline + 1) if least < np.inf else 1.0
        # Where risk is charged, it stands for the chance of being blocked, so every capacity is open.
        hopeful = self.strict or per_risk > 0
        capacity = self._largest if hopeful else capacity
        return scenario_costs(self.layout, times, capacity, prices, (per_step, per_risk), not hopeful)


def _typical(layout: Layout, scenario: ScenarioCosts) -> float:
    """The size of a trip's charge, which puts objectives on one scale."""
    charges = scenario.to_go[np.isfinite(scenario.to_go) & (scenario.to_go > 0)]
    trip = float(charges.mean()) if len(charges) else 1.0
    return max(trip, scenario.per_risk * float(layout.risks.mean()) / 10)
