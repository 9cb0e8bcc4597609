"""The safest plan for fixed travel times: the best that can be found, with a proved bound."""

from dataclasses import replace
from functools import partial

from stvopt.network.expansion import Expansion, expand
from stvopt.network.flow_result import FlowResult
from stvopt.network.instance import Instance
from stvopt.network.plan import Plan
from stvopt.network.risk_graph import Path, RiskGraph, as_paths, checked_paths, risk_graph
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, start_up
from stvopt.runtime.errors import SizeLimitError
from stvopt.solvers.flows import sescape
from stvopt.solvers.flows.loops import plan_without_loops
from stvopt.solvers.safety.bracket import Bracket, Verdict
from stvopt.solvers.safety.narrowing import narrow

# Seconds for one MILP: when it leads, and at least when it only helps a search that has stalled.
_LEADING_TURN, _HELPING_TURN = 2.0, 0.5
# HiGHS gets nowhere with a model that has more columns than this for each second of its turn.
_COLUMNS_A_SECOND = 2500
_FIRST_PATIENCE = 20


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

    ``auto`` searches by branch and price, and calls on the threshold MILP where that stalls. ``exact`` starts
    with the MILP, and searches where that stalls. Ctrl-C keeps the best plan.
    """
    result = replace(sescape(instance, time_limit=clock.remaining), method=method)
    if result.status in ("optimal", "infeasible") or (result.plan is None and start is None):
        return result
    try:
        return _improved(result, expand(instance), start, clock, seed, progress)
    except KeyboardInterrupt:
        return replace(result, stopped="interrupted")


def _improved(
    result: FlowResult,
    expansion: Expansion,
    start: Plan | None,
    clock: Clock,
    seed: int,
    progress: OnProgress | None,
) -> FlowResult:
    graph = risk_graph(expansion)
    known = [checked_paths(expansion, plan) for plan in (result.plan, start) if plan is not None]
    first = min(known, key=lambda paths: graph.route_risks(paths).max())
    bracket, stopped = Bracket(graph, first, clock, progress), None
    try:
        bracket.record()
        clock.check()
        _Closer(expansion, bracket, clock).close(result.method == "exact", seed)
    except OutOfTime:
        stopped = "time-limit"
    except KeyboardInterrupt:
        stopped = "interrupted"
    plan = plan_without_loops(expansion, list(bracket.paths))
    # A wait in place of a loop can only lighten cells.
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


class _Closer:
    """Lets the two ways of testing a limit take turns, until the bracket closes or the clock raises."""

    def __init__(self, expansion: Expansion, bracket: Bracket, clock: Clock) -> None:
        self._expansion, self._bracket, self._clock = expansion, bracket, clock
        self._graph: RiskGraph = bracket.graph.within(bracket.risk)

    def close(self, milp_leads: bool, seed: int) -> None:
        with start_up:
            from stvopt.models.incremental import IncrementalLp
            from stvopt.solvers.safety.threshold import ThresholdSearch

        bracket, clock = self._bracket, self._clock
        if milp_leads:
            self._by_milp(_LEADING_TURN)
        if bracket.closed:
            return
        search, patience = (
            ThresholdSearch(self._graph, IncrementalLp, clock, seed, bracket.tick),
            _FIRST_PATIENCE,
        )
        while not bracket.closed:
            clock.check()
            bracket.stage, began = "branch and price", clock.elapsed
            if not narrow(bracket, partial(search.attempt, patience=patience), persist=True):
                patience *= 2
                self._by_milp(max(_HELPING_TURN, (clock.elapsed - began) / 4))

    def _by_milp(self, seconds: float) -> None:
        while not self._bracket.closed:
            self._bracket.stage = "threshold MILP"
            if not narrow(self._bracket, lambda limit, _: self._ask_highs(limit, seconds), persist=False):
                return

    def _ask_highs(self, limit: float, seconds: float) -> list[Path] | Verdict:
        most = int(_COLUMNS_A_SECOND * seconds)
        if len((graph := self._graph.within(limit)).edges) > most:
            return Verdict.UNDECIDED
        with start_up:
            from stvopt.models import highs, plans, threshold

        turn = Clock(min(seconds, self._clock.remaining))
        try:
            model = threshold.build(self._expansion, graph, limit, turn, most)
        except (SizeLimitError, OutOfTime):
            return Verdict.UNDECIDED
        solution = highs.solve(model, time_limit=turn.remaining, progress=lambda _: self._bracket.tick())
        paths = None if solution.x is None else as_paths(self._expansion.paths(plans.plan_from(model)))
        if solution.stopped == highs.INTERRUPTED:
            if paths is not None:
                self._bracket.offer(paths)
            raise KeyboardInterrupt
        return paths or (Verdict.REFUTED if solution.status == "infeasible" else Verdict.UNDECIDED)
