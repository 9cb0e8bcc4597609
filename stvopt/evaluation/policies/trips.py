"""Seeded simulation of trips."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from stvopt.evaluation.policies import tails
from stvopt.evaluation.policies.chain import Chain
from stvopt.network.instance import Instance
from stvopt.problems.routing import TIME, criteria_of, periods_at
from stvopt.results.result import Result
from stvopt.runtime.arrays import Floats, draw
from stvopt.runtime.errors import unknown_name

_LEVEL = 0.95


@dataclass(frozen=True, eq=False, repr=False)
class Trips(Result):
    """Simulated trips. ``totals`` holds each criterion's sum on each, and ``arrival`` its last step."""

    totals: Mapping[str, Floats]
    arrival: Floats
    seed: int

    @property
    def means(self) -> dict[str, float]:
        return {name: float(totals.mean()) for name, totals in self.totals.items()}

    @property
    def stderrs(self) -> dict[str, float | None]:
        """The standard error of each mean; one trip has none."""
        count = len(self.arrival)
        return {
            name: float(totals.std(ddof=1) / count**0.5) if count > 1 else None
            for name, totals in self.totals.items()
        }

    def percentile(self, percent: float, criterion: str = TIME) -> float:
        """The least total of a criterion that ``percent`` of the trips do not exceed."""
        return tails.percentile(*self._distribution(criterion), percent)

    def cvar(self, level: float, criterion: str = TIME) -> float:
        """The conditional value at risk: ``cvar(0.95)`` is the mean total of the worst 5% of the trips."""
        return tails.cvar(*self._distribution(criterion), level)

    def _distribution(self, criterion: str) -> tuple[Floats, Floats]:
        if criterion not in self.totals:
            raise unknown_name("criterion", criterion, self.totals)
        values, counts = np.unique(self.totals[criterion], return_counts=True)
        return values, counts / len(self.arrival)

    def _tail(self, name: str) -> dict[str, float | None]:
        """The percentile's error is half the span of the order statistics one standard error either side."""
        count, threshold = len(self.arrival), self.percentile(100 * _LEVEL, name)
        shift = (_LEVEL * (1 - _LEVEL) / count) ** 0.5
        low, high = (self.percentile(100 * min(_LEVEL + way, 1), name) for way in (-shift, shift))
        excess, is_enough = np.maximum(self.totals[name] - threshold, 0), count * (1 - _LEVEL) >= 2
        return {
            "percentile_95": threshold,
            "percentile_95_stderrs": (high - low) / 2 if is_enough else None,
            "cvar_95": self.cvar(_LEVEL, name),
            "cvar_95_stderrs": float(excess.std() / count**0.5 / (1 - _LEVEL)) if is_enough else None,
        }

    def summary(self) -> dict[str, Any]:
        return {name.replace("_", " "): fact for name, fact in self.to_dict().items()}

    def to_dict(self) -> dict[str, Any]:
        each = {name: self._tail(name) for name in self.totals}
        facts = {"trips": len(self.arrival), "seed": self.seed, "means": self.means, "stderrs": self.stderrs}
        return facts | {key: {name: own[key] for name, own in each.items()} for key in each[TIME]}

    def to_records(self) -> list[dict[str, Any]]:
        """A row for each trip."""
        trips = zip(self.arrival.tolist(), *(totals.tolist() for totals in self.totals.values()), strict=True)
        return [
            {"arrival step": int(step), **dict(zip(self.totals, sums, strict=True))} for step, *sums in trips
        ]


def simulate(instance: Instance, chain: Chain, step: int, count: int, seed: int) -> Trips:
    """All trips move together, an arc at a time, and draw every criterion as they enter it."""
    rng, totals = np.random.default_rng(seed), {name: np.zeros(count) for name in criteria_of(instance)}
    arrival, trips, state = np.full(count, float(step)), np.arange(count), np.full(count, chain.starts[0])
    while (moving := chain.arc[state] >= 0).any():
        trips, state = trips[moving], state[moving]
        for name, attribute in instance.criteria.items():
            periods = periods_at(attribute, chain.arc[state], chain.step[state])
            firsts, ends = attribute.period_ptr[periods], attribute.period_ptr[periods + 1]
            totals[name][trips] += attribute.values[draw(attribute.probs, firsts, ends, rng)]
        moves = draw(chain.prob, chain.move_ptr[state], chain.move_ptr[state + 1], rng)
        totals[TIME][trips] += chain.time[moves]
        arrival[trips] += np.floor(chain.time[moves])
        state = chain.to[moves]
    return Trips(totals, arrival, seed)
