"""The distributions of single (arc, step) cells, looked up as a plan meets them."""

import math
from fractions import Fraction
from functools import cache, lru_cache

from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.network.rates import LARGEST_DENOMINATOR

Outcomes = list[tuple[float, float]]


class Cells:
    """Outcomes are (value, probability), by rising value. Arcs are indices."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.times = cache(self._times)
        self.capacities = cache(self._capacities)
        self.overtakes = cache(self._overtakes)

    def _times(self, arc: int, step: int) -> list[tuple[int, float]]:
        return [(int(time), chance) for time, chance in _outcomes(self.instance.time, arc, step)]

    def _capacities(self, arc: int, step: int) -> Outcomes:
        """Capacities count whole units."""
        if (rates := self.instance.rates) is not None and self.instance.rated[arc]:
            admitted: dict[float, float] = {}
            for rate, chance in _outcomes(rates, arc, step):
                if math.isfinite(rate):
                    rate = math.floor((step + 1) * as_fraction(rate)) - math.floor(step * as_fraction(rate))
                admitted[rate] = admitted.get(rate, 0.0) + chance
            return sorted(admitted.items())
        outcomes = _outcomes(self.instance.capacity, arc, step)
        return [(value if math.isinf(value) else math.floor(value), chance) for value, chance in outcomes]

    def _overtakes(self, arc: int) -> bool:
        """Whether entering an arc later can mean leaving it sooner."""
        time = self.instance.time
        least = time.values[time.period_ptr[time.arc_ptr[arc] : time.arc_ptr[arc + 1]]]
        return bool((least[:-1] > least[1:] + 1).any())

    def mean(self, criterion: str, arc: int, step: int) -> float:
        table = self.instance.criteria[criterion]
        return float(table.means[table.period_at(arc, step)])

    def chance(self, arc: int, step: int, load: int) -> float:
        """P(capacity >= load)."""
        outcomes = self.capacities(arc, step)
        return 1.0 if load <= outcomes[0][0] else math.fsum(p for value, p in outcomes if value >= load)

    def risk(self, arc: int, step: int, load: int) -> float:
        """The sum over n = 1..load of -ln P(capacity >= n)."""
        outcomes = self.capacities(arc, step)
        total = 0.0 if load <= outcomes[-1][0] else math.inf
        for rank in range(1, len(outcomes)):
            if (units := min(load, outcomes[rank][0]) - outcomes[rank - 1][0]) > 0:
                # The smaller side of the distribution holds the digits.
                fails = math.fsum(p for _, p in outcomes[:rank])
                holds = math.fsum(p for _, p in outcomes[rank:])
                total -= units * (math.log1p(-fails) if fails < holds else math.log(holds))
        return total

    def next_try(self, arc: int, step: int) -> int | None:
        """The next step worth trying for a unit that is blocked now; None if the arc is closed for good."""
        if self.capacities(arc, step)[-1][0] >= 1:
            return step + 1
        table = self.instance.rates or self.instance.capacity
        if self.instance.rated[arc] and as_fraction(table.at(arc, step)[0][-1]):
            return step + 1
        following = table.period_at(arc, step) + 1
        return int(table.starts[following]) if following < table.arc_ptr[arc + 1] else None


@lru_cache(maxsize=4096)
def as_fraction(rate: float) -> Fraction:
    return Fraction(rate).limit_denominator(LARGEST_DENOMINATOR)


def _outcomes(table: Attribute, arc: int, step: int) -> Outcomes:
    values, probs = table.at(arc, step)
    return list(zip(values.tolist(), probs.tolist(), strict=True))
