"""Fast, safe pieces for writing linear Pyomo models."""

from collections.abc import Iterable, Sequence
from typing import Any

from pyomo.core.expr import LinearExpression, MonomialTermExpression

Terms = list[tuple[float, Any]]


def total(variables: Iterable[Any]) -> Any:
    """The sum of variables. Unlike ``sum``, an empty one is still an expression, so it can be compared."""
    return LinearExpression(list(variables))


def weighted(weights: Iterable[float], variables: Iterable[Any]) -> Any:
    """The sum of ``weight * variable``. The weights are Python numbers: call ``tolist()`` on arrays."""
    pairs = zip(weights, variables, strict=True)
    return LinearExpression([MonomialTermExpression(pair) for pair in pairs if pair[0]])


def difference(added: Sequence[Any], subtracted: Iterable[Any]) -> Any:
    """The sum of some variables less that of others."""
    return LinearExpression([*added, *[MonomialTermExpression((-1, variable)) for variable in subtracted]])


def linear(terms: Terms) -> Any:
    """`weighted`, for (weight, variable) pairs."""
    return LinearExpression([MonomialTermExpression(term) for term in terms if term[0]])
