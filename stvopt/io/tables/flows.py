"""Arc flows over time: a row for each arc and step, as linear programs and flow codes give them."""

from collections import defaultdict

from stvopt.io.notes import warn
from stvopt.io.tables.arcs import arcs_named
from stvopt.io.tables.finding import TableFile
from stvopt.io.tables.headers import key
from stvopt.io.tables.layouts import FLOWS, ROUTES
from stvopt.io.tables.nodes import steps_of
from stvopt.io.tables.table import Table
from stvopt.network.instance import Instance

ArcFlows = dict[tuple[str, int], float]
# Solvers leave such dust on either side of 0.
_DUST = 1e-9


def lists_flows(file: TableFile) -> bool:
    """Whether a table has the columns of arc flows, and none that only a plan has."""
    if not (header := file.headers(FLOWS)):
        return False
    own, of_plan = FLOWS.match(header, file.options), ROUTES.match(header, file.options)
    routed = of_plan.keys() & {"nodes", "path", "depart"} or {"route", "routeid"} & set(map(key, header))
    return not routed and ("to" in own or "source" not in of_plan)


def flows_from_table(table: Table, instance: Instance) -> ArcFlows:
    arcs, steps = arcs_named(table, instance), steps_of(table, "step", instance.step_seconds)
    flows = table.numbers("flow", blank=0, signed=True)
    for row in (flows < -_DUST).nonzero()[0].tolist():
        table.reject(row, "flow", f"the flow is {flows[row]:g}; give a number that is not negative.")
    summed: ArcFlows = defaultdict(float)
    rows = [row for row in table.good_rows().tolist() if flows[row] > _DUST]
    for row in rows:
        summed[instance.arcs[arcs[row]], int(steps[row])] += float(flows[row])
    if repeats := len(rows) - len(summed):
        warn(f"{table.place}: {repeats:,} row(s) repeat an earlier arc and step; their flows were added up.")
    return dict(summed)
