"""The wait-and-see bound: the optimum of each state of a random network, and their expectation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stvopt.results.clock_times import as_clock_time
from stvopt.results.gaps import meets
from stvopt.results.proofs import Proof, Witness
from stvopt.results.result import Result, finite


@dataclass(frozen=True)
class Realization:
    """A state, or a set of states with one optimum, as fixed by ``draws``; a sampled state lists none.

    ``status`` is ``optimal``; ``infeasible``, with no value; or the limit that left ``value`` a dual bound.
    """

    probability: float
    value: float | None
    status: str
    draws: tuple[Mapping[str, Any], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        facts = {"probability": self.probability, "value": self.value, "status": self.status}
        return facts | {"draws": [dict(draw) for draw in self.draws]}


@dataclass(frozen=True, repr=False, kw_only=True)
class BoundResult(Result):
    """The wait-and-see bound: the expected optimum for someone who knows the state before planning.

    ``bound`` is the expectation over ``realizations``, or None if one has no value. If they are ``sampled``
    it is an estimate, with ``stderr`` and a 95% ``interval``. If ``is_bound`` is False it is the no-queue
    benchmark, which a plan may beat. ``proved_bound`` is never an estimate nor a benchmark, and may be the
    tighter of the two, since it also uses that a plan cannot know the state. ``proof`` says what it rests on.
    """

    objective: str
    realizations: tuple[Realization, ...]
    is_bound: bool = True
    sampled: bool = False
    stderr: float = 0.0
    interval: tuple[float, float] | None = None
    proved_bound: float | None = None
    seed: int | None = None
    stopped: str | None = None
    reason: str | None = None
    seconds: float = 0.0
    proof: Proof | None = None
    step_seconds: float | None = None
    _witness: Witness | None = field(default=None, compare=False)

    @property
    def states(self) -> int:
        return len(self.realizations)

    @property
    def exact(self) -> bool:
        """Whether every state was covered, and solved to the end."""
        return not self.sampled and not self.unsolved

    @property
    def unsolved(self) -> int:
        """How many realizations contribute a dual bound in place of their optimum."""
        return sum(row.status not in ("optimal", "infeasible") for row in self.realizations)

    @property
    def infeasible_probability(self) -> float:
        return math.fsum(row.probability for row in self.realizations if row.status == "infeasible")

    @property
    def mean_if_feasible(self) -> float | None:
        """The expectation over only the realizations that have a value."""
        rows = [(row.probability, row.value) for row in self.realizations if row.value is not None]
        weight = math.fsum(probability for probability, _ in rows)
        if not weight:
            return None
        # Summed from one of the values, so that equal values give just that value.
        base = min(value for _, value in rows)
        return base + math.fsum(probability * (value - base) for probability, value in rows) / weight

    @property
    def bound(self) -> float | None:
        return None if any(row.value is None for row in self.realizations) else self.mean_if_feasible

    @property
    def kind(self) -> str:
        """What ``bound`` is, in words."""
        if self.is_bound:
            return "estimate of a bound" if self.sampled else "bound"
        return f"{'estimate of the ' if self.sampled else ''}no-queue benchmark, not a bound"

    def to_dict(self) -> dict[str, Any]:
        return {
            "objective": self.objective,
            "kind": self.kind,
            "bound": self.bound,
            "stderr": self.stderr,
            "interval": self.interval and list(self.interval),
            "exact": self.exact,
            "sampled": self.sampled,
            "is_bound": self.is_bound,
            "proved_bound": finite(self.proved_bound),
            "proof": self.proof,
            **({} if self.step_seconds is None else {"step_seconds": self.step_seconds}),
            "states": self.states,
            "unsolved": self.unsolved,
            "infeasible_probability": self.infeasible_probability,
            "mean_if_feasible": self.mean_if_feasible,
            "seed": self.seed,
            "stopped": self.stopped,
            "reason": self.reason,
            "seconds": self.seconds,
            "optima": self.to_records(),
            "realizations": [row.to_dict() for row in self.realizations],
        }

    def to_records(self) -> list[dict[str, Any]]:
        """The table of optima: each value, how many realizations have it, and their probability."""
        table: list[dict[str, Any]] = []
        for row in sorted(self.realizations, key=lambda row: (row.status, -(row.value or 0))):
            last: dict[str, Any] = table[-1] if table else {"status": None}
            if last["status"] != row.status or not (row.value is None or meets(last["value"], row.value)):
                last = {"value": row.value, "frequency": 0, "probability": 0.0, "status": row.status}
                table.append(last)
            last["frequency"] += 1
            last["probability"] += row.probability
        return table

    def summary(self) -> dict[str, Any]:
        headline = "estimate" if self.sampled else "bound" if self.is_bound else "benchmark"
        partial = self.bound is None
        return {
            "objective": self.objective,
            "kind": self.kind,
            headline: self.bound,
            "time": as_clock_time(self.objective, self.bound, self.step_seconds),
            "stderr": self.stderr or None,
            "95% interval": self.interval,
            "proved bound": None
            if headline == "bound" and meets(self.proved_bound, self.bound)
            else finite(self.proved_bound),
            "proof": self.proof,
            "exact": self.exact,
            "sampled states" if self.sampled else "states": self.states,
            "unsolved": self.unsolved or None,
            "P(infeasible)": self.infeasible_probability or None,
            "mean if feasible": self.mean_if_feasible if partial else None,
            "seed": self.seed,
            "stopped": self.stopped,
            "reason": self.reason,
            "seconds": self.seconds,
        }
