"""The methods of a comparison: one of `flow`'s, or a user's function."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from stvopt.io.plan_json import plan_from_dict
from stvopt.methods.flow import GENETIC, METHODS, flow
from stvopt.network.fields import shown
from stvopt.network.instance import Instance
from stvopt.results.flow_result import FlowResult, Status
from stvopt.results.plan import Plan
from stvopt.runtime.errors import InputError, unknown_name
from stvopt.solvers.genetic.options import DEFAULT, DISSERTATION

Method = str | Callable[..., Any]
BUILT_IN = (*METHODS, *(f"{method}/{DISSERTATION}" for method in GENETIC))
_OFFERED = ("objective", "seed", "time_limit")


def check_method(method: object) -> None:
    if isinstance(method, str):
        if method not in BUILT_IN:
            raise unknown_name("method", method, BUILT_IN)
    elif not callable(method):
        raise InputError(f"a method is {shown(method)}; give a method's name, or a function.")
    else:
        try:
            inspect.signature(method).bind(None, **dict.fromkeys(_wanted(method)))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"cannot call {name_of(method)}: {error}. A method takes the instance and, by name, any of "
                f"{', '.join(_OFFERED)}; bind its other parameters with functools.partial."
            ) from error


def name_of(method: Method) -> str:
    inner = getattr(method, "func", method)
    return method if isinstance(method, str) else str(getattr(inner, "__name__", type(inner).__name__))


def _wanted(function: Callable[..., Any]) -> list[str]:
    """What a function takes by name, apart from what `functools.partial` has bound."""
    parameters = inspect.signature(function).parameters
    takes_all = any(item.kind is item.VAR_KEYWORD for item in parameters.values())
    bound = getattr(function, "keywords", {})
    return [name for name in _OFFERED if (takes_all or name in parameters) and name not in bound]


def call(
    method: Method, instance: Instance, objective: str, seed: int, time_limit: float | None
) -> FlowResult:
    """The method's answer. Of a user's only the plan is kept, since its claims are not checked."""
    if isinstance(method, str):
        name, _, preset = method.partition("/")
        return flow(
            instance, objective, method=name, seed=seed, time_limit=time_limit, preset=preset or DEFAULT
        )
    offered = {"objective": objective, "seed": seed, "time_limit": time_limit}
    wanted = [name for name in _wanted(method) if offered[name] is not None or _is_required(method, name)]
    answer = method(instance, **{name: offered[name] for name in wanted})
    plan, stopped = (
        (answer.plan, answer.stopped) if isinstance(answer, FlowResult) else (_as_plan(answer), None)
    )
    status: Status = "no-solution" if plan is None else "feasible"
    return FlowResult(status=status, objective=objective, method=name_of(method), plan=plan, stopped=stopped)


def _is_required(function: Callable[..., Any], name: str) -> bool:
    parameter = inspect.signature(function).parameters.get(name)
    return parameter is None or parameter.default is parameter.empty


def _as_plan(answer: object) -> Plan | None:
    if isinstance(answer, Plan | None):
        return answer
    if isinstance(answer, Mapping):
        return plan_from_dict(answer)
    if isinstance(answer, Iterable) and not isinstance(answer, str):
        return Plan(answer)
    raise InputError(f"it returned {shown(answer)}; return a Plan, a list of Route, a FlowResult or None.")
