"""A way in which a plan breaks the rules."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

Kind = Literal[
    "supply", "route", "through", "waiting", "deadline", "capacity", "node-capacity", "conservation"
]


@dataclass(frozen=True)
class Violation:
    """``route`` counts from 1. ``load`` and ``limit`` are units, or steps for the deadline."""

    kind: Kind
    message: str
    route: int | None = None
    arc: str | None = None
    step: int | None = None
    load: float | None = None
    limit: int | None = None
    node: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
