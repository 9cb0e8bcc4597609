"""What a certificate has been found to prove."""

import math
import sys
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from .reading import Number

# The keys that every certificate may have, beside those of its kind.
HEADER = ("format", "kind", "instance", "objective")


class Claim(NamedTuple):
    """No valid plan or policy is better than ``bound``. None means that there is no valid one at all.

    ``scope`` says in words whatever else the claim depends on or shows; ``details`` says it for programs.
    """

    objective: str
    bound: Number | None
    maximised: bool = False
    scope: str = ""
    details: Mapping[str, Any] = {}

    def to_dict(self) -> dict[str, Any]:
        bound = None if self.bound is None else rounded(self.bound, up=self.maximised)
        statement = "no valid plan exists"
        if bound is not None:
            statement = f"{self.objective} is at {'most' if self.maximised else 'least'} {bound:.12g}"
        return {
            "objective": self.objective,
            "bound": bound,
            "infeasible": bound is None,
            "statement": f"{statement} {self.scope}".strip(),
            **self.details,
        }


def rounded(exact: Number, up: bool) -> float:
    """The nearest double on one side."""
    largest = Fraction(sys.float_info.max)
    near = float(max(-largest, min(exact, largest)))
    wrong_side = near < exact if up else near > exact
    return math.nextafter(near, math.inf if up else -math.inf) if wrong_side else near
