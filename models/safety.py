"""The max-min SEscape MILP: make the worst of the plan's own routes as safe as it can be.

Risk is -ln of a probability. Both formulations have these components:

- ``flow[arc, step]``: units that enter the arc in that step.
- ``above[arc, step, load]``: binary, 1 if the cell may carry more than ``load``, a value of its capacity.
- ``fits[arc, step]`` holds ``flow`` to the level chosen, and ``in_order[arc, step, load]`` stacks the levels.
- ``carried[arc, step]``: ``flow`` is the sum over those who take the cell.
- ``worst``: the worst route's risk, times the parameter ``scale``, which lifts it clear of tolerances.
- ``objective``: the worst route's risk. The plan's safety is ``exp(-objective)``.

`safety_routes` and `safety_units` list the components of their own.
"""

import math
import sys
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from stvopt.models import safety_routes, safety_units
from stvopt.models.safety_cells import Cells
from stvopt.network.expansion import expand
from stvopt.network.instance import Instance
from stvopt.network.objectives import SAFETY
from stvopt.network.plan import Plan
from stvopt.network.requirements import require_flow
from stvopt.network.risk_graph import Path, checked_paths, risk_graph
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import SizeLimitError, unknown_name
from stvopt.runtime.limits import current_cell_limit

FORMULATIONS = ("auto", "routes", "units")
# A Pyomo column of these models, with its rows, takes the memory of some forty native cells.
_CELLS_PER_COLUMN = 40


def safety_model(
    instance: Instance, start: Plan | None = None, *, formulation: str = "auto"
) -> pyo.ConcreteModel:
    """The MILP for the safest plan, with fixed travel times.

    A valid plan as ``start``, such as SEscape's, becomes the variables' values, and the model keeps only the
    plans that are at least as safe. ``routes`` lists every route that is left, ``units`` gives each unit a
    path of its own and lists none, and ``auto`` takes the one with fewer columns.
    """
    if formulation not in FORMULATIONS:
        raise unknown_name("formulation", formulation, FORMULATIONS)
    require_flow(instance, SAFETY)
    paths = None if start is None else checked_paths(expand(instance), start)
    return build(instance, paths, formulation, Clock())


def build(
    instance: Instance, start: list[Path] | None, formulation: str, clock: Clock, most: int = sys.maxsize
) -> Any:
    """The model, unless it needs over ``most`` columns or those that the cell limit allows."""
    expansion = expand(instance)
    whole = risk_graph(expansion)
    limit = math.inf if start is None else float(whole.route_risks(start).max())
    graph = whole.within(limit)
    most = min(most, current_cell_limit() // _CELLS_PER_COLUMN)
    with PauseGC():
        groups = None if formulation == "routes" else safety_units.groups(graph, limit, most, clock)
        room = most if groups is None else safety_units.columns(groups)
        routes = None if formulation == "units" else safety_routes.listed(graph, limit, room // 2, clock)
        if routes is None and groups is None:
            raise SizeLimitError(
                f"the safety model would have over {most:,} columns, a fortieth of the cell limit. Give it a "
                "safer plan to start from, use --method auto, or raise the limit with --max-cells "
                "(in Python, stvopt.cell_limit)."
            )
        model = pyo.ConcreteModel(name="stvopt")
        cells = Cells(model, expansion, graph, limit, clock)
        if routes is not None:
            safety_routes.add(cells, routes, start)
        elif groups is not None:
            safety_units.add(cells, groups, start)
        cells.finish(start)
    return model
