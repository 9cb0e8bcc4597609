"""The safest plan for fixed travel times: the best that can be found, with a proved bound."""

from dataclasses import replace
from functools import partial

from stvopt.expansion.graph import Expansion, expand
from stvopt.expansion.risk_graph import Path, RiskGraph, as_paths, checked_paths, risk_graph
from stvopt.methods.registry import Job
from stvopt.network.instance import Instance
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import Plan
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, start_up
from stvopt.runtime.errors import SizeLimitError
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT
from stvopt.solvers.flows import sescape
from stvopt.solvers.flows.loops import plan_without_loops
from stvopt.solvers.safety.incumbent import NoPlan, RiskIncumbent
from stvopt.solvers.safety.narrowing import narrow

# Seconds for one MILP: when it leads, and at least when it only helps a search that has stalled.
_LEADING_TURN, _HELPING_TURN = 2.0, 0.5
# HiGHS gets nowhere with a model that has more columns than this for each second of its turn.
_COLUMNS_A_SECOND = 2500
_FIRST_PATIENCE = 20


def safest(job: Job) -> FlowResult:
    return solve_safety(
        job.instance,
        method=job.method,
        clock=job.clock,
        start=job.start,
        seed=job.seed,
        progress=job.progress,
    )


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
        return replace(result, stopped=INTERRUPTED)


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
    incumbent, stopped = RiskIncumbent(graph, first, clock, progress), None
    try:
        incumbent.record()
        clock.check()
        _Closer(expansion, incumbent, clock).close(result.method == "exact", seed)
    except OutOfTime:
        stopped = TIME_LIMIT
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    plan = plan_without_loops(expansion, list(incumbent.paths))
    # A wait in place of a loop can only lighten cells.
    incumbent.offer(as_paths(expansion.paths(plan)))
    return replace(
        result,
        status="optimal" if incumbent.closed else "feasible",
        plan=plan,
        value=incumbent.value,
        bound=incumbent.bound,
        seconds=clock.elapsed,
        seed=seed,
        stopped=None if incumbent.closed and stopped != INTERRUPTED else stopped,
        history=tuple(incumbent.history),
        details={"proved_by": incumbent.stage} if incumbent.closed else {},
    )


class _Closer:
    """Alternates two ways of testing a limit, until incumbent and bound meet or the clock raises."""

    def __init__(self, expansion: Expansion, incumbent: RiskIncumbent, clock: Clock) -> None:
        self._expansion, self._incumbent, self._clock = expansion, incumbent, clock
        self._graph: RiskGraph = incumbent.graph.within(incumbent.risk)

    def close(self, milp_leads: bool, seed: int) -> None:
        with start_up:
            from stvopt.models.backend.incremental import IncrementalLp
            from stvopt.solvers.safety.threshold import ThresholdSearch

        incumbent, clock = self._incumbent, self._clock
        if milp_leads:
            self._by_milp(_LEADING_TURN)
        if incumbent.closed:
            return
        search, patience = (
            ThresholdSearch(self._graph, IncrementalLp, clock, seed, incumbent.tick),
            _FIRST_PATIENCE,
        )
        while not incumbent.closed:
            clock.check()
            incumbent.stage, began = "branch and price", clock.elapsed
            if not narrow(incumbent, partial(search.attempt, patience=patience), persist=True):
                patience *= 2
                self._by_milp(max(_HELPING_TURN, (clock.elapsed - began) / 4))

    def _by_milp(self, seconds: float) -> None:
        while not self._incumbent.closed:
            self._incumbent.stage = "threshold MILP"
            if not narrow(self._incumbent, lambda limit, _: self._ask_highs(limit, seconds), persist=False):
                return

    def _ask_highs(self, limit: float, seconds: float) -> list[Path] | NoPlan:
        most = int(_COLUMNS_A_SECOND * seconds)
        if len((graph := self._graph.within(limit)).edges) > most:
            return NoPlan.UNDECIDED
        with start_up:
            from stvopt.models.backend import highs, plans
            from stvopt.models.safety import threshold

        turn = Clock(min(seconds, self._clock.remaining))
        try:
            model = threshold.build(self._expansion, graph, limit, turn, most)
        except (SizeLimitError, OutOfTime):
            return NoPlan.UNDECIDED
        solution = highs.solve(model, time_limit=turn.remaining, progress=lambda _: self._incumbent.tick())
        paths = None if solution.x is None else as_paths(self._expansion.paths(plans.plan_from(model)))
        if solution.stopped == INTERRUPTED:
            if paths is not None:
                self._incumbent.offer(paths)
            raise KeyboardInterrupt
        return paths or (NoPlan.REFUTED if solution.status == "infeasible" else NoPlan.UNDECIDED)
