"""GA, NGA and MNGA, from an instance to a result. Nothing here calls an exact solver or knows a bound."""

from collections.abc import Sequence
from dataclasses import replace
from random import Random

from stvopt.network.instance import Instance
from stvopt.results.flow_result import FlowResult, FrontPoint, Milestone
from stvopt.results.gaps import meets
from stvopt.results.plan import Plan
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT
from stvopt.solvers.genetic.evolution import BudgetSpent, Evolution
from stvopt.solvers.genetic.finals import as_chosen, winners
from stvopt.solvers.genetic.goals import PARETO, Goal
from stvopt.solvers.genetic.options import DISSERTATION, GeneticOptions, Settings, settings_of
from stvopt.solvers.genetic.problem import Problem

# The share of the time that a sampled run keeps for its finalists, up to so many seconds.
_FINAL_SHARE, _FINAL_SECONDS = 0.15, 2.0
# The default's first population stays smaller rather than search more vertices than this.
_WORK_TO_START = 3_000_000
_SECONDS_BETWEEN_REPORTS = 0.05


class _Run:
    """Drives an evolution until a rule stops it, and keeps its history."""

    def __init__(self, evolution: Evolution, options: GeneticOptions, progress: OnProgress | None) -> None:
        self.evolution, self.progress, self.target = evolution, progress, options.target
        self.goal, self.settings, self.clock = evolution.goal, evolution.settings, evolution.clock
        # The user's fitness is always minimised.
        self.sign = 1.0 if options.fitness is not None else self.goal.headline_sign
        self.history: list[Milestone] = []
        self._reported = -_SECONDS_BETWEEN_REPORTS

    def until_stopped(self) -> str:
        while not (reason := self._reason_to_stop()):
            self.evolution.advance()
        return reason

    def _reason_to_stop(self) -> str | None:
        evolution, settings = self.evolution, self.settings
        if not evolution.archive.best:
            return "no-start"
        if evolution.last_gain == evolution.generation:
            self.record()
        self._report()
        value = self.history[-1].value
        if meets(value, self.target) or (
            value is not None and self.target is not None and self.sign * value <= self.sign * self.target
        ):
            return "target"
        if evolution.generation >= settings.generations:
            return "generations"
        if evolution.generation - evolution.last_gain >= settings.stall:
            return "stall"
        self.clock.check()
        return None

    def record(self) -> None:
        evolution = self.evolution
        moment = Milestone(
            seconds=self.clock.elapsed,
            value=self.sign * self.goal.key(evolution.archive.best[0].score)[0] + 0.0,
            generation=evolution.generation,
            evaluations=evolution.evaluations,
            samples=evolution.fitness.samples,
        )
        last = self.history[-1] if self.history else None
        if last is None or last.value != moment.value or self.goal.combine == PARETO:
            self.history.append(moment)

    def _report(self) -> None:
        evolution, settings, now = self.evolution, self.settings, self.clock.elapsed
        if self.progress is not None and now - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self._reported = now
            done = max(
                now / max(self.clock.limit, 1e-9),
                evolution.generation / max(settings.generations, 1),
                evolution.evaluations / settings.evaluations,
            )
            stage = f"Generation {evolution.generation:,}"
            self.progress(Progress(now, self.history[-1].value, None, stage, min(done, 1.0) or None))


def evolve(
    instance: Instance,
    goal: Goal,
    *,
    preset: str,
    options: GeneticOptions,
    seed: int,
    clock: Clock,
    start: Sequence[Plan] = (),
    progress: OnProgress | None = None,
) -> FlowResult:
    """The best plan or front found from the valid plans in ``start`` and the initial operator."""
    settings, published, rng = (
        settings_of(preset, options, instance.total_units),
        preset == DISSERTATION,
        Random(seed),
    )
    result = FlowResult(
        status="no-solution", objective=",".join(goal.objectives), method="genetic", seed=seed
    )
    searching, run = clock.part(), None
    try:
        problem = Problem(instance, goal, rng, searching)
        if (stranded := problem.stranded()) is not None:
            return replace(
                result, status="infeasible", reason=f"no route leads from node {stranded!r} to a sink."
            )
        searching.limit -= min(_FINAL_SECONDS, _FINAL_SHARE * clock.remaining) if problem.sampled else 0.0
        operators, fitness = (
            problem.operators(published, options),
            problem.fitness(published, options, settings.samples),
        )
        run = _Run(
            Evolution(operators, fitness, goal, settings, not published, rng, searching), options, progress
        )
        given = [problem.encode(plan) for plan in start]
        run.evolution.start(given, lambda: not published and problem.builder.work > _WORK_TO_START)
        stopped = run.until_stopped()
    except OutOfTime:
        stopped = TIME_LIMIT
    except BudgetSpent:
        stopped = "evaluations"
    except KeyboardInterrupt:
        stopped, clock = INTERRUPTED, Clock(min(clock.remaining, 0.5))
    if run is None or not run.evolution.population:
        return replace(result, stopped=stopped, reason=_NO_START[stopped])
    result = replace(result, status="feasible", stopped=stopped)
    return _finished(result, problem, run, seed, clock)


_NO_START = {
    TIME_LIMIT: "the time ran out before there was a first feasible plan; give a longer --time-limit.",
    INTERRUPTED: "interrupted before there was a first feasible plan.",
    "no-start": "no attempt at a first feasible plan shipped the whole supply within the capacities and the "
    "deadline. Try --method auto, a later --deadline, or --waiting source.",
}


def _finished(result: FlowResult, problem: Problem, run: _Run, seed: int, clock: Clock) -> FlowResult:
    evolution, goal = run.evolution, problem.goal
    try:
        points = _final_points(problem, evolution, seed, clock)
    except KeyboardInterrupt:
        result, points = (
            replace(result, stopped=INTERRUPTED),
            _final_points(problem, evolution, seed, Clock(0)),
        )
    run.record()
    details = {"generations": evolution.generation, "evaluations": evolution.evaluations}
    details |= {"samples": evolution.fitness.samples} if evolution.fitness.samples else {}
    return replace(
        _with_points(result, goal, points),
        history=tuple(run.history),
        details=details | _parameters(run.settings),
    )


def _final_points(problem: Problem, evolution: Evolution, seed: int, clock: Clock) -> list[FrontPoint]:
    evolution.take_stock()
    if evolution.fitness.samples:
        return winners(problem, evolution.archive, seed, clock)
    return as_chosen(problem, [member.genome for member in evolution.archive.best], seed, clock)


def _parameters(settings: Settings) -> dict[str, int | float]:
    names = ("population", "parents", "crossover_rate", "mutation_rate", "local_search")
    return {name: getattr(settings, name) for name in names}


def _with_points(result: FlowResult, goal: Goal, points: list[FrontPoint]) -> FlowResult:
    first = points[0]
    # The objectives share their states, so the errors of a weighted sum add in the worst case.
    shares = goal.weights or (1.0,)
    return replace(
        result,
        plan=first.plan,
        value=goal.headline(goal.signed([*first.values.values()])),
        stderr=sum(share * error for share, error in zip(shares, first.stderrs.values(), strict=False)),
        values=first.values,
        stderrs=first.stderrs,
        front=tuple(points) if goal.combine == PARETO else None,
    )
