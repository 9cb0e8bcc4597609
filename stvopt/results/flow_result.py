"""The answer to a flow problem."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from stvopt.network.durations import with_clock_time
from stvopt.network.instance import Supply
from stvopt.problems.objectives import is_maximised
from stvopt.results.clock_times import as_clock_time
from stvopt.results.gaps import beyond_bound, relative_gap
from stvopt.results.plan import PLAN_FORMAT, Plan, Route
from stvopt.results.proofs import Proof, Witness
from stvopt.results.result import Result, finite
from stvopt.runtime.clock import Progress

Status = Literal["optimal", "feasible", "infeasible", "no-solution"]
_STUCK_SHOWN = 5


@dataclass(frozen=True)
class Infeasibility:
    """Why not everyone can be saved, even with every capacity at its largest.

    ``stuck`` is the supply left over by one plan that saves the most; another may leave other units.
    ``least_deadline`` is None when no deadline works or, if ``settled`` is False, when the search for one
    met a limit. ``waiting_that_works`` is a freer waiting rule under which everyone can be saved.
    ``shelter_room`` is the most that the shelters can take in, where their limits are the cause.
    """

    saved: int
    units: int
    stuck: tuple[Supply, ...]
    least_deadline: int | None
    settled: bool = True
    waiting_that_works: str | None = None
    shelter_room: int | None = None

    def to_dict(self) -> dict[str, Any]:
        advice = {"waiting_that_works": self.waiting_that_works, "shelter_room": self.shelter_room}
        facts = {key: value for key, value in asdict(self).items() if advice.get(key, "") is not None}
        return facts | {"stuck": [entry._asdict() for entry in self.stuck]}

    def __str__(self) -> str:
        return self.in_words()

    def in_words(self, step_seconds: float | None = None) -> str:
        stuck = [f"{s.units} at node {s.node!r}, step {s.step}" for s in self.stuck[:_STUCK_SHOWN]]
        if len(self.stuck) > _STUCK_SHOWN:
            stuck.append(f"and {len(self.stuck) - _STUCK_SHOWN} more groups")
        if self.least_deadline is not None:
            mend = f"The least deadline that works is {with_clock_time(self.least_deadline, step_seconds)}."
        elif self.settled and self.waiting_that_works:
            mend = "Under this waiting rule no deadline works."
        elif self.settled:
            mend = "No deadline works."
        else:
            mend = "The search for a deadline that works met the time or size limit."
        if self.shelter_room is not None:
            mend += f" The shelters have room for only {self.shelter_room} of those who can reach them."
        if self.waiting_that_works:
            mend += f" With --waiting {self.waiting_that_works} everyone can be saved."
        return f"{self.saved} of {self.units} units can be saved. Stuck: {'; '.join(stuck)}. {mend}"


@dataclass(frozen=True)
class Move:
    """An arc entered at ``step``; a ``backward`` move cancels flow that entered it then."""

    arc: str
    step: int
    backward: bool = False


@dataclass(frozen=True)
class Augmentation:
    """A maximum-probability path. ``probability`` holds for each of its ``units``."""

    source: str
    release: int
    units: int
    probability: float
    moves: tuple[Move, ...]


@dataclass(frozen=True)
class FrontPoint:
    """A plan of a Pareto front, with each objective's value and its standard error."""

    values: Mapping[str, float]
    plan: Plan
    stderrs: Mapping[str, float] = field(default_factory=dict)

    def _errors(self) -> dict[str, float]:
        return {f"{name} stderr": error for name, error in self.stderrs.items() if error}

    def to_dict(self) -> dict[str, Any]:
        return {"values": dict(self.values), "stderrs": dict(self.stderrs), "routes": self.plan.to_records()}


@dataclass(frozen=True)
class Milestone(Progress):
    """A generation that bettered ``value``, which is the search's own estimate unless ``samples`` is 0."""

    generation: int = 0
    evaluations: int = 0
    samples: int = 0


