"""The methods of `flow`, each an entry that says what it can solve."""

import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from stvopt.network.instance import Instance
from stvopt.problems.objectives import Form, Measure, Objective, Total, objective_of
from stvopt.problems.requirements import Family, family_of, require_fixed
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import Plan
from stvopt.runtime.clock import Clock, OnProgress, start_up
from stvopt.runtime.errors import InputError, unknown_name
from stvopt.solvers.genetic.goals import Goal
from stvopt.solvers.genetic.options import DEFAULT, GeneticOptions

SEARCH_SECONDS = 10.0
_STANDARD = frozenset(
    {
        *((measure, Total.SUM) for measure in (Measure.TIME, Measure.RISK, Measure.SAFE, Measure.PRICE)),
        *((measure, Total.WORST) for measure in (Measure.TIME, Measure.RISK)),
    }
)
ALL_FORMS = _STANDARD | {(Measure.ARRIVAL_COST, Total.SUM)}


@dataclass(frozen=True)
class Job:
    """All that a solver may need. ``start`` is a valid plan to improve on."""

    instance: Instance
    goal: Goal
    method: str
    clock: Clock
    seed: int = 0
    progress: OnProgress | None = None
    start: Plan | None = None
    trace: bool = False
    preset: str = DEFAULT
    options: GeneticOptions = field(default_factory=GeneticOptions)

    @property
    def objective(self) -> str:
        return self.goal.objectives[0]


@dataclass(frozen=True)
class Solver:
    """A function from a `Job` to a result, or its "module:name" below `stvopt.methods`, loaded on use."""

    function: str | Callable[[Job], FlowResult]
    forms: frozenset[Form] = _STANDARD
    # The time limit where the caller gives none.
    seconds: float | None = None

    def run(self, job: Job) -> FlowResult:
        function = self.function
        if isinstance(function, str):
            with start_up:
                function = pkgutil.resolve_name(f"stvopt.methods.{function}")
        assert callable(function)
        return function(job)

    def clock(self, time_limit: float | None) -> Clock:
        return Clock(self.seconds if time_limit is None else time_limit)


@dataclass(frozen=True)
class Method:
    """A solver for each family of problems that it takes, and the options that it has a use for.

    ``objectives`` narrows it to some names. ``own`` is the function behind a user's method.
    """

    name: str
    help: str
    solvers: Mapping[Family, Solver]
    genetic: bool = False
    several: bool = False
    traces: bool = False
    objectives: tuple[str, ...] | None = None
    own: Callable[..., Any] | None = None

    def serves(self, instance: Instance, objective: Objective) -> bool:
        solver = self.solvers.get(family_of(instance, objective))
        named = self.objectives is None or objective.name in self.objectives
        return named and solver is not None and objective.form in solver.forms

    def solver(self, instance: Instance, name: str) -> Solver:
        """The solver for a problem, or an error that names the methods that have one."""
        family = family_of(instance, objective := objective_of(instance, name))
        if self.serves(instance, objective):
            return self.solvers[family]
        able = [method.name for method in METHODS.values() if method.serves(instance, objective)]
        # A method made for the problem is better advice than one that picks among others.
        able.sort(key=lambda name: (not METHODS[name].genetic, METHODS[name].several))
        advice = "stvopt.evaluate can still value a plan."
        if able and self is not REFEREE:
            advice = f"Use --method {either(able)}."
        if family is Family.RANDOM and family not in self.solvers:
            for attribute in ("time", "capacity"):
                require_fixed(instance, attribute, f"{self.name} for {name}", advice)
        where = " on a random network" if family is Family.RANDOM else ""
        raise InputError(f"{self.name} cannot serve {name}{where}. {advice}")


_NATIVE = Solver("flows.fixed:native", ALL_FORMS)
_GENETIC = dict.fromkeys(Family, Solver("flows.heuristic:solve_heuristic"))
_FIXED_TIMES = (Family.LINEAR, Family.SAFEST)
_CCRP = dict.fromkeys(_FIXED_TIMES, Solver("flows.ccrp:solve_ccrp", ALL_FORMS))
_AUTO = {
    Family.LINEAR: _NATIVE,
    Family.SAFEST: Solver("flows.safest:safest", seconds=SEARCH_SECONDS),
    Family.RANDOM: Solver("stochastic.auto:solve_auto", seconds=SEARCH_SECONDS),
}
_EXACT = {
    Family.LINEAR: Solver("flows.fixed:solve_linear", ALL_FORMS),
    Family.SAFEST: Solver("flows.safest:safest"),
    Family.RANDOM: Solver("stochastic.extensive:solve_exact"),
}
BUILT_IN = (
    Method("auto", "the best plan in the time limit, with a proved bound", _AUTO),
    Method(
        "native",
        "a minimum-cost flow (for safety, the SEscape heuristic)",
        dict.fromkeys(_FIXED_TIMES, _NATIVE),
        traces=True,
    ),
    Method("exact", "a Pyomo model, solved by HiGHS", _EXACT),
    Method("ccrp", "the capacity constrained route planner (greedy)", _CCRP),
    Method(
        "ga", "a genetic algorithm, for fixed networks", {f: _GENETIC[f] for f in _FIXED_TIMES}, genetic=True
    ),
    Method("nga", "a noisy genetic algorithm, for random networks", _GENETIC, genetic=True),
    Method("mnga", "nga for several objectives, with commas between", _GENETIC, genetic=True, several=True),
)
METHODS = {method.name: method for method in BUILT_IN}
# What `verify`, `bound` and `compare` judge by. Its results hold a bound, and need hold no plan.
REFEREE = Method(
    "the search for a bound",
    "the tightest proved bound",
    _AUTO | {Family.RANDOM: Solver("stochastic.bound:best_bound", seconds=SEARCH_SECONDS)},
)


def method_named(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise unknown_name("method", name, METHODS)
    return METHODS[name]


def best_known(
    instance: Instance,
    objective: str,
    clock: Clock,
    *,
    seed: int = 0,
    progress: OnProgress | None = None,
    start: Plan | None = None,
) -> FlowResult:
    """The optimum, or the tightest bound that can be proved before the clock runs out."""
    job = Job(instance, Goal((objective,)), "auto", clock, seed, progress, start)
    return REFEREE.solver(instance, objective).run(job)


def either(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last
