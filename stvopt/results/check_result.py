"""What a certificate proves."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from stvopt.results.result import Result


@dataclass(frozen=True, repr=False, kw_only=True)
class CheckResult(Result):
    """The verdict on a certificate, for the instance that it was checked against.

    If ``valid``, no plan or policy is better than ``bound`` or, if ``infeasible``, none is valid at all;
    ``statement`` says so in words. Otherwise ``reason`` says why the certificate proves nothing.
    """

    valid: bool
    kind: str
    objective: str | None = None
    bound: float | None = None
    infeasible: bool = False
    statement: str | None = None
    reason: str | None = None
    seconds: float = 0.0
    details: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        facts = asdict(self)
        details = facts.pop("details")
        return {**facts, **details}

    def to_records(self) -> list[dict[str, Any]]:
        """No rows: the verdict is all in the summary."""
        return []

    def summary(self) -> dict[str, Any]:
        shown = {"valid": self.valid, "kind": self.kind, "bound": self.bound, "proves": self.statement}
        return shown | {"reason": self.reason, "seconds": self.seconds}