@dataclass(frozen=True, repr=False, kw_only=True)
class FlowResult(Result):
    """A plan, what it is worth, and how far that can be from the optimum.

    ``status`` is ``optimal`` or ``infeasible`` only when proved. ``bound`` lies on the optimum's side of
    ``value``. ``stderr`` is 0 for an exact value. ``stopped`` says why a search ended early, ``reason`` why
    there is no plan or was no search, and ``details`` holds what only one method reports. ``proof`` says what
    the bound, or ``infeasible``, rests on: "certificate" or "solver".

    With several objectives, ``values`` and ``stderrs`` hold each, and ``value`` is the first or the weighted
    sum. ``plan`` is then the first point of any ``front``.
    """

    status: Status
    objective: str
    method: str
    plan: Plan | None = None
    value: float | None = None
    bound: float | None = None
    stderr: float = 0.0
    seconds: float = 0.0
    seed: int | None = None
    stopped: str | None = None
    reason: str | None = None
    infeasibility: Infeasibility | None = None
    values: Mapping[str, float] | None = None
    stderrs: Mapping[str, float] | None = None
    front: tuple[FrontPoint, ...] | None = None
    history: tuple[Progress, ...] = ()
    trace: tuple[Augmentation, ...] | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    proof: Proof | None = None
    _witness: Witness | None = field(default=None, compare=False)
    step_seconds: float | None = None

    @property
    def gap(self) -> float | None:
        """The distance from value to bound, as a share of the bound."""
        return relative_gap(self.value, self.bound)

    @property
    def note(self) -> str | None:
        """Why a sampled value lies beyond its bound, if it does."""
        return beyond_bound(self.value, self.stderr, self.bound, is_maximised(self.objective))

    @property
    def routes(self) -> tuple[Route, ...]:
        return () if self.plan is None else self.plan.routes

    def to_dict(self) -> dict[str, Any]:
        optional = {
            "step_seconds": self.step_seconds,
            "seed": self.seed,
            "stopped": self.stopped,
            "reason": self._why_no_plan(),
            "note": self.note,
            "infeasibility": self.infeasibility and self.infeasibility.to_dict(),
            "values": None if self.values is None else dict(self.values),
            "stderrs": None if self.stderrs is None else dict(self.stderrs),
            "front": None if self.front is None else [point.to_dict() for point in self.front],
            "details": dict(self.details) or None,
            "history": [asdict(moment) for moment in self.history] or None,
            "trace": None
            if self.trace is None
            else [asdict(path) | {"moves": [asdict(move) for move in path.moves]} for path in self.trace],
        }
        return {
            "format": PLAN_FORMAT,
            "status": self.status,
            "objective": self.objective,
            "method": self.method,
            "value": finite(self.value),
            "stderr": self.stderr,
            "bound": finite(self.bound),
            "gap": self.gap,
            "proof": self.proof,
            "seconds": self.seconds,
            **{key: value for key, value in optional.items() if value is not None},
            "routes": [route.to_dict() for route in self.routes],
        }

    def to_records(self) -> list[dict[str, Any]]:
        """A row for each route or, where there is a front, for each of its points."""
        if self.front is not None:
            return [{**point.values, **point._errors(), "routes": len(point.plan)} for point in self.front]
        return [route.to_dict() for route in self.routes]

    def summary(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "objective": self.objective,
            "method": self.method,
            "value": self.value,
            "time": as_clock_time(self.objective, self.value, self.step_seconds),
            "values": self.values,
            "stderr": self.stderr or None,
            "bound": self.bound,
            "gap": self.gap,
            "front gap": self.details.get("front_gap"),
            "proof": self.proof,
            "routes": len(self.routes) or None,
            "seed": self.seed,
            "stopped": self.stopped,
            "reason": self._why_no_plan(),
            "note": self.note,
            "seconds": self.seconds,
        }

    def _why_no_plan(self) -> str | None:
        told = self.infeasibility
        return self.reason or (None if told is None else told.in_words(self.step_seconds))
