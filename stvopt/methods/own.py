"""A user's own function as a method. Only its plan is kept, since its claims are not checked."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from stvopt.evaluation.plans.evaluate import evaluate
from stvopt.io.plan_json import plan_from_dict
from stvopt.methods.anytime import Reports
from stvopt.methods.registry import ALL_FORMS, BUILT_IN, METHODS, Job, Method, Solver
from stvopt.network.fields import shown
from stvopt.network.instance import Instance
from stvopt.problems.objectives import check_new_name
from stvopt.problems.requirements import Family
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import Plan
from stvopt.results.result import finite
from stvopt.runtime.errors import InputError, SolverError

_OFFERED = ("objective", "seed", "time_limit", "progress")


def register_method(
    name: str,
    function: Callable[..., Any],
    *,
    objectives: Iterable[str] | None = None,
    random: bool = True,
    help: str = "",
) -> None:
    """Add a method that `flow` and `compare` take by name.

    `flow` checks and values its plan; `verify` adds a bound.

    Parameters
    ----------
    name
        A word that is no built-in method's name.
    function
        Takes the instance and any of ``objective``, ``seed``, ``time_limit`` and ``progress``, and returns
        or yields plans.
    objectives
        The method is refused for any others. The default is all.
    random
        If false, the method is refused where units can be blocked or late by chance.
    help
        A few words that describe it.

    Examples
    --------
    >>> stvopt.register_method("cheapest", lambda instance: stvopt.flow(instance, "cost").plan)
    >>> stvopt.flow(stvopt.read("min-cost"), "cost", method="cheapest").value
    134.0
    """
    check_new_name("method", name, [method.name for method in BUILT_IN])
    check_function(function)
    families = [family for family in Family if random or family is not Family.RANDOM]
    solvers = dict.fromkeys(families, Solver(partial(_checked_answer, function), ALL_FORMS))
    named = None if objectives is None else (objectives,) if isinstance(objectives, str) else (*objectives,)
    METHODS[name] = Method(name, help, solvers, objectives=named, own=function)


def _checked_answer(function: Callable[..., Any], job: Job) -> FlowResult:
    found = answer_of(function, job.instance, job.objective, job.seed, finite(job.clock.limit))
    found = replace(found, method=job.method, seed=job.seed)
    if found.plan is None:
        return found
    worth = evaluate(job.instance, found.plan, job.objective, seed=job.seed)
    if worth.violations:
        raise SolverError(f"the plan of {job.method} is not valid: {worth.violations[0].message}")
    return replace(found, value=worth.value, stderr=worth.stderr)


def check_function(function: object) -> None:
    if not callable(function):
        raise InputError(f"a method is {shown(function)}; give a method's name, or a function.")
    try:
        inspect.signature(function).bind(None, **dict.fromkeys(_wanted(function)))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"cannot call {name_of(function)}: {error}. A method takes the instance and, by name, any of "
            f"{', '.join(_OFFERED)}; bind its other parameters with functools.partial."
        ) from error


def name_of(method: object) -> str:
    inner = getattr(method, "func", method)
    return method if isinstance(method, str) else str(getattr(inner, "__name__", type(inner).__name__))


def _wanted(function: Callable[..., Any]) -> list[str]:
    """What a function takes by name, apart from what `functools.partial` has bound."""
    parameters = inspect.signature(function).parameters
    takes_all = any(item.kind is item.VAR_KEYWORD for item in parameters.values())
    bound = getattr(function, "keywords", {})
    wanted = [name for name in _OFFERED if (takes_all or name in parameters) and name not in bound]
    # Keywords may be passed on to code that knows no such name, and a flag so called is the method's own.
    reports = "progress" in parameters and not isinstance(parameters["progress"].default, int | str)
    return [name for name in wanted if reports or name != "progress"]


def answer_of(
    method: Callable[..., Any], instance: Instance, objective: str, seed: int, time_limit: float | None
) -> FlowResult:
    reports = Reports(instance, objective, time_limit, _as_plan)
    offered = {"objective": objective, "seed": seed, "time_limit": time_limit, "progress": reports}
    wanted = [name for name in _wanted(method) if offered[name] is not None or _is_required(method, name)]
    return reports.result_of(partial(method, instance, **{n: offered[n] for n in wanted}), name_of(method))


def _is_required(function: Callable[..., Any], name: str) -> bool:
    parameter = inspect.signature(function).parameters.get(name)
    return parameter is None or parameter.default is parameter.empty


def _as_plan(answer: object) -> Plan | None:
    if isinstance(answer, Plan | None):
        return answer
    if isinstance(answer, FlowResult):
        return answer.plan
    if isinstance(answer, Mapping):
        return plan_from_dict(answer)
    if isinstance(answer, Iterable) and not isinstance(answer, str):
        return Plan(answer)
    raise InputError(f"it returned {shown(answer)}; return a Plan, a list of Route, a FlowResult or None.")
