"""``flow``: an evacuation plan by any method."""

from dataclasses import replace

from stvopt.methods.fixed import is_fixed, solve_linear, solve_native
from stvopt.network.flow_result import FlowResult
from stvopt.network.instance import Instance
from stvopt.network.objectives import SAFETY, TOTAL_RISK
from stvopt.network.requirements import require_flow
from stvopt.runtime.clock import Clock, OnProgress
from stvopt.runtime.errors import InputError, unknown_name

METHODS = ("auto", "native", "exact", "ga", "nga", "mnga")
SEARCH_SECONDS = 10.0


def flow(
    instance: Instance,
    objective: str = SAFETY,
    *,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    trace: bool = False,
    progress: OnProgress | None = None,
) -> FlowResult:
    """Plan an evacuation.

    ``native`` is SEscape or a least-cost flow, ``exact`` a Pyomo model solved by HiGHS, and ``ga``, ``nga``
    and ``mnga`` the genetic algorithms. ``auto`` gives the best plan that it can, with a proved bound; where
    that takes a search, ``time_limit`` defaults to 10 seconds. ``trace`` lists SEscape's augmenting paths.
    """
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    require_flow(instance, objective)
    if trace and (method != "native" or objective not in (SAFETY, TOTAL_RISK)):
        raise InputError("only SEscape has a trace; use --method native with safety or total-risk.")
    fixed = is_fixed(instance, objective)
    searches = method == "auto" and (objective == SAFETY or not fixed)
    clock = Clock(SEARCH_SECONDS if time_limit is None and searches else time_limit)
    if method == "native" or (method == "auto" and not searches):
        result = solve_native(instance, objective, clock, trace)
    elif method in ("auto", "exact") and fixed and objective == SAFETY:
        from stvopt.methods.safest import solve_safety

        result = solve_safety(instance, method=method, clock=clock, start=None, seed=seed, progress=progress)
    elif method == "exact" and fixed:
        result = solve_linear(instance, objective, clock, progress)
    elif method == "exact":
        from stvopt.methods.extensive import solve_random

        result = solve_random(instance, objective, clock=clock, start=None, seed=seed, progress=progress)
    else:
        from stvopt.methods.heuristic import solve_heuristic

        method = "nga" if method == "auto" else method
        result = solve_heuristic(instance, objective, method, clock=clock, seed=seed, progress=progress)
    return replace(result, seconds=clock.elapsed)
