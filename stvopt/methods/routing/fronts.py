"""The methods that give points of a front."""

from typing import TYPE_CHECKING

from stvopt.methods.routing.found import SEARCH, Found, searched
from stvopt.problems.routing import RoutingProblem
from stvopt.results.proofs import CERTIFICATE
from stvopt.runtime.clock import Clock, OnProgress, start_up
from stvopt.solvers.routing.aps import Search
from stvopt.solvers.routing.from_origin.hull import HullSearch
from stvopt.solvers.routing.from_origin.paths import PathSearch, has_only_paths
from stvopt.solvers.routing.from_origin.strategies import OriginSearch

if TYPE_CHECKING:
    from stvopt.methods.routing.request import Request


def aps(problem: RoutingProblem, request: "Request", clock: Clock, progress: OnProgress | None) -> Found:
    commit = request.tail == "commit"
    kind = (
        Search if problem.origin is None else PathSearch if has_only_paths(problem, commit) else OriginSearch
    )
    search = kind(problem, request.criteria, commit, request.epsilon, request.max_labels, clock)
    labels, ending = search.run(progress)
    return searched(labels, ending, SEARCH if search.proved else None)


def hull(problem: RoutingProblem, request: "Request", clock: Clock, progress: OnProgress | None) -> Found:
    search = HullSearch(problem, request.criteria, request.epsilon, clock)
    labels, ending = search.run(progress)
    return searched(labels, ending, (SEARCH if search.pruned else CERTIFICATE) if search.proved else None)


def by_milp(problem: RoutingProblem, request: "Request", clock: Clock, progress: OnProgress | None) -> Found:
    with start_up:
        from stvopt.methods.routing.exact_front import FrontSweep

    return FrontSweep(problem, request.criteria, request.limits, request.epsilon, clock).run(progress)
