"""The way back from a solved model to a plan."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from stvopt.results.plan import Plan
from stvopt.runtime.errors import InputError


@dataclass(frozen=True)
class Attached:
    """Data kept on a model. A clone shares it, and a pickle takes it along."""

    value: Any

    def __deepcopy__(self, memo: dict[int, Any]) -> "Attached":
        return self


def attach_reader(model: Any, reader: Callable[[Any], Plan]) -> None:
    """Tell `plan_from` how to read this model. ``reader`` takes the model, so that a clone works too."""
    model._plan_reader = Attached(reader)


def plan_from(model: Any) -> Plan:
    """The plan held by the variables of one of our flow models, whichever solver filled them.

    Parameters
    ----------
    model
        A solved flow model of `stvopt.models`.

    Returns
    -------
    Plan
        The solution as routes.

    Examples
    --------
    >>> model = stvopt.models.total_time_model(stvopt.read("min-cost"))
    >>> solution = stvopt.models.solve(model)
    >>> sum(route.units for route in stvopt.models.plan_from(model))
    10
    """
    if not hasattr(model, "_plan_reader"):
        raise InputError("this is not a flow model of stvopt.models, so it holds no plan.")
    plan: Plan = model._plan_reader.value(model)
    return plan
