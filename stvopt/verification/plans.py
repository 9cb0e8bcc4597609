"""Checks anyone's plan: is it valid, what is it worth, and how far is that from the best?"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from stvopt.evaluation.plans.evaluate import Violation, evaluate
from stvopt.io.text import PathLike
from stvopt.methods.certificates import save_certificate
from stvopt.methods.registry import REFEREE, best_known
from stvopt.methods.registry import SEARCH_SECONDS as SEARCH_SECONDS
from stvopt.network.instance import Instance
from stvopt.problems.objectives import SAFETY, Blocked, Objective, is_maximised
from stvopt.problems.requirements import require_fixed, require_flow
from stvopt.results.clock_times import as_clock_time
from stvopt.results.flow_result import FlowResult, Infeasibility
from stvopt.results.gaps import beyond_bound, meets, relative_gap
from stvopt.results.plan import Plan, PlanLike, as_plan
from stvopt.results.proofs import Proof, Witness
from stvopt.results.result import Result, finite
from stvopt.runtime.clock import OnProgress
from stvopt.runtime.errors import InputError, SizeLimitError, SolverError
from stvopt.runtime.stops import TIME_LIMIT
from stvopt.verification.arc_flows import ArcFlows, from_arc_flows
from stvopt.verification.queueing import from_queues, with_queues
from stvopt.verification.submission import Submission

_TRY_QUEUE = "If units that do not fit should queue, verify with --queue (in Python, queue=True)."
_QUEUE_BOUND = "A queue is a wait, so the bound and any certificate are those of --waiting anywhere."


@dataclass(frozen=True, repr=False, kw_only=True)
class Verification(Result):
    """The verdict on a plan.

    ``bound`` is proved, never sampled. ``optimum`` is the best value of any plan, where that was proved.
    ``optimal`` is True only for a valid plan whose exact value meets the bound; False does not prove the
    opposite unless ``optimum`` is known. ``proof`` says what the bound rests on. ``note`` says why a bound is
    missing, or why an estimate lies beyond it.

    For arc flows, ``fractional`` says whether any is not whole. Such flows are no plan, so they are never
    ``optimal``, though their gap may be 0. ``split`` says how flows were split into routes, where the value
    depends on it. With ``queue``, ``queued`` counts the units that had to queue. In both cases ``routes`` has
    a record for each route that was judged, and ``plan`` is those routes if their units are whole.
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
    fractional: bool | None = None
    split: str | None = None
    queued: int | None = None
    routes: tuple[dict[str, Any], ...] | None = field(default=None, compare=False)
    plan: Plan | None = None
    _witness: Witness | None = field(default=None, compare=False)

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def optimal(self) -> bool:
        return self.valid and self.exact and not self.fractional and meets(self.value, self.bound)

    @property
    def gap(self) -> float | None:
        """The distance from value to bound, as a share of the bound. An invalid plan has none."""
        if not self.valid:
            return None
        return 0.0 if _beats(self.objective, self.value, self.bound) else relative_gap(self.value, self.bound)

    def to_dict(self) -> dict[str, Any]:
        optional = {"fractional": self.fractional, "split": self.split, "queued": self.queued}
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
            **{key: value for key, value in optional.items() if value is not None},
            "violations": self.to_records(),
            **({} if self.routes is None else {"routes": list(self.routes)}),
        }

    def to_records(self) -> list[dict[str, Any]]:
        return [violation.to_dict() for violation in self.violations]

    def summary(self) -> dict[str, Any]:
        undecided = self.valid and not self.optimal and (self.optimum is None or not self.exact)
        return {
            "valid": self.valid,
            "violations": len(self.violations) or None,
            "fractional": self.fractional or None,
            "queued": None if self.queued is None else f"{self.queued:,} units",
            "objective": self.objective,
            "value": self.value,
            "time": as_clock_time(self.objective, self.value, self.step_seconds),
            "stderr": None if self.exact else self.stderr,
            "bound" if self.optimum is None else "optimum": self.bound,
            "gap": self.gap,
            "optimal": None if self.fractional else "not proved" if undecided else self.optimal,
            "proof": self.proof,
            "split": self.split,
            "note": self.note,
            "seconds": self.seconds,
        }


