"""``flow``: an evacuation plan by any method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from stvopt.methods.flows.fixed import is_fixed, solve_linear, solve_native
from stvopt.network.fields import as_whole, shown
from stvopt.network.instance import Instance
from stvopt.problems.objectives import SAFETY, TOTAL_RISK
from stvopt.problems.requirements import require_flow
from stvopt.results.flow_result import FlowResult
from stvopt.runtime.clock import Clock, OnProgress, start_up
from stvopt.runtime.errors import InputError, unknown_name
from stvopt.solvers.genetic.goals import Goal
from stvopt.solvers.genetic.options import DEFAULT, GeneticOptions, settings_of

GENETIC = ("ga", "nga", "mnga")
METHODS = ("auto", "native", "exact", *GENETIC)
SEARCH_SECONDS = 10.0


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
) -> FlowResult:
    """Plan an evacuation.

    ``native`` is SEscape or a least-cost flow, ``exact`` a Pyomo model solved by HiGHS, and ``ga``, ``nga``
    and ``mnga`` the genetic algorithms. ``auto`` gives the best plan that it can, with a proved bound; where
    that takes a search, ``time_limit`` defaults to 10 seconds. ``trace`` lists SEscape's augmenting paths.

    The genetic algorithms follow ``preset``, "default" or "dissertation", as changed by ``options``. ``mnga``
    takes several objectives, as a list or with commas between, and can ``combine`` them by "order" (the
    default), by ``weights``, or as a "pareto" front.
    """
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    names, seed = _objectives(instance, objective), as_whole(seed, "the seed")
    if trace and (method != "native" or names[0] not in (SAFETY, TOTAL_RISK)):
        raise InputError("only SEscape has a trace; use --method native with safety or total-risk.")
    several = len(names) > 1 or combine is not None or weights is not None
    if several and method not in ("auto", "mnga"):
        raise InputError(f"{method} takes one objective, and no --combine or --weights; use --method mnga.")
    tuned = preset != DEFAULT or options not in (None, GeneticOptions())
    if method == "auto" and (several or tuned):
        method = "mnga" if several else "ga" if is_fixed(instance, names[0]) else "nga"
    if method in GENETIC:
        with start_up:
            from stvopt.methods.flows.heuristic import solve_heuristic

        goal, options = Goal.of(names, combine, weights), options or GeneticOptions()
        seconds = settings_of(preset, options, instance.total_units).seconds
        clock = Clock(seconds if time_limit is None else time_limit)
        result = solve_heuristic(
            instance, goal, method, preset=preset, options=options, clock=clock, seed=seed, progress=progress
        )
    elif tuned:
        raise InputError(f"{method} has no preset and no genetic options; drop them, or use ga, nga or mnga.")
    else:
        searches = method == "auto" and (names[0] == SAFETY or not is_fixed(instance, names[0]))
        clock = Clock(SEARCH_SECONDS if time_limit is None and searches else time_limit)
        if method == "native" or (method == "auto" and not searches):
            result = solve_native(instance, names[0], clock, trace)
        else:
            result = _by_model(instance, names[0], method, clock, seed, progress)
    return replace(result, seconds=clock.elapsed)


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


def _by_model(
    instance: Instance, objective: str, method: str, clock: Clock, seed: int, progress: OnProgress | None
) -> FlowResult:
    if not is_fixed(instance, objective):
        with start_up:
            from stvopt.methods.stochastic.auto import solve_uncertain

        return solve_uncertain(instance, objective, method, clock, seed, progress)
    if objective != SAFETY:
        return solve_linear(instance, objective, clock, progress)
    with start_up:
        from stvopt.methods.flows.safest import solve_safety

    return solve_safety(instance, method=method, clock=clock, start=None, seed=seed, progress=progress)
