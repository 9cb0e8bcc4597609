"""The safest plan for fixed travel times: the best that can be found, with a proved bound."""

from contextlib import suppress
from dataclasses import replace

from stvopt.network.expansion import expand
from stvopt.network.flow_result import FlowResult
from stvopt.network.instance import Instance
from stvopt.network.plan import Plan
from stvopt.network.risk_graph import as_paths, checked_paths, risk_graph
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime
from stvopt.runtime.errors import SizeLimitError
from stvopt.solvers.flows import sescape
from stvopt.solvers.flows.loops import plan_without_loops
from stvopt.solvers.safety.bracket import Bracket

_FIRST_MILP_SECONDS = 2.0
# HiGHS gets nowhere with a model that has more columns than this for each second of its turn.
_COLUMNS_A_SECOND = 2500
_MILP_OPTIONS = {"mip_feasibility_tolerance": 1e-9}
_MILP_RESOLUTION = 1e-10


def solve_safety(
    instance: Instance,
    *,
    method: str,
    clock: Clock,
    start: Plan | None,
    seed: int,
    progress: OnProgress | None,
) -> FlowResult:
    """Improve on SEscape and on ``start``, a valid plan, until the bound meets the plan or time runs out.

    ``auto`` searches by branch and price, and calls on the Pyomo MILP only where that stalls. ``exact`` gives
    the MILP the first turn. Ctrl-C keeps the best plan.
    """
    result = replace(sescape(instance, time_limit=clock.remaining), method=method)
    plans = [plan for plan in (result.plan, start) if plan is not None]
    if result.status in ("optimal", "infeasible") or not plans:
        return result
    expansion = expand(instance)
    graph = risk_graph(expansion)
    first = min((checked_paths(expansion, plan) for plan in plans), key=lambda p: graph.route_risks(p).max())
    bracket, stopped = Bracket(graph, first, clock, progress), None
    try:
        bracket.record()
        _close(instance, bracket, method == "exact", clock, seed)
    except OutOfTime:
        stopped = "time-limit"
    except KeyboardInterrupt:
        stopped = "interrupted"
    plan = plan_without_loops(expansion, list(bracket.paths))
    # A wait in place of a loop can only lighten cells.
    with suppress(KeyboardInterrupt):
        bracket.offer(as_paths(expansion.paths(plan)))
    return replace(
        result,
        status="optimal" if bracket.closed else "feasible",
        plan=plan,
        value=bracket.value,
        bound=bracket.bound,
        seconds=clock.elapsed,
        seed=seed,
        stopped=None if bracket.closed and stopped != "interrupted" else stopped,
        history=tuple(bracket.history),
        details={"proved_by": bracket.stage} if bracket.closed else {},
    )


def _close(instance: Instance, bracket: Bracket, milp_next: bool, clock: Clock, seed: int) -> None:
    from stvopt.models.incremental import IncrementalLp
    from stvopt.solvers.safety.narrowing import Narrowing
    from stvopt.solvers.safety.threshold import ThresholdSearch

    clock.check()
    search = ThresholdSearch(bracket.graph.within(bracket.risk), IncrementalLp, clock, seed, bracket.tick)
    narrowing, seconds = Narrowing(bracket, search), _FIRST_MILP_SECONDS
    while not bracket.closed:
        clock.check()
        if milp_next:
            bracket.stage, milp_next = "MILP", False
            _solve_milp(instance, bracket, seconds, clock)
        else:
            bracket.stage, began = "branch and price", clock.elapsed
            milp_next = narrowing.round()
            seconds = max(_FIRST_MILP_SECONDS, (clock.elapsed - began) / 4)


def _solve_milp(instance: Instance, bracket: Bracket, seconds: float, clock: Clock) -> None:
    from stvopt.models import highs, plans, safety

    turn, before = Clock(min(seconds, clock.remaining)), bracket.risk
    try:
        model = safety.build(instance, bracket.paths, "auto", turn, int(_COLUMNS_A_SECOND * seconds))
    except (SizeLimitError, OutOfTime):
        return
    solution = highs.solve(
        model, time_limit=turn.remaining, options=_MILP_OPTIONS, progress=lambda _: bracket.tick()
    )
    if solution.x is not None:
        bracket.offer(as_paths(expand(instance).paths(plans.plan_from(model))))
    if solution.stopped == highs.INTERRUPTED:
        raise KeyboardInterrupt
    # HiGHS's tolerances are relative to the start's risk, and a bound above a known plan is no bound.
    error = _MILP_RESOLUTION * before
    if solution.bound is not None and solution.bound <= bracket.risk + error:
        meets = solution.bound >= bracket.risk - error and before <= 4 * bracket.risk
        bracket.prove(bracket.risk if meets and solution.status == "optimal" else solution.bound - 10 * error)
