"""The answer of `fit`."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from stvopt.network.instance import Instance
from stvopt.results.result import Result


class FittedPeriod(NamedTuple):
    """One arc in the period that starts at ``step``. It has ``observed`` traversals, and ``used`` gave its
    distribution: its ``own``, or those ``pooled`` with its neighbours', or all that a ``scarce`` arc has.
    """

    arc: str
    step: int
    observed: int
    used: int
    rule: Literal["own", "pooled", "scarce"]
    mean: float


@dataclass(frozen=True, repr=False, kw_only=True)
class FitResult(Result):
    """The fitted ``instance``, and what each period of each observed arc rests on.

    ``unobserved`` lists the network's arcs that kept their times. ``step_seconds`` is None where the
    observations name no unit.
    """

    instance: Instance
    periods: tuple[FittedPeriod, ...]
    unobserved: tuple[str, ...]
    step_seconds: float | None
    period_steps: int
    min_count: int

    def summary(self) -> dict[str, Any]:
        rules = [period.rule for period in self.periods]
        return {
            "observations": sum(period.observed for period in self.periods),
            "arcs": len(self.instance.arcs) - len(self.unobserved),
            "unobserved_arcs": len(self.unobserved),
            "step_seconds": self.step_seconds,
            "period_steps": self.period_steps,
            "min_count": self.min_count,
            "periods": len(rules),
            "pooled_periods": rules.count("pooled"),
            "scarce_periods": rules.count("scarce"),
        }

    def to_dict(self) -> dict[str, Any]:
        return self.summary() | {"unobserved": list(self.unobserved), "fits": self.to_records()}

    def to_records(self) -> list[dict[str, Any]]:
        return [period._asdict() for period in self.periods]
