"""``flow``: an evacuation plan by any method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from stvopt.io.text import PathLike
from stvopt.methods.certificates import save_certificate
from stvopt.methods.registry import METHODS, Job, either, method_named
from stvopt.network.fields import as_whole, shown
from stvopt.network.instance import Instance
from stvopt.problems.objectives import (
    SAFETY,
    objective_of,
)
from stvopt.problems.requirements import is_fixed, require_flow
from stvopt.results.flow_result import FlowResult
from stvopt.runtime.clock import OnProgress
from stvopt.runtime.errors import InputError
from stvopt.solvers.genetic.goals import Goal
from stvopt.solvers.genetic.options import DEFAULT, GeneticOptions, settings_of


def flow(
    instance: Instance,
    objective: str | Sequence[str] = SAFETY,
    *,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    trace: bool = False,
    preset: str = DEFAULT,
    combine: str | None = None,
    weights: Mapping[str, float] | None = None,
    options: GeneticOptions | None = None,
    progress: OnProgress | None = None,
    certificate: PathLike | None = None,
) -> FlowResult:
    """Plan an evacuation.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    objective
        The name of an objective or a criterion. ``mnga`` takes several, as a list or with commas between.
    method
        ``native`` is SEscape or a least-cost flow, ``exact`` a Pyomo model solved by HiGHS, and ``ga``,
        ``nga`` and ``mnga`` the genetic algorithms. ``auto`` gives the best plan that it can, with a proved
        bound. `register_method` adds others.
    seed
        Fixes the random choices.
    time_limit
        In seconds. Where ``auto`` takes a search, the default is 10.
    trace
        List SEscape's augmenting paths.
    preset, options
        The genetic algorithms follow ``preset``, "default" or "dissertation", as changed by ``options``.
    combine, weights
        ``mnga`` combines its objectives by "order" (the default), by ``weights``, or as a "pareto" front.
    progress
        Called with a `Progress` as the work goes on.
    certificate
        A file for the proof of the bound or of infeasibility, which `check` verifies. Where there is none, a
        warning says why.

    Returns
    -------
    FlowResult
        The ``plan``, with its ``status``, ``value`` and ``bound``. An infeasible instance is a status, and no
        error.

    Examples
    --------
    >>> result = stvopt.flow(stvopt.read("min-cost"), "cost")
    >>> result.status, result.value
    ('optimal', 134.0)
    """
    entry = method_named(method)
    names, seed = _objectives(instance, objective), as_whole(seed, "the seed")
    if trace and not (entry.traces and objective_of(instance, names[0]).at_risk):
        raise InputError("only SEscape has a trace; use --method native with safety or total-risk.")
    several = len(names) > 1 or combine is not None or weights is not None
    tuned = preset != DEFAULT or options not in (None, GeneticOptions())
    if method == "auto" and (several or tuned):
        entry = METHODS["mnga" if several else "ga" if is_fixed(instance, names[0]) else "nga"]
    if several and not entry.several:
        able = either(other.name for other in METHODS.values() if other.several)
        raise InputError(f"{method} takes one objective, and no --combine or --weights; use --method {able}.")
    if tuned and not entry.genetic:
        able = either(other.name for other in METHODS.values() if other.genetic)
        raise InputError(f"{method} has no preset and no genetic options; drop them, or use {able}.")
    solver, *_ = (entry.solver(instance, name) for name in names)
    goal, options = Goal.of(names, combine, weights), options or GeneticOptions()
    if entry.genetic and time_limit is None:
        time_limit = settings_of(preset, options, instance.total_units).seconds
    clock = solver.clock(time_limit)

    def finished(found: FlowResult) -> FlowResult:
        result = replace(found, seconds=clock.elapsed, step_seconds=instance.step_seconds)
        save_certificate(result, instance, certificate)
        return result

    found = solver.run(Job(instance, goal, entry.name, clock, seed, progress, None, trace, preset, options))
    # A Ctrl-C that came as the solver returned is raised on the next call, so the guard must stand here.
    try:
        return finished(found)
    except KeyboardInterrupt:
        return finished(found)


def _objectives(instance: Instance, objective: str | Sequence[str]) -> list[str]:
    if isinstance(objective, str):
        names = [objective] if objective in instance.criteria else [n.strip() for n in objective.split(",")]
    elif isinstance(objective, Sequence) and objective:
        names = list(objective)
    else:
        raise InputError(f"the objective is {shown(objective)}; give a name, or a list of names.")
    for name in names:
        require_flow(instance, name)
    return names
