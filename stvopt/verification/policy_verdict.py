"""The verdict on a policy, path or strategy."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stvopt.evaluation.policies.evaluate import PolicyViolation
from stvopt.evaluation.policies.rounding import Rounding
from stvopt.methods.routing.found import RouteProof
from stvopt.proofs.routing import BellmanValues
from stvopt.results.gaps import relative_gap
from stvopt.results.labels import Label
from stvopt.results.result import Result


@dataclass(frozen=True, repr=False, kw_only=True)
class PolicyVerification(Result):
    """The verdict on a policy, path or strategy, from ``origin`` at ``step``. Every number is exact.

    With ``weights``, ``value`` is the disutility and ``optimum`` the least. If ``cells`` is above 1, so many
    (node, step) pairs were checked, and the verdict is that of the one with the largest gap. Without
    ``weights``, ``optimal`` means that no strategy under the ``tail`` rule dominates it; ``dominated_by`` is
    otherwise a point of the front that does, and ``least`` holds each criterion's own optimum.

    With ``by``, ``value`` and ``optimum`` are chances of arriving in time. Against the ``method`` fixed-path,
    ``optimum`` is that of the best ``path``. Against the hull, ``hull_gap`` is the most that a mix of its
    corners gains in every criterion at once. ``proof`` says what the optimum or the front rests on.
    """

    target: str
    origin: str | None
    step: int | None
    cells: int
    violations: tuple[PolicyViolation, ...]
    values: Mapping[str, float] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)
    value: float | None = None
    optimum: float | None = None
    tail: str | None = None
    least: Mapping[str, float] = field(default_factory=dict)
    dominated_by: Label | None = None
    optimal: bool = False
    note: str | None = None
    seconds: float = 0.0
    method: str | None = None
    by: int | None = None
    path: list[str] | None = None
    hull_gap: float | None = None
    rounding: Rounding | None = None
    proof: RouteProof | None = None
    _witness: BellmanValues | None = None

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def gap(self) -> float | None:
        """The distance from value to optimum, as a share of the optimum. It is 0 for whatever is as good."""
        gap = relative_gap(self.value, self.optimum)
        return 0.0 if gap and self.optimal else gap

    def _facts_by_name(self) -> dict[str, Any]:
        return {
            "valid": self.valid,
            "target": self.target,
            "origin": self.origin,
            "step": self.step,
            "cells": self.cells,
            "values": dict(self.values) or None,
            "method": self.method,
            "weights": dict(self.weights) or None,
            "by": self.by,
            "value": self.value,
            "optimum": self.optimum,
            "gap": self.gap,
            "path": self.path,
            "hull_gap": self.hull_gap,
            "least": dict(self.least) or None,
            "tail": self.tail,
            "dominated_by": self.dominated_by and dict(self.dominated_by.values),
            "optimal": self.optimal,
            "proof": self.proof,
            "note": self.note,
            "seconds": self.seconds,
        }

    def to_dict(self) -> dict[str, Any]:
        more = {"bound": self.optimum, "stderr": 0.0, "rounding": self.rounding and self.rounding.to_dict()}
        return self._facts_by_name() | more | {"violations": self.to_records()}

    def to_records(self) -> list[dict[str, Any]]:
        return [violation.to_dict() for violation in self.violations]

    def summary(self) -> dict[str, Any]:
        facts = {name.replace("_", " "): fact for name, fact in self._facts_by_name().items()}
        cells = f"{self.cells:,}; the worst is shown" if self.valid else self.cells
        return facts | {
            "cells": cells if self.cells > 1 else None,
            "optimal": "not proved"
            if self.valid and not (self.proof or self.gap) and self.note
            else self.optimal,
            "rounding": self.rounding and self.rounding.verdict,
        }
