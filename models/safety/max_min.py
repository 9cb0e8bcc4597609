"""The max-min SEscape MILP: make the worst of the plan's own routes as safe as it can be.

Risk is -ln of a probability. Both formulations have the components of `safety_cells`, and:

- ``worst``: the worst route's risk, times the parameter ``scale``, which lifts it clear of tolerances.
- ``objective``: the worst route's risk. The plan's safety is ``exp(-objective)``.

`by_routes` and `by_units` list the components of their own.
"""

import math

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from stvopt.expansion.graph import expand
from stvopt.expansion.risk_graph import CLEARANCE, checked_paths, risk_graph
from stvopt.models.safety import by_routes, by_units
from stvopt.models.safety.cells import CellLevels, Worst, column_limit, too_large
from stvopt.network.instance import Instance
from stvopt.problems.objectives import SAFETY
from stvopt.problems.requirements import require_flow
from stvopt.results.plan import PlanLike, as_plan
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import unknown_name

FORMULATIONS = ("auto", "routes", "units")
# A route's column costs HiGHS much less than a unit's.
_ROUTES_PREFERRED = 10


def safety_model(
    instance: Instance, start: PlanLike | None = None, *, formulation: str = "auto"
) -> pyo.ConcreteModel:
    """The MILP for the safest plan, with fixed travel times.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    start
        A valid plan, a list of routes, or a result such as SEscape's. It becomes the variables' values, and
        the model keeps only the plans that are at least as safe.
    formulation
        ``routes`` lists every route that is left, ``units`` gives each unit a path of its own and lists none,
        and ``auto`` lists routes unless there are too many.

    Returns
    -------
    ConcreteModel
        The unsolved model. After a solve, `plan_from` reads its plan.

    Examples
    --------
    >>> stvopt.models.solve(stvopt.models.safety_model(stvopt.read("fairness-trap"))).status
    'optimal'
    """
    if formulation not in FORMULATIONS:
        raise unknown_name("formulation", formulation, FORMULATIONS)
    require_flow(instance, SAFETY)
    expansion, most = expand(instance), column_limit()
    paths, whole = None if start is None else checked_paths(expansion, as_plan(start)), risk_graph(expansion)
    risk = math.inf if paths is None else float(whole.route_risks(paths).max())
    graph = whole.within(limit := risk * CLEARANCE)
    with PauseGC():
        groups = None if formulation == "routes" else by_units.groups(graph, limit, most)
        room = most if groups is None else min(most, _ROUTES_PREFERRED * by_units.columns(groups))
        routes = None if formulation == "units" else by_routes.listed(graph, limit, room // 2)
        if routes is None and groups is None:
            raise too_large(most, "Start from a safer plan")
        model = pyo.ConcreteModel(name="stvopt")
        cells, worst = CellLevels(model, expansion, graph, Clock()), Worst(model, graph, risk)
        if routes is not None:
            by_routes.add(cells, worst, routes, paths)
        elif groups is not None:
            by_units.add(cells, worst, groups, paths)
        cells.finish(paths)
    return model
