"""Turns a walk in circles into a wait, where the rule allows one."""

import numpy as np

from stvopt.expansion.decomposition import Path
from stvopt.expansion.graph import Expansion
from stvopt.results.plan import Plan


def plan_without_loops(expansion: Expansion, paths: list[Path]) -> Plan:
    """The plan of some paths. A loop ties with a wait on time, so a least-cost flow may hold either."""
    instance = expansion.instance
    if instance.waiting == "none":
        return expansion.plan(paths)
    free = (instance.waiting_limits == np.inf) & (instance.waiting == "anywhere")
    routes: dict[tuple[int, tuple[int, ...]], int] = {}
    for entry, units, edges in paths:
        cells = edges[expansion.arc[edges] >= 0]
        nodes = instance.tails[expansion.arc[cells]].tolist()
        last_visit = {node: position for position, node in enumerate(nodes)}
        kept, position = list[int](), 0
        while position < len(nodes):
            if free[nodes[position]] or not kept:
                position = last_visit[nodes[position]]
            kept.append(position)
            position += 1
        key = entry, tuple(cells[kept].tolist())
        routes[key] = routes.get(key, 0) + units
    return Plan(expansion.route(entry, units, cells) for (entry, cells), units in sorted(routes.items()))
