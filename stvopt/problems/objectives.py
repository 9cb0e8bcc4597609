"""The table of a flow's objectives. Code asks a record what to do, and never compares names."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from stvopt.network.fields import as_number, shown
from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError, unknown_name

SAFETY = "safety"
TOTAL_RISK = "total-risk"
TOTAL_TIME = "total-time"
MAKESPAN = "makespan"
EXPECTED_FLOW = "expected-flow"


class Measure(Enum):
    """What one unit adds to the value."""

    TIME = "its steps on the way"
    RISK = "-ln P(capacity >= load), in each cell that it enters"
    SAFE = "1, if it is safe by the deadline"
    PRICE = "a criterion's mean, in each cell that it enters"
    ARRIVAL_COST = "a function of the step in which it arrives"


class Total(Enum):
    """How the units add up."""

    SUM = "over all units"
    WORST = "only the worst route counts"


class Blocked(Enum):
    """What a unit does at a cell that has no room for it."""

    QUEUE = "it tries again in the next step"
    LOST = "it never arrives"
    AT_RISK = "it passes, and the chance that the cell holds its load is charged"


class Late(Enum):
    """What becomes of a unit that chance keeps from a sink until the deadline."""

    ARRIVES_AFTER = "it counts as arriving in step deadline + 1"
    PAYS_THE_REST = "it pays for the arcs that it has not entered"
    UNSAFE = "it counts for nothing"
    UNDEFINED = "the objective needs fixed times, on which a late plan is not valid"


Form = tuple[Measure, Total]


@dataclass(frozen=True)
class Objective:
    name: str
    help: str
    measure: Measure
    total: Total = Total.SUM
    blocked: Blocked = Blocked.QUEUE
    late: Late = Late.ARRIVES_AFTER
    maximised: bool = False
    needs_deadline: bool = True
    arrival_cost: Callable[[int], float] | None = None

    @property
    def form(self) -> Form:
        """What a method must know how to optimise."""
        return self.measure, self.total

    @property
    def worst(self) -> bool:
        return self.total is Total.WORST

    @property
    def at_risk(self) -> bool:
        return self.blocked is Blocked.AT_RISK

    def arrival_costs(self, deadline: int) -> Floats:
        """What a unit pays for arriving in each step up to deadline + 1, which stands for late."""
        if self.arrival_cost is None:
            return np.zeros(0)
        costs = np.empty(deadline + 2)
        for step in range(deadline + 2):
            costs[step] = as_number(self.arrival_cost(step), place := f"{self.name}: the cost of step {step}")
            if not 0 <= costs[step] < math.inf:
                raise InputError(f"{place} is {costs[step]:g}; give a finite number that is not negative.")
        return costs

    def unknown_to(self, code: str) -> InputError:
        """The error of code that has no case for this record, and so must not guess."""
        return InputError(
            f"{code} cannot serve the objective {self.name!r}; use another objective or method."
        )


_BUILT_IN = (
    Objective(
        SAFETY, "the worst route's chance that its arcs hold",
        Measure.RISK, Total.WORST, Blocked.AT_RISK, Late.UNSAFE, maximised=True,
    ),
    Objective(
        TOTAL_RISK, "the sum of every unit's risk", Measure.RISK, Total.SUM, Blocked.AT_RISK, Late.UNDEFINED
    ),
    Objective(TOTAL_TIME, "the sum of every unit's time on the way", Measure.TIME),
    Objective(MAKESPAN, "the step of the last arrival", Measure.TIME, Total.WORST, needs_deadline=False),
    Objective(
        EXPECTED_FLOW, "the expected number of units that are safe",
        Measure.SAFE, Total.SUM, Blocked.LOST, Late.UNSAFE, maximised=True,
    ),
)  # fmt: skip
OBJECTIVES = {objective.name: objective for objective in _BUILT_IN}


def objective_of(instance: Instance, name: str) -> Objective:
    """The record of a name in the table, or of one of the instance's criteria."""
    if isinstance(name, str) and name in instance.criteria:
        return Objective(name, "the sum of a criterion", Measure.PRICE, late=Late.PAYS_THE_REST)
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise unknown_name("objective", name, [*OBJECTIVES, *instance.criteria])
    return OBJECTIVES[name]


def is_maximised(name: str) -> bool:
    """A name that is not in the table is a criterion's, and those are minimised."""
    return name in OBJECTIVES and OBJECTIVES[name].maximised


def register_objective(name: str, arrival_cost: Callable[[int], float], *, help: str = "") -> None:
    """Add an objective: the least expected sum, over units, of ``arrival_cost(step of arrival)``.

    Blocked units queue, and a late one arrives in step deadline + 1. `evaluate` values it on any network;
    `flow` solves it where nothing is random. A second call with the same name replaces the first.

    Parameters
    ----------
    name
        What `flow`, `evaluate` and `compare` call it: a word that is no built-in objective's name.
    arrival_cost
        A function from a step to a finite cost, 0 or more.
    help
        A few words that describe it.

    Examples
    --------
    >>> stvopt.register_objective("squared", lambda step: step**2)
    >>> stvopt.flow(stvopt.read("min-cost"), "squared").value
    40.0
    """
    check_new_name("objective", name, [objective.name for objective in _BUILT_IN])
    if not callable(arrival_cost):
        raise InputError(f"the arrival cost is {shown(arrival_cost)}; give a function of the step.")
    OBJECTIVES[name] = Objective(name, help, Measure.ARRIVAL_COST, arrival_cost=arrival_cost)


def check_new_name(kind: str, name: object, built_in: list[str]) -> None:
    if not isinstance(name, str) or not name or set(name) & set(",/: ") or name in built_in:
        raise InputError(
            f"a new {kind} cannot be called {shown(name)}; give a word with no comma, colon, slash or space, "
            f"other than {', '.join(built_in)}."
        )
