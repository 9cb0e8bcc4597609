"""The options of `route`, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from stvopt.network.fields import as_number, as_whole
from stvopt.network.instance import Instance
from stvopt.problems.routing import TIME, checked_amounts, checked_criteria, checked_weights
from stvopt.runtime.errors import InputError, unknown_name

WEIGHTED = ("aleds2", "aleds1", "exact")
FRONTS = ("aps", "exact-front")
METHODS = ("aleds2", "aleds1", "apps", "elb", "aps", "exact", "exact-front")
ORDERS = ("sweep", "scan-list")
TAILS = ("commit", "branch")
MAX_LABELS = 500_000
# An option that a method would ignore is refused.
_USED_BY = {
    "weights": WEIGHTED,
    "criteria": ("apps", "elb", *FRONTS),
    "order": ("aleds2", "aleds1", "apps", "elb"),
    "tail": FRONTS,
    "epsilon": FRONTS,
    "limit": ("exact-front",),
    "max-labels": ("aps",),
}


@dataclass(frozen=True, kw_only=True)
class Request:
    """``weights`` is empty for a method that has ``criteria``, and the other way round."""

    method: str
    weights: Mapping[str, float]
    criteria: tuple[str, ...]
    order: str
    tail: str
    epsilon: float
    limits: Mapping[str, float]
    max_labels: int

    def to_dict(self) -> dict[str, Any]:
        """The options that say what the labels mean."""
        return {
            "method": self.method,
            **({"weights": dict(self.weights)} if self.weights else {"criteria": list(self.criteria)}),
            **({"tail": self.tail} if self.method == "aps" else {}),
            **({"epsilon": self.epsilon} if self.method in FRONTS else {}),
            **({"limits": dict(self.limits)} if self.limits else {}),
        }


def checked_request(
    instance: Instance,
    method: str,
    *,
    weights: Mapping[str, float] | None = None,
    criteria: Iterable[str] | None = None,
    order: str = "sweep",
    tail: str = "commit",
    epsilon: float = 0.0,
    limits: Mapping[str, float] | None = None,
    max_labels: int = MAX_LABELS,
) -> Request:
    for kind, name, known in (
        ("method", method, METHODS),
        ("order", order, ORDERS),
        ("tail rule", tail, TAILS),
    ):
        if name not in known:
            raise unknown_name(kind, name, known)
    if not 0 <= as_number(epsilon, "epsilon") <= 1e9:
        raise InputError(f"epsilon is {epsilon}; give 0 for the exact front, or a small number such as 0.01.")
    checked = checked_weights(instance, weights)
    names = checked_criteria(instance, [TIME] if criteria is None and method == "elb" else criteria)
    given = {
        "weights": weights is not None,
        "criteria": criteria is not None,
        "order": order != "sweep",
        "tail": tail != "commit",
        "epsilon": epsilon > 0,
        "limit": bool(limits),
        "max-labels": max_labels != MAX_LABELS,
    }
    for option, methods in _USED_BY.items():
        if given[option] and method not in methods:
            raise InputError(
                f"{method} has no use for --{option}; leave it out, or use {' or '.join(methods)}."
            )
    if method == "elb" and len(names) > 1:
        raise InputError("elb takes one criterion; name one, or use apps for several.")
    return Request(
        method=method,
        weights=checked if method in WEIGHTED else {},
        criteria=() if method in WEIGHTED else names,
        order=order,
        tail=tail,
        epsilon=float(epsilon),
        limits=checked_amounts(instance, limits, "limit") if limits else {},
        max_labels=as_whole(max_labels, "the label limit", least=1),
    )
