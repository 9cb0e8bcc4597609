"""The safest plan for fixed travel times: the best that can be found, with a proved bound."""

import math
from dataclasses import replace

from stvopt.expansion.graph import Expansion, expand
from stvopt.expansion.risk_graph import Path, as_paths, checked_paths, risk_graph
from stvopt.methods.flows.fixed import solve_native
from stvopt.methods.flows.safety_gap import Closer
from stvopt.methods.registry import Job
from stvopt.network.instance import Instance
from stvopt.problems.objectives import SAFETY
from stvopt.problems.requirements import require_flow
from stvopt.proofs.safety import safety_check
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import Plan
from stvopt.results.proofs import CERTIFICATE, SOLVER
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime
from stvopt.runtime.stops import INTERRUPTED, NUMBER_RANGE, TIME_LIMIT
from stvopt.solvers.flows.loops import plan_without_loops
from stvopt.solvers.safety.first_plan import greedy_plan, quickest_plan
from stvopt.solvers.safety.incumbent import RiskIncumbent

# Units times edges, from which SEscape may take seconds.
_CROWD = 2 * 10**9
# In such a crowd, each step gets this share of the time left; so does the whole, as its plan takes time.
_SHARE = 0.9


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

    ``auto`` searches, and calls on the threshold MILP where that stalls. ``exact`` starts with the MILP, and
    searches where that stalls. Ctrl-C keeps the best plan.
    """
    require_flow(instance, SAFETY)
    expansion = expand(instance)
    known = [] if start is None else [checked_paths(expansion, start)]
    crowded = int(expansion.units.sum()) * len(expansion.arc) > _CROWD
    clock = clock.part(_SHARE) if crowded else clock
    try:
        if crowded:
            _add_early_plans(expansion, known, clock)
        result = solve_native(instance, SAFETY, clock.part(_SHARE) if crowded and known else clock)
    except KeyboardInterrupt:
        if not known:
            raise
        result = FlowResult(status="no-solution", objective=SAFETY, method=method, stopped=INTERRUPTED)
    result = replace(result, method=method)
    if result.status in ("optimal", "infeasible") or (result.plan is None and not known):
        return result
    if not (known or clock.remaining):
        return replace(result, stopped=TIME_LIMIT)
    try:
        return _improved(result, expansion, known, clock, seed, progress)
    except KeyboardInterrupt:
        return replace(result, stopped=INTERRUPTED)


def _add_early_plans(expansion: Expansion, known: list[list[Path]], clock: Clock) -> None:
    """SEscape has no plan until it ends, which for a crowd may be too late."""
    graph = risk_graph(expansion)
    if quickest := quickest_plan(expansion, graph, clock):
        known.append(quickest)
        if greedy := greedy_plan(graph, clock.part(_SHARE), math.inf):
            known.append(greedy)


def _improved(
    result: FlowResult,
    expansion: Expansion,
    others: list[list[Path]],
    clock: Clock,
    seed: int,
    progress: OnProgress | None,
) -> FlowResult:
    graph = risk_graph(expansion)
    known = others if result.plan is None else [checked_paths(expansion, result.plan), *others]
    first = min(known, key=lambda paths: graph.route_risks(paths).max())
    alone = safety_check(expansion.instance).alone()
    incumbent, stopped = RiskIncumbent(graph, first, alone, clock, progress), None
    try:
        if result.plan is None or first is not known[0]:
            incumbent.stage = "first plan"
        incumbent.record()
        if result.stopped == INTERRUPTED:
            raise KeyboardInterrupt
        clock.check()
        Closer(expansion, incumbent, clock, seed).close(result.method == "exact")
        stopped = NUMBER_RANGE
    except OutOfTime:
        stopped = TIME_LIMIT
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    if (plan := result.plan) is None or incumbent.paths is not known[0]:
        plan = plan_without_loops(expansion, list(incumbent.paths))
        # A wait in place of a loop can only lighten cells.
        incumbent.offer(as_paths(expansion.paths(plan)))
    return replace(
        result,
        status="optimal" if incumbent.optimal else "feasible",
        plan=plan,
        value=incumbent.value,
        bound=incumbent.bound,
        proof=SOLVER if incumbent.proved.witness is None else CERTIFICATE,
        _witness=incumbent.proved.witness,
        seconds=clock.elapsed,
        seed=seed,
        stopped=None if incumbent.optimal and stopped != INTERRUPTED else stopped,
        history=tuple(incumbent.history),
        details={"proved_by": incumbent.stage} if incumbent.optimal else {},
    )
