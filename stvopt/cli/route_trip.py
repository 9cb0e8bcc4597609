"""How ``stvopt route`` shows one trip."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from stvopt.cli.output import print_table, printable
from stvopt.evaluation.policies.hyperpaths import Hyperpath
from stvopt.evaluation.policies.trips import Trips
from stvopt.methods.routing.result import RouteResult
from stvopt.results.result import Result, as_text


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
            "by": self.by,
            "chance": None if self.by is None else self.trip.chance_by(self.by),
            "simulation": None if self.simulated is None else self.simulated.to_dict(),
        }
        return self.result.to_dict() | {"trip": trip}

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
        if self.by is not None:
            print(f"\nThe chance of arriving by step {self.by} is {as_text(trip.chance_by(self.by))}.")
        if self.simulated is not None:
            print(printable(f"\n{self.simulated}"))
