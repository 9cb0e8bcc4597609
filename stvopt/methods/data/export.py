"""``export``: a Pyomo model as an LP or MPS file, for other solvers."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from stvopt.io.atomic import check_writable
from stvopt.io.text import PathLike
from stvopt.methods.flows.fixed import solve_native
from stvopt.models.backend.files import NEGATED, check_model_suffix, maximised, write_model
from stvopt.network.instance import Instance
from stvopt.problems.objectives import (
    MAKESPAN,
    SAFETY,
    Measure,
)
from stvopt.problems.requirements import Family, family_of, require_flow
from stvopt.results.result import Result
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError, unknown_name

FLOW, DISUTILITY, ONE_CHOICE = MODELS = ("flow", "disutility", "one-choice")


@dataclass(frozen=True, repr=False, kw_only=True)
class Export(Result):
    """A written model's size. ``note`` says how to read its optimum, where that is not plain."""

    path: str
    model: str
    objective: str
    columns: int
    integers: int
    rows: int
    note: str | None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_records(self) -> list[dict[str, Any]]:
        return [self.to_dict()]

    def summary(self) -> dict[str, Any]:
        return self.to_dict()


def export(
    instance: Instance,
    path: PathLike,
    objective: str | None = None,
    *,
    model: str | None = None,
    prune: bool = True,
    target: str | int | None = None,
    origin: str | int | None = None,
    step: int | None = None,
    weights: Mapping[str, float] | None = None,
    limits: Mapping[str, float] | None = None,
) -> Export:
    """Write the ``flow`` model of an objective, or routing's ``disutility`` LP or ``one-choice`` MILP.

    Parameters
    ----------
    instance
        The network to model.
    path
        The file to write, ``.lp`` or ``.mps``.
    objective
        The flow model's objective, by default safety. For routing, it is a criterion.
    model
        The default is ``flow`` where there is a supply and no routing option. Otherwise it is ``one-choice``
        with ``limits``, and ``disutility`` without.
    prune
        Keep the safety model to the plans that are at least as safe as SEscape's.
    target, origin, step
        For routing, where the trip ends, and where and when it starts.
    weights, limits
        By criterion, its weight in the disutility, or the most that its mean may be.

    Returns
    -------
    Export
        Which model was written, and its size.

    Examples
    --------
    >>> stvopt.export(stvopt.read("min-cost"), "model.lp", "cost").model
    'flow'
    """
    kind = check_model_suffix(path)
    check_writable(path)
    routing = any(option is not None for option in (target, origin, step, weights, limits))
    model = model or (ONE_CHOICE if limits else DISUTILITY if routing or not instance.supply else FLOW)
    if model not in MODELS:
        raise unknown_name("model", model, MODELS)
    if model == FLOW and routing:
        raise InputError("the flow model has no use for --to, --from, --at, --weights or --limit; drop them.")
    if model == FLOW:
        objective = objective or SAFETY
        built, note = _flow_model(instance, objective, prune)
    else:
        built, note = _routing_model(instance, model, objective, target, origin, step, weights, limits), None
        objective = objective or ("time" if weights is None else DISUTILITY)
    write_model(built, path)
    if kind == "mps" and maximised(built):
        note = f"{note} {NEGATED}" if note else NEGATED
    return Export(path=str(path), model=model, objective=objective, note=note, **_size(built))


def _flow_model(instance: Instance, objective: str, prune: bool) -> tuple[Any, str | None]:
    from stvopt import models
    from stvopt.models.flows.linear import build

    record = require_flow(instance, objective)
    if (family := family_of(instance, record)) is Family.RANDOM:
        return models.extensive_model(instance, objective), "the extensive form, whose optimum is a bound."
    if family is Family.SAFEST:
        start = solve_native(instance, SAFETY, Clock()).plan if prune else None
        return models.safety_model(instance, start), "the optimum is the worst route's risk, -ln(safety)."
    if record.measure is Measure.SAFE:
        raise InputError("with nothing random, every valid plan saves everyone; export total-time instead.")
    if instance.deadline is None:
        quickest = solve_native(instance, MAKESPAN, Clock())
        if quickest.value is None:
            raise InputError(
                "no deadline lets everyone be saved, so the model has no horizon; pass --deadline."
            )
        instance = instance.replace(deadline=int(quickest.value))
    return build(instance, objective, record.worst, Clock()), None


def _routing_model(
    instance: Instance,
    model: str,
    criterion: str | None,
    target: str | int | None,
    origin: str | int | None,
    step: int | None,
    weights: Mapping[str, float] | None,
    limits: Mapping[str, float] | None,
) -> Any:
    from stvopt import models

    if model == DISUTILITY:
        if limits or (criterion and weights):
            raise InputError(
                "the disutility model takes --weights or a criterion as --objective, and no --limit."
            )
        weights = {criterion: 1} if criterion else weights
        return models.disutility_model(instance, target, origin=origin, step=step, weights=weights)
    if origin is None or weights:
        raise InputError(
            "the one-choice model needs --from, and a criterion as --objective in place of weights."
        )
    return models.one_choice_model(
        instance, target, origin=origin, step=step or 0, criterion=criterion or "time", limits=limits
    )


def _size(model: Any) -> dict[str, int]:
    from pyomo.core import Var

    integers = sum(variable.is_integer() for variable in model.component_data_objects(Var))
    return {"columns": model.nvariables(), "integers": integers, "rows": model.nconstraints()}
