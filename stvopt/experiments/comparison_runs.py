"""The tasks of a comparison. Whatever one of them does, the others are kept."""

import importlib
import math
from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from stvopt.evaluation.plans.evaluate import evaluate
from stvopt.experiments.comparison_result import Run
from stvopt.experiments.contenders import Contender, call
from stvopt.experiments.library import LibraryEntry
from stvopt.methods.anytime import INVALID_REPORTS
from stvopt.methods.registry import METHODS, Method, best_known
from stvopt.network.instance import Instance
from stvopt.problems.objectives import OBJECTIVES, Objective, is_maximised
from stvopt.results.gaps import beyond_bound, meets
from stvopt.results.proofs import CERTIFICATE, SOLVER, Proof
from stvopt.results.result import finite
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError, SolverError
from stvopt.runtime.parallel import LostTaskError, Pool
from stvopt.runtime.stops import INTERRUPTED


class Task(NamedTuple):
    """A run of ``entry``, a method's name and a seed; or, with None, the instance's bound."""

    name: str
    instance: Instance
    objective: str
    entry: tuple[str, int] | None


@dataclass(frozen=True)
class Outcome:
    """A run, if the task was one, and what the task proved. ``note`` says why there is no bound."""

    run: Run | None = None
    exact: bool = False
    bound: float | None = None
    infeasible: bool = False
    note: str | None = None
    interrupted: bool = False
    proof: Proof | None = None


@dataclass(frozen=True)
class Work:
    methods: Mapping[str, Contender]
    time_limit: float | None
    bound_time_limit: float
    # What the caller has registered travels along, since a worker's tables hold only the built-in entries.
    objectives: Mapping[str, Objective] = field(default_factory=OBJECTIVES.copy)
    own: Mapping[str, Method] = field(default_factory=lambda: {n: m for n, m in METHODS.items() if m.own})

    def __call__(self, task: Task) -> Outcome:
        OBJECTIVES.update(self.objectives)
        METHODS.update(self.own)
        if task.entry is None or isinstance(self.methods[task.entry[0]], str):
            # Loading Pyomo would otherwise be charged to whichever run comes first.
            importlib.import_module("stvopt.models.flows.linear")
        clock = Clock()
        try:
            return self._bound(task) if task.entry is None else self._run(task, *task.entry, clock)
        except (Exception, SystemExit) as error:
            ours = isinstance(error, InputError | SolverError)
            return self.failed(
                task, str(error) if ours else f"{type(error).__name__}: {error}", clock.elapsed
            )

    def failed(self, task: Task, note: str, seconds: float = 0.0) -> Outcome:
        if task.entry is None:
            return Outcome(note=f"no bound: {note}")
        return Outcome(replace(self._row(task, *task.entry), status="error", note=note, seconds=seconds))

    def _row(self, task: Task, method: str, seed: int) -> Run:
        return Run(
            instance=task.name, method=method, seed=seed, objective=task.objective, status="no-solution"
        )

    def _bound(self, task: Task) -> Outcome:
        best = best_known(task.instance, task.objective, Clock(self.bound_time_limit))
        infeasible = best.status == "infeasible" or math.isinf(best.bound or 0)
        interrupted = best.stopped == INTERRUPTED
        return Outcome(bound=best.bound, infeasible=infeasible, interrupted=interrupted, proof=best.proof)

    def _run(self, task: Task, method: str, seed: int, clock: Clock) -> Outcome:
        found = call(self.methods[method], task.instance, task.objective, seed, self.time_limit)
        run = replace(self._row(task, method, seed), seconds=clock.elapsed, plan=found.plan)
        run = replace(run, history=tuple(m for m in found.history if finite(m.value) is not None))
        if invalid := found.details.get(INVALID_REPORTS):
            run = replace(run, note=f"{invalid:,} of the plans that it reported were not valid.")
        outcome = Outcome(bound=found.bound, infeasible=found.status == "infeasible", proof=found.proof)
        outcome = replace(outcome, interrupted=found.stopped == INTERRUPTED)
        if found.plan is None:
            return replace(outcome, run=replace(run, note=found.summary()["reason"] or found.stopped))
        # One seed for all plans, so that estimates differ by less than their errors suggest.
        worth = evaluate(task.instance, found.plan, task.objective)
        run = replace(run, status="feasible", value=worth.value, stderr=worth.stderr)
        if faults := worth.violations:
            more = f" And {len(faults) - 1} more." if len(faults) > 1 else ""
            run = replace(run, status="invalid", note=faults[0].message + more)
        return replace(outcome, run=run, exact=worth.exact)


def surviving(pool: Pool, work: Work, tasks: list[Task]) -> Generator[tuple[int, Outcome], None, None]:
    """Outcomes as they come. After a worker dies, the tasks that were running go one at a time."""
    waiting, suspects = list(range(len(tasks))), 0
    while waiting:
        batch = waiting[:1] if suspects else list(waiting)
        try:
            with closing(pool.completed(work, (tasks[index] for index in batch))) as outcomes:
                for position, outcome in outcomes:
                    waiting.remove(batch[position])
                    yield batch[position], outcome
        except LostTaskError as error:
            if not suspects:
                suspects = pool.width
                continue
            index = waiting.pop(0)
            yield index, work.failed(tasks[index], str(error))
        suspects = max(0, suspects - 1)


def judged(outcomes: list[Outcome], objective: str, record: LibraryEntry | None = None) -> list[Run]:
    """One instance's runs, against the tightest bound that its record or any of its tasks proved."""
    if record is not None:
        outcomes = [*outcomes, Outcome(bound=record.bound, proof=record.proof)]
    infeasible = any(outcome.infeasible for outcome in outcomes)
    bounds = [outcome.bound for outcome in outcomes if outcome.bound is not None and not infeasible]
    best = (min if is_maximised(objective) else max)(bounds, default=None)
    proofs = {o.proof for o in outcomes if (o.infeasible if infeasible else meets(o.bound, best))}
    proof = next((proof for proof in (CERTIFICATE, SOLVER) if proof in proofs), None)
    why_not = next((outcome.note for outcome in outcomes if outcome.note), None) if best is None else None
    runs = []
    for outcome in outcomes:
        if (run := outcome.run) is None:
            continue
        beyond = beyond_bound(run.value, run.stderr, best, is_maximised(objective))
        run = replace(run, bound=best, proof=proof, note=run.note or why_not or beyond)
        if run.status == "no-solution" and infeasible:
            run = replace(run, status="infeasible")
        elif run.valid and outcome.exact and meets(finite(run.value), best):
            run = replace(run, status="optimal")
        elif run.valid and finite(run.value) is not None and (infeasible or (outcome.exact and run.gap == 0)):
            run = replace(run, status="error", note="a valid plan beats the bound; please report it.")
        runs.append(run if record is None else _against(record, run))
    return runs


def _against(record: LibraryEntry, run: Run) -> Run:
    beats = run.valid and run.value is not None and record.is_beaten_by(run.value, run.stderr)
    # No plan is better than a proved optimum, whatever its samples say.
    beats = beats and not meets(record.value, run.bound)
    note = " ".join(filter(None, ["It beats the best known value." if beats else None, run.note])) or None
    return replace(run, best_known=record.value, beats_best_known=beats, note=note)
