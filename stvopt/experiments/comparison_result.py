"""The runs of a comparison, each checked and set against a proved bound."""

import html
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from stvopt.experiments.comparison_tables import paper_tables
from stvopt.io.typeset import Table
from stvopt.problems.objectives import is_maximised
from stvopt.results.gaps import meets, relative_gap
from stvopt.results.plan import Plan
from stvopt.results.proofs import Proof
from stvopt.results.result import Result, finite, html_table
from stvopt.runtime.clock import Progress


@dataclass(frozen=True, kw_only=True)
class Run:
    """One method on one instance with one seed. ``value`` is recomputed from ``plan``, never the method's.

    ``status`` is optimal (proved), feasible, invalid, infeasible (proved), no-solution or error; for the
    last four ``note`` says why. ``seconds`` counts the method alone. ``proof`` says what the bound, or
    infeasibility, rests on. ``history`` holds the improvements on the way. ``best_known`` is the library's
    value, and ``beats_best_known`` whether the run's is better by more than sampling error.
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
    history: tuple[Progress, ...] = field(default=(), repr=False)
    best_known: float | None = None
    beats_best_known: bool | None = None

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
            "objective": self.objective,
            "best_known": self.best_known,
            "beats_best_known": self.beats_best_known,
        }


@dataclass(frozen=True, repr=False, kw_only=True)
class Comparison(Result):
    """Runs by instance, then method, then seed. ``stopped`` is "interrupted" if Ctrl-C left some out.

    Where the instances have different objectives, ``objective`` lists them, and each run names its own.
    """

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
        runs = [
            run.to_dict()
            | {"history": [{k: vars(m)[k] for k in ("seconds", "value", "stage")} for m in run.history]}
            for run in self.runs
        ]
        return facts | {"methods": self.by_method(), "runs": runs}

    def to_records(self) -> list[dict[str, Any]]:
        return [run.to_dict() for run in self.runs]

    def summary(self) -> dict[str, Any]:
        records = (f"{run.method} on {run.instance}" for run in self.runs if run.beats_best_known)
        return {
            "objective": self.objective,
            "runs": len(self.runs),
            "without a valid plan": sum(not run.valid for run in self.runs) or None,
            "beats the best known": "; ".join(dict.fromkeys(records)) or None,
            "stopped": self.stopped,
            "seconds": self.seconds,
        }

    def _preview(self, rows: int | None) -> tuple[list[dict[str, Any]], int]:
        # The summary and the notes say these.
        said = ("objective", "beats_best_known")
        shown = [{k: v for k, v in run.to_dict().items() if k not in said} for run in self.runs[:rows]]
        return shown, len(self.runs)

    def _tables(self) -> list[Table]:
        return paper_tables(self)

    def _repr_html_(self) -> str:
        facts = "<br>".join(html.escape(f"{name}: {text}") for name, text in self._facts().items())
        table = html_table(methods := self.by_method(), len(methods))
        return f"<p>{facts}</p>{table}<p>to_records() gives a row for each run.</p>"
