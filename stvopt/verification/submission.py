"""What was handed to `verify`, once it has been valued and before it meets a bound."""

from dataclasses import dataclass
from typing import Any

from stvopt.evaluation.plans.evaluate import Evaluation
from stvopt.results.plan import Plan


@dataclass(frozen=True)
class Submission:
    """``plan`` is the plan that has this ``worth``, if there is one. `Verification` explains the rest."""

    worth: Evaluation
    plan: Plan | None = None
    notes: tuple[str, ...] = ()
    fractional: bool | None = None
    split: str | None = None
    queued: int | None = None
    routes: tuple[dict[str, Any], ...] | None = None
