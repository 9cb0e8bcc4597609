"""Checks anyone's plan: is it valid, what is it worth, and how far is that from the best?"""

from dataclasses import dataclass, field, replace
from typing import Any

from stvopt.evaluation.plans.evaluate import Violation, evaluate
from stvopt.io.text import PathLike
from stvopt.methods.certificates import save_certificate
from stvopt.methods.registry import REFEREE, best_known
from stvopt.methods.registry import SEARCH_SECONDS as SEARCH_SECONDS
from stvopt.network.instance import Instance
from stvopt.problems.objectives import SAFETY, is_maximised
from stvopt.problems.requirements import require_flow
from stvopt.results.clock_times import as_clock_time
from stvopt.results.flow_result import FlowResult, Infeasibility
from stvopt.results.gaps import beyond_bound, meets, relative_gap
from stvopt.results.plan import Plan
from stvopt.results.proofs import Proof, Witness
from stvopt.results.result import Result, finite
from stvopt.runtime.clock import OnProgress
from stvopt.runtime.errors import SizeLimitError, SolverError
from stvopt.runtime.stops import TIME_LIMIT


@dataclass(frozen=True, repr=False, kw_only=True)
class Verification(Result):
    """The verdict on a plan.

    ``bound`` is proved, never sampled. ``optimum`` is the best value of any plan, where that was proved.
    ``optimal`` is True only for a valid plan whose exact value meets the bound; False does not prove the
    opposite unless ``optimum`` is known. ``proof`` says what the bound rests on. ``note`` says why a bound is
    missing, or why an estimate lies beyond it.
    """

    objective: str
    violations: tuple[Violation, ...]
    value: float | None
    stderr: float
    exact: bool
    bound: float | None = None
    optimum: float | None = None
    infeasibility: Infeasibility | None = None
    note: str | None = None
    seconds: float = 0.0
    proof: Proof | None = None
    step_seconds: float | None = None
    _witness: Witness | None = field(default=None, compare=False)

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def optimal(self) -> bool:
        return self.valid and self.exact and meets(self.value, self.bound)

    @property
    def gap(self) -> float | None:
        """The distance from value to bound, as a share of the bound. An invalid plan has none."""
        if not self.valid:
            return None
        return 0.0 if _beats(self.objective, self.value, self.bound) else relative_gap(self.value, self.bound)

    def to_dict(self) -> dict[str, Any]:
        return {
            "valid": self.valid,
            "objective": self.objective,
            "value": finite(self.value),
            "stderr": self.stderr,
            "exact": self.exact,
            "bound": finite(self.bound),
            "gap": self.gap,
            "optimal": self.optimal,
            "optimum": finite(self.optimum),
            "proof": self.proof,
            **({} if self.step_seconds is None else {"step_seconds": self.step_seconds}),
            "infeasibility": self.infeasibility and self.infeasibility.to_dict(),
            "note": self.note,
            "seconds": self.seconds,
            "violations": self.to_records(),
        }

    def to_records(self) -> list[dict[str, Any]]:
        return [violation.to_dict() for violation in self.violations]

    def summary(self) -> dict[str, Any]:
        undecided = self.valid and not self.optimal and (self.optimum is None or not self.exact)
        return {
            "valid": self.valid,
            "violations": len(self.violations) or None,
            "objective": self.objective,
            "value": self.value,
            "time": as_clock_time(self.objective, self.value, self.step_seconds),
            "stderr": None if self.exact else self.stderr,
            "bound" if self.optimum is None else "optimum": self.bound,
            "gap": self.gap,
            "optimal": "not proved" if undecided else self.optimal,
            "proof": self.proof,
            "note": self.note,
            "seconds": self.seconds,
        }


def verify_plan(
    instance: Instance,
    plan: Plan,
    objective: str = SAFETY,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    progress: OnProgress | None = None,
    certificate: PathLike | None = None,
) -> Verification:
    """Value a plan with the evaluator, and set it against a proved bound.

    The evaluator shares no code with the exact flow solvers, the models or the bounds, but the NGA's fitness
    is its own simulation.

    Where the bound takes a search, ``time_limit`` defaults to 10 seconds.
    """
    require_flow(instance, objective)
    clock = REFEREE.solver(instance, objective).clock(time_limit)
    worth = evaluate(instance, plan, objective, seed=seed, time_limit=clock.remaining / 2)
    try:
        best = best_known(
            instance, objective, clock, seed=seed, progress=progress, start=plan if worth.valid else None
        )
        note = None if best.bound is not None else _why_no_bound(best.stopped)
    except SizeLimitError as error:
        best, note = (
            FlowResult(status="no-solution", objective=objective, method="none"),
            f"no bound: {error}",
        )
    if best.status == "infeasible":
        note = (
            f"no plan is valid. {replace(best, step_seconds=instance.step_seconds).summary()['reason'] or ''}"
        )
    elif worth.valid:
        note = note or beyond_bound(worth.value, worth.stderr, best.bound, is_maximised(objective))
    beaten = best.status == "infeasible" or (worth.exact and _beats(objective, worth.value, best.bound))
    if worth.valid and beaten:
        raise SolverError(
            f"a valid plan of value {worth.value} beats the bound {best.bound}; please report it."
        )
    proved = best.status == "optimal" or (worth.valid and worth.exact and meets(worth.value, best.bound))
    verdict = Verification(
        objective=objective,
        violations=tuple(worth.violations),
        value=worth.value,
        stderr=worth.stderr,
        exact=worth.exact,
        bound=best.bound,
        optimum=best.bound if proved else None,
        infeasibility=best.infeasibility,
        note=note and note.strip(),
        seconds=clock.elapsed,
        proof=best.proof,
        step_seconds=instance.step_seconds,
        _witness=best._witness,
    )
    save_certificate(verdict, instance, certificate, "" if best.proof else note or "")
    return verdict


def _why_no_bound(stopped: str | None) -> str:
    if stopped in (None, TIME_LIMIT):
        return "the time ran out before there was a bound."
    return f"the search ended before there was a bound: {stopped}."


def _beats(objective: str, value: float | None, bound: float | None) -> bool:
    if value is None or bound is None or meets(value, bound):
        return False
    return value > bound if is_maximised(objective) else value < bound
