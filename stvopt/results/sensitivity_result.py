"""What widening or closing each arc does to the optimum."""

from dataclasses import asdict, dataclass
from typing import Any

from stvopt.results.clock_times import as_clock_time
from stvopt.results.result import Result


@dataclass(frozen=True)
class ArcEffect:
    """How much better the optimum is with one more unit a step on an arc, and how much worse without it.

    ``loss`` is None if no plan is left. If ``solved`` is False, the time ran out, and None is unknown.
    """

    arc: str
    gain: float | None
    loss: float | None
    solved: bool = True


@dataclass(frozen=True, repr=False, kw_only=True)
class Sensitivity(Result):
    """The optimum and each arc's effect on it, the largest gain first; or the ``reason`` for none."""

    objective: str
    value: float | None
    arcs: tuple[ArcEffect, ...] = ()
    stopped: str | None = None
    reason: str | None = None
    seconds: float = 0.0
    step_seconds: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"arcs": [asdict(effect) for effect in self.arcs]}

    def to_records(self) -> list[dict[str, Any]]:
        def note(effect: ArcEffect) -> str | None:
            if not effect.solved:
                return "not solved in time"
            return "no plan without it" if effect.loss is None else None

        return [{"arc": row.arc, "gain": row.gain, "loss": row.loss, "note": note(row)} for row in self.arcs]

    def summary(self) -> dict[str, Any]:
        return {
            "objective": self.objective,
            "optimum": self.value,
            "time": as_clock_time(self.objective, self.value, self.step_seconds),
            "worth widening": sum(bool(effect.gain) for effect in self.arcs) if self.arcs else None,
            "unsolved": sum(not effect.solved for effect in self.arcs) or None,
            "stopped": self.stopped,
            "reason": self.reason,
            "seconds": self.seconds,
        }
