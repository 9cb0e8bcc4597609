"""What a Pyomo model may hold. Anything that would be ignored is refused, with the mend."""

import math
from typing import Any

from stvopt.runtime.errors import InputError

_MENDS = {
    "Disjunct": 'apply pyo.TransformationFactory("gdp.bigm") first',
    "Disjunction": 'apply pyo.TransformationFactory("gdp.bigm") first',
    "LogicalConstraint": 'apply pyo.TransformationFactory("core.logical_to_linear") first',
    "SOSConstraint": "use binary variables, or another Pyomo solver",
}
_KERNEL_KINDS = {"IBlock", "IVariable", "IConstraint", "IObjective", "IExpression", "IParameter"}
# These suffixes cannot change the optimum.
_HINTS = ("dual", "rc", "slack", "priority", "direction", "scaling_factor")
_FIXED_WITHIN = 1e-9


def check_components(model: Any, also: tuple[type, ...] = ()) -> None:
    """Refuse each active part that is neither linear algebra, nor data, nor of a type in ``also``."""
    import pyomo.environ as pyo
    from pyomo.core.kernel.block import IBlock

    if isinstance(model, IBlock):
        if unknown := sorted({kind.__name__ for kind in model.collect_ctypes(active=True)} - _KERNEL_KINDS):
            raise InputError(f"the model has a part of the type {unknown[0]}; use a ConcreteModel for it.")
        return
    if not hasattr(model, "collect_ctypes"):
        raise InputError(f"the model is a {type(model).__name__}; give a Pyomo ConcreteModel.")
    if not model.is_constructed():
        raise InputError("the model is abstract; give model.create_instance().")
    known = {pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Suffix, *also}
    inert = pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.BooleanVar, pyo.BuildAction, pyo.BuildCheck
    for kind in sorted(model.collect_ctypes(active=True) - known, key=lambda kind: kind.__name__):
        if issubclass(kind, (*inert, pyo.ExternalFunction)) or kind.__name__ == "Port":
            continue
        for part in model.component_data_objects(kind, active=True):
            mend = _MENDS.get(kind.__name__, "transform it into linear constraints, or deactivate it")
            raise InputError(f"{part.name} is a {kind.__name__}, which a linear model cannot hold; {mend}.")
    for suffix in model.component_objects(pyo.Suffix, active=True):
        if suffix.export_enabled() and len(suffix) and suffix.local_name not in _HINTS:
            raise InputError(f"the suffix {suffix.name} would be ignored; deactivate it.")


def is_integer(variable: Any) -> bool:
    """Whether a variable's domain is a range of whole numbers rather than an interval. Refuses any other."""
    if not variable.is_integer() and not variable.is_continuous():
        low, high = variable.domain.bounds() or (None, None)
        if low is None or low != high:
            raise InputError(
                f"the domain of {variable.name} is neither an interval nor a range of consecutive whole "
                "numbers. Write it with an integer variable, as in x == 10 * n, or with binary ones."
            )
    return bool(variable.is_integer())


def wrongly_fixed(model: Any) -> Any:
    """A variable that is fixed outside its bounds or domain, or None. Refuses one fixed with no value."""
    import pyomo.environ as pyo

    wrong = None
    for variable in model.component_data_objects(pyo.Var, active=True):
        if variable.fixed:
            value, (low, high) = fixed_value(variable), variable.bounds
            nearest = round(value) if variable.is_integer() else value
            nearest = min(max(nearest, -math.inf if low is None else low), math.inf if high is None else high)
            close = math.isclose(value, nearest, rel_tol=_FIXED_WITHIN, abs_tol=_FIXED_WITHIN)
            is_range = variable.is_integer() or variable.is_continuous()
            if not close or not (is_range or value in variable.domain):
                wrong = variable
    return wrong


def fixed_value(variable: Any) -> float:
    if variable.value is None or not math.isfinite(variable.value):
        raise InputError(f"{variable.name} is fixed with no finite value; give one, as in fix(0).")
    return float(variable.value)
