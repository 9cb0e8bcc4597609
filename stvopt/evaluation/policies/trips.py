"""Seeded simulation of trips."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from stvopt.evaluation.policies.chain import Chain
from stvopt.network.instance import Instance
from stvopt.problems.routing import TIME, criteria_of, periods_at
from stvopt.results.result import Result
from stvopt.runtime.arrays import Floats, draw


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

    def summary(self) -> dict[str, Any]:
        return {"trips": len(self.arrival), "seed": self.seed, "means": self.means, "stderrs": self.stderrs}

    def to_dict(self) -> dict[str, Any]:
        return self.summary()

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
