"""The runs of a comparison, each checked and set against a proved bound."""

from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from stvopt.problems.objectives import is_maximised
from stvopt.results.gaps import meets, relative_gap
from stvopt.results.plan import Plan
from stvopt.results.proofs import Proof
from stvopt.results.result import Result, finite


@dataclass(frozen=True, kw_only=True)
class Run:
    """One method on one instance with one seed. ``value`` is recomputed from ``plan``, never the method's.

    ``status`` is optimal (proved), feasible, invalid, infeasible (proved), no-solution or error; for the
    last four ``note`` says why. ``seconds`` counts the method alone. ``proof`` says what the bound, or
    infeasibility, rests on.
    """

    instance: str
    method: str
    seed: int
    objective: str
    status: str
    value: float | None = None
    stderr: float = 0.0
    bound: float | None = None
    seconds: float = 0.0
    note: str | None = None
    plan: Plan | None = field(default=None, repr=False)
    proof: Proof | None = None

    @property
    def valid(self) -> bool:
        return self.status in ("optimal", "feasible")

    @property
    def gap(self) -> float | None:
        """The distance from value to bound, as a share of the bound; 0 for an estimate that passes it."""
        if not self.valid or self.value is None or self.bound is None:
            return None
        passes = self.value > self.bound if is_maximised(self.objective) else self.value < self.bound
        return 0.0 if passes or meets(self.value, self.bound) else relative_gap(self.value, self.bound)

    def to_dict(self) -> dict[str, Any]:
        return {
            "instance": self.instance,
            "method": self.method,
            "seed": self.seed,
            "status": self.status,
            "value": finite(self.value),
            "stderr": self.stderr,
            "bound": finite(self.bound),
            "gap": self.gap,
            "proof": self.proof,
            "seconds": self.seconds,
            "note": self.note,
        }


@dataclass(frozen=True, repr=False, kw_only=True)
class Comparison(Result):
    """Runs by instance, then method, then seed. ``stopped`` is "interrupted" if Ctrl-C left some out."""

    objective: str
    runs: tuple[Run, ...]
    stopped: str | None = None
    seconds: float = 0.0

    def by_method(self) -> list[dict[str, Any]]:
        """A row for each method. Gaps cover only its valid plans, so read them beside ``valid``."""
        table = []
        for method in dict.fromkeys(run.method for run in self.runs):
            runs = [run for run in self.runs if run.method == method]
            gaps = [run.gap for run in runs if run.gap is not None]
            table.append(
                {
                    "method": method,
                    "runs": len(runs),
                    "valid": sum(run.valid for run in runs),
                    "optimal": sum(run.status == "optimal" for run in runs),
                    "mean_gap": fmean(gaps) if gaps else None,
                    "worst_gap": max(gaps, default=None),
                    "mean_seconds": fmean(run.seconds for run in runs),
                }
            )
        return table

    def to_dict(self) -> dict[str, Any]:
        facts = {"objective": self.objective, "stopped": self.stopped, "seconds": self.seconds}
        return facts | {"methods": self.by_method(), "runs": self.to_records()}

    def to_records(self) -> list[dict[str, Any]]:
        return [run.to_dict() for run in self.runs]

    def summary(self) -> dict[str, Any]:
        return {
            "objective": self.objective,
            "runs": len(self.runs),
            "without a valid plan": sum(not run.valid for run in self.runs) or None,
            "stopped": self.stopped,
            "seconds": self.seconds,
        }
