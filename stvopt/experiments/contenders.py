"""The methods of a comparison: one of `flow`'s, or a user's function."""

from collections.abc import Callable
from typing import Any

from stvopt.methods.flow import flow
from stvopt.methods.own import answer_of, check_function
from stvopt.methods.registry import METHODS
from stvopt.network.instance import Instance
from stvopt.results.flow_result import FlowResult
from stvopt.runtime.errors import unknown_name
from stvopt.solvers.genetic.options import DEFAULT, DISSERTATION

Contender = str | Callable[..., Any]


def method_names() -> list[str]:
    return [*METHODS, *(f"{method.name}/{DISSERTATION}" for method in METHODS.values() if method.genetic)]


def check_method(method: object) -> None:
    if not isinstance(method, str):
        check_function(method)
    elif method not in method_names():
        raise unknown_name("method", method, method_names())


def call(
    method: Contender, instance: Instance, objective: str, seed: int, time_limit: float | None
) -> FlowResult:
    if isinstance(method, str):
        name, _, preset = method.partition("/")
        if (own := METHODS[name].own) is None:
            return flow(
                instance, objective, method=name, seed=seed, time_limit=time_limit, preset=preset or DEFAULT
            )
        # `flow` would raise for a plan that is not valid, and here that is a row.
        METHODS[name].solver(instance, objective)
        method = own
    return answer_of(method, instance, objective, seed, time_limit)
