"""The safest plan: the best that can be found, with a proved bound."""

import math
from dataclasses import replace

from stvopt.network.expansion import expand
from stvopt.network.flow_result import FlowResult
from stvopt.network.instance import Instance
from stvopt.network.plan import Plan
from stvopt.network.risk_graph import checked_paths, risk_graph
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime
from stvopt.runtime.errors import SizeLimitError
from stvopt.solvers.flows import sescape


def solve_safety(
    instance: Instance,
    *,
    method: str,
    clock: Clock,
    start: Plan | None,
    seed: int,
    progress: OnProgress | None,
) -> FlowResult:
    result = replace(sescape(instance, time_limit=clock.remaining), method=method)
    if result.status != "feasible" or result.plan is None:
        return result
    from stvopt.models import highs, plans, safety

    expansion = expand(instance)
    try:
        model = safety.build(instance, checked_paths(expansion, result.plan), "auto", clock)
    except (OutOfTime, SizeLimitError):
        return replace(result, stopped="time-limit")
    solution = highs.solve(model, time_limit=clock.remaining)
    if solution.x is None or solution.bound is None:
        return replace(result, stopped=solution.stopped)
    plan = plans.plan_from(model)
    value = math.exp(-risk_graph(expansion).route_risks(checked_paths(expansion, plan)).max())
    bound = value if solution.status == "optimal" else math.exp(-solution.bound)
    return replace(
        result, status=solution.status, plan=plan, value=value, bound=bound, stopped=solution.stopped
    )
