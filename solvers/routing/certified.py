"""Labels together with the witness that proves them optimal."""

from typing import NamedTuple

import numpy as np

from stvopt.checker.verdicts import FORMAT, verdict
from stvopt.io.instance_json import to_dict
from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import Aim
from stvopt.proofs.routing import BellmanValues, checked
from stvopt.results.policy import Choices
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.solvers.routing.arrival_sweep import arrival_sweep
from stvopt.solvers.routing.lowering import lowered
from stvopt.solvers.routing.rational import rational_sweep
from stvopt.solvers.routing.sweep import sweep

# Arcs times steps. So many take seconds in rational arithmetic.
_MOST_RATIONAL_CELLS = 50_000


class Certified(NamedTuple):
    """``value`` and ``choice`` by node and step. Without a ``witness`` they are not proved optimal."""

    value: Floats
    choice: Choices
    witness: BellmanValues | None


def optimum(problem: RoutingProblem, aim: Aim, clock: Clock, first: int = 0) -> Certified:
    """The best policy for an aim. With no cost of arriving, the steps before ``first`` are left at 0."""
    if aim.arrival.any():
        return certified(problem, aim, *arrival_sweep(problem, aim, clock), clock)
    value, choice = sweep(problem, aim.mix(problem.instance)[None], clock, first)
    return certified(problem, aim, value[:, :, 0], choice[:, :, 0], clock, first)


def certified(
    problem: RoutingProblem, aim: Aim, value: Floats, choice: Choices, clock: Clock, first: int = 0
) -> Certified:
    """Labels that fail the check are found again in rationals, from these choices."""
    witness = witness_for(problem, aim, value, choice, clock)
    if witness is not None or len(problem.arcs) * (problem.last + 1) > _MOST_RATIONAL_CELLS:
        return Certified(value, choice, witness)
    exact, choice = rational_sweep(problem, aim, choice, clock, first)
    witness = BellmanValues.of(problem, aim, exact, 0.0)
    is_valid = verdict(to_dict(problem.instance), {"format": FORMAT, **witness.to_dict()})["valid"]
    value = np.where(problem.connected[:, None], exact.astype(np.float64), np.inf)
    return Certified(value, choice, witness if is_valid else None)


def witness_for(
    problem: RoutingProblem, aim: Aim, value: Floats, choice: Choices, clock: Clock
) -> BellmanValues | None:
    """The labels themselves or, failing that, labels that are lower by less than the tolerance."""
    if (witness := checked(problem, aim, value, choice, clock)) is not None:
        return witness
    witness = checked(problem, aim, lowered(problem, aim, value, clock), choice, clock)
    return witness if witness is not None and witness.proves(value) else None
