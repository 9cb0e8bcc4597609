"""How ``stvopt route`` shows one trip."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from stvopt.cli.output import print_table, printable
from stvopt.evaluation.policies.hyperpaths import Hyperpath
from stvopt.evaluation.policies.trips import Trips
from stvopt.methods.routing.result import RouteResult
from stvopt.network.durations import with_clock_time
from stvopt.problems.routing import TIME
from stvopt.results.clock_times import as_clock_time
from stvopt.results.result import Result, as_text

_PERCENTILES, _LEVELS = (50, 90, 95, 99), (90, 95, 99)


@dataclass(frozen=True, repr=False)
class WithTrip(Result):
    """A result, and the one trip of it that the flags ask about."""

    result: RouteResult
    trip: Hyperpath
    by: int | None
    simulated: Trips | None

    def summary(self) -> dict[str, Any]:
        return self.result.summary()

    def to_records(self) -> list[dict[str, Any]]:
        return self.result.to_records()

    def to_dict(self) -> dict[str, Any]:
        trip = self.trip.to_dict() | {
            "arrivals": self._arrivals(),
            **self._tails(),
            "rounding": (rounding := self.trip.rounding(self.by)) and rounding.to_dict(),
            "by": self.by,
            "chance": None if self.by is None else self.trip.chance_by(self.by),
            "simulation": None if self.simulated is None else self.simulated.to_dict(),
        }
        return self.result.to_dict() | {"trip": trip}

    def _tails(self) -> dict[str, dict[str, float]]:
        return {
            "percentiles": {str(percent): self.trip.percentile(percent) for percent in _PERCENTILES},
            "cvar": {str(percent): self.trip.cvar(percent / 100) for percent in _LEVELS},
        }

    def _arrivals(self) -> list[dict[str, Any]]:
        arrivals = self.trip.arrivals
        rows = zip(arrivals.items(), accumulate(arrivals.values()), strict=True)
        return [
            {"step": step, "chance": chance, "cumulative": min(so_far, 1.0)}
            for (step, chance), so_far in rows
        ]

    def print_trip(self) -> None:
        trip = self.trip
        print(
            printable(
                f"\nFrom node {trip.origin!r} at step {trip.step}, the means are: {as_text(trip.values)}"
            )
        )
        if (time := as_clock_time(TIME, trip.values[TIME], trip.instance.step_seconds)) is not None:
            print(f"The mean time is {time}.")
        legs = [
            {
                "at node": leg.node,
                "at step": f"{leg.step}{'+' if leg.onward else ''}",
                "take arc": leg.arc,
                "to node": leg.head,
                "chance": leg.visits,
            }
            for leg in trip.legs
        ]
        print_table(legs, None)
        print_table([{"arrival step": row.pop("step"), **row} for row in self._arrivals()], None)
        print()
        for name, tail in zip(("Percentiles", "CVaR"), self._tails().values(), strict=True):
            listed = ", ".join(f"{as_text(step)} at {percent}%" for percent, step in tail.items())
            print(f"{name} of the arrival step: {listed}.")
        if self.by is not None:
            step = with_clock_time(self.by, trip.instance.step_seconds)
            print(f"The chance of arriving by step {step} is {as_text(trip.chance_by(self.by))}.")
        if (rounding := trip.rounding(self.by)) is not None:
            print(
                "Rounding to steps distorts these figures; see the warning."
                if rounding.matters
                else rounding.message
            )
        if self.simulated is not None:
            print(printable(f"\n{self.simulated}"))