def verify_plan(
    instance: Instance,
    plan: PlanLike | ArcFlows,
    objective: str = SAFETY,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    progress: OnProgress | None = None,
    certificate: PathLike | None = None,
    queue: bool = False,
) -> Verification:
    """Value a plan with the evaluator, and set it against a proved bound.

    The evaluator shares no code with the exact flow solvers, the models or the bounds, but the NGA's fitness
    is its own simulation.

    Where the bound takes a search, ``time_limit`` defaults to 10 seconds.
    """
    record = require_flow(instance, objective)
    clock = REFEREE.solver(instance, objective).clock(time_limit)
    given = _submission(instance, plan, record, queue, seed, clock.remaining / 2)
    worth, relaxed = given.worth, given.queued is not None and instance.waiting != "anywhere"
    instance = with_queues(instance) if relaxed else instance
    try:
        best = best_known(
            instance,
            objective,
            clock,
            seed=seed,
            progress=progress,
            start=given.plan if worth.valid else None,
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
    whole = worth.valid and not given.fractional
    if whole and beaten:
        raise SolverError(
            f"a valid plan of value {worth.value} beats the bound {best.bound}; please report it."
        )
    # Plans that only queue may fall short of the best that may wait anywhere.
    proved = (best.status == "optimal" and not relaxed) or (
        whole and worth.exact and meets(worth.value, best.bound)
    )
    notes = [note and note.strip(), *given.notes, _QUEUE_BOUND if relaxed else None]
    verdict = Verification(
        objective=objective,
        violations=tuple(worth.violations),
        value=worth.value,
        stderr=worth.stderr,
        exact=worth.exact,
        bound=best.bound,
        optimum=best.bound if proved else None,
        infeasibility=best.infeasibility,
        note=" ".join(filter(None, notes)) or None,
        seconds=clock.elapsed,
        proof=best.proof,
        step_seconds=instance.step_seconds,
        fractional=given.fractional,
        split=given.split,
        queued=given.queued,
        routes=given.routes,
        plan=None if given.routes is None else given.plan,
        _witness=best._witness,
    )
    save_certificate(verdict, instance, certificate, "" if best.proof else note or "")
    return verdict


def _submission(
    instance: Instance,
    plan: PlanLike | ArcFlows,
    objective: Objective,
    queue: bool,
    seed: int,
    seconds: float,
) -> Submission:
    if isinstance(plan, Mapping):
        if queue:
            raise InputError("arc flows fix the step of every entry, so nobody can queue; leave out --queue.")
        return from_arc_flows(instance, plan, objective, seed, seconds)
    plan = as_plan(plan)
    if queue and not instance.is_random:
        return from_queues(instance, plan, objective.name)
    # On a random network, an objective under which units queue has them queue already.
    if queue and objective.blocked is not Blocked.QUEUE:
        for attribute in ("time", "capacity"):
            mend = "Leave out --queue, or judge by total-time or makespan."
            require_fixed(instance, attribute, f"--queue with {objective.name}", mend)
    worth = evaluate(instance, plan, objective.name, seed=seed, time_limit=seconds)
    blocked = not instance.is_random and any(fault.kind == "capacity" for fault in worth.violations)
    return Submission(worth, plan, (_TRY_QUEUE,) if blocked else ())


def _why_no_bound(stopped: str | None) -> str:
    if stopped in (None, TIME_LIMIT):
        return "the time ran out before there was a bound."
    return f"the search ended before there was a bound: {stopped}."


def _beats(objective: str, value: float | None, bound: float | None) -> bool:
    if value is None or bound is None or meets(value, bound):
        return False
    return value > bound if is_maximised(objective) else value < bound
