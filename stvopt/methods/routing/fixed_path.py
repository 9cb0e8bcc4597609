"""The best path that is chosen in advance, beside the best adaptive policy."""

from typing import TYPE_CHECKING

from stvopt.evaluation.policies.hyperpaths import hyperpath
from stvopt.methods.routing.found import SEARCH, Found
from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import Aim, disutility
from stvopt.results.gaps import meets
from stvopt.results.label_paths import PathLabel, guide_along
from stvopt.results.proofs import CERTIFICATE
from stvopt.runtime.clock import Clock, OnProgress
from stvopt.runtime.stops import NUMBER_RANGE
from stvopt.solvers.routing.certified import optimum
from stvopt.solvers.routing.from_origin.fixed_path import best_path

if TYPE_CHECKING:
    from stvopt.methods.routing.request import Request


def solve(problem: RoutingProblem, request: "Request", clock: Clock, _: OnProgress | None) -> Found:
    """The path's means come from the evaluator, not from the search."""
    instance, aim, origin = problem.instance, Aim.weighted(request.weights), int(problem.asked_nodes[0])
    adaptive = optimum(problem, aim, clock, problem.first)
    arcs, bound, stopped = best_path(problem, aim, adaptive, request.max_labels, clock)
    path = tuple(instance.arcs[arc] for arc in arcs)
    values = hyperpath(instance, guide_along(problem, path), instance.nodes[origin], problem.step).values
    value, least = disutility(request.weights, values), float(adaptive.value[origin, problem.first])
    label = PathLabel(path, values, value, value if meets(value, least) else least, min(bound, value))
    if adaptive.witness is not None and meets(value, adaptive.witness.floors()[origin, problem.first]):
        return Found(label, CERTIFICATE, witnesses=(adaptive.witness,))
    if stopped is None and meets(value, label.bound):
        return Found(label, SEARCH)
    return Found(label, stopped=stopped or NUMBER_RANGE)
