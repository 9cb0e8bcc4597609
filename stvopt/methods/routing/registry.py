"""The routing methods, each with what it takes. Help, errors and checks read this table."""

from collections.abc import Callable
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

from stvopt.methods.routing import fixed_path, fronts, sweeps
from stvopt.methods.routing.found import Found
from stvopt.problems.routing import RoutingProblem
from stvopt.runtime.clock import Clock, OnProgress
from stvopt.runtime.errors import unknown_name

if TYPE_CHECKING:
    from stvopt.methods.routing.request import Request


class Gives(Enum):
    """What a cell's labels are."""

    DISUTILITY = "the least weighted sum of the criteria"
    EACH = "each criterion's own optimum"
    FRONT = "points of a front"
    CHANCE = "the best chance of being on time"


class RoutingMethod(NamedTuple):
    """``takes`` names its options as the command line does; any other is refused.

    With ``one_trip`` it needs an origin, and the step is 0 by default. ``one_sweep`` says that it is too
    quick for a worker of its own. With ``anytime``, what it has when it is stopped is still an answer. With
    ``own_standard``, `verify` sets a policy against this method's answer, and not that of ALEDS or APS.
    """

    summary: str
    gives: Gives
    takes: tuple[str, ...]
    solve: Callable[[RoutingProblem, "Request", Clock, OnProgress | None], Found]
    one_trip: bool = False
    one_sweep: bool = False
    anytime: bool = False
    one_criterion: bool = False
    own_standard: bool = False


METHODS = {
    "aleds2": RoutingMethod(
        "the least expected disutility",
        Gives.DISUTILITY,
        ("weights", "order", "penalty"),
        sweeps.least,
        one_sweep=True,
    ),
    "aleds1": RoutingMethod(
        "the same, with every criterion's mean",
        Gives.DISUTILITY,
        ("weights", "order", "penalty"),
        sweeps.least_with_means,
        one_sweep=True,
    ),
    "apps": RoutingMethod(
        "the least of each criterion", Gives.EACH, ("criteria", "order"), sweeps.least, one_sweep=True
    ),
    "elb": RoutingMethod(
        "the least of one",
        Gives.EACH,
        ("criteria", "order"),
        sweeps.least,
        one_sweep=True,
        one_criterion=True,
    ),
    "aps": RoutingMethod(
        "the Pareto front", Gives.FRONT, ("criteria", "tail", "epsilon", "max-labels"), fronts.aps
    ),
    "hull": RoutingMethod(
        "the corners of its convex hull",
        Gives.FRONT,
        ("criteria", "epsilon"),
        fronts.hull,
        own_standard=True,
        one_trip=True,
        anytime=True,
    ),
    "on-time": RoutingMethod(
        "the best chance of arriving by a step", Gives.CHANCE, ("by",), sweeps.on_time, one_sweep=True
    ),
    "fixed-path": RoutingMethod(
        "the best path chosen in advance",
        Gives.DISUTILITY,
        ("weights", "max-labels"),
        fixed_path.solve,
        own_standard=True,
        one_trip=True,
        anytime=True,
    ),
    "exact": RoutingMethod(
        "the least expected disutility, by an LP", Gives.DISUTILITY, ("weights",), sweeps.by_lp
    ),
    "exact-front": RoutingMethod(
        "the front of policies without memory, by a MILP",
        Gives.FRONT,
        ("criteria", "tail", "epsilon", "limit"),
        fronts.by_milp,
        one_trip=True,
        anytime=True,
    ),
}


def method_named(name: str) -> RoutingMethod:
    if not isinstance(name, str) or name not in METHODS:
        raise unknown_name("method", name, METHODS)
    return METHODS[name]


def methods_taking(option: str) -> str:
    """Their names, for a sentence."""
    return " or ".join(name for name, method in METHODS.items() if option in method.takes)
