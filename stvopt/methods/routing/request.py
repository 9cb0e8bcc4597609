"""The options of `route`, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from stvopt.methods.routing.registry import RoutingMethod, method_named, methods_taking
from stvopt.network.durations import as_steps
from stvopt.network.fields import as_number, as_whole, shown
from stvopt.network.instance import Instance
from stvopt.problems.routing import TIME, checked_amounts, checked_criteria, checked_weights
from stvopt.problems.routing_aims import Penalty
from stvopt.runtime.errors import InputError, unknown_name

ORDERS = ("sweep", "scan-list")
TAILS = ("commit", "branch")
MAX_LABELS = 500_000


@dataclass(frozen=True, kw_only=True)
class Request:
    """``weights`` and ``criteria`` are empty for a method that does not take them."""

    method: str
    weights: Mapping[str, float]
    criteria: tuple[str, ...]
    order: str
    tail: str
    epsilon: float
    limits: Mapping[str, float]
    max_labels: int
    by: int | None
    penalty: Penalty | None

    @property
    def entry(self) -> RoutingMethod:
        return method_named(self.method)

    def to_dict(self) -> dict[str, Any]:
        """The options that say what the labels mean."""
        takes = self.entry.takes
        return {
            "method": self.method,
            **({"weights": dict(self.weights)} if "weights" in takes else {}),
            **({"penalty": True} if self.penalty is not None else {}),
            **({"criteria": list(self.criteria)} if "criteria" in takes else {}),
            **({"by": self.by} if "by" in takes else {}),
            **({"tail": self.tail} if "tail" in takes else {}),
            **({"epsilon": self.epsilon} if "epsilon" in takes else {}),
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
    by: int | str | None = None,
    penalty: Penalty | None = None,
) -> Request:
    entry = method_named(method)
    for kind, name, known in (("order", order, ORDERS), ("tail rule", tail, TAILS)):
        if name not in known:
            raise unknown_name(kind, name, known)
    if not 0 <= as_number(epsilon, "epsilon") <= 1e9:
        raise InputError(f"epsilon is {epsilon}; give 0 for the exact front, or a small number such as 0.01.")
    checked = checked_weights(instance, weights, may_be_zero=penalty is not None)
    names = checked_criteria(instance, [TIME] if criteria is None and entry.one_criterion else criteria)
    given = {
        "weights": weights is not None,
        "criteria": criteria is not None,
        "order": order != "sweep",
        "tail": tail != "commit",
        "epsilon": epsilon > 0,
        "limit": bool(limits),
        "max-labels": max_labels != MAX_LABELS,
        "by": by is not None,
        "penalty": penalty is not None,
    }
    for option in (option for option in given if given[option] and option not in entry.takes):
        flag = "a penalty" if option == "penalty" else f"--{option}"
        raise InputError(f"{method} has no use for {flag}; leave it out, or use {methods_taking(option)}.")
    if entry.one_criterion and len(names) > 1:
        raise InputError(f"{method} takes one criterion; name one, or use apps for several.")
    if "by" in entry.takes and by is None:
        raise InputError(f"{method} needs the step to arrive by; give it with --by (in Python, by).")
    if penalty is not None and not callable(penalty):
        raise InputError(f"the penalty is {shown(penalty)}; give a function from the arrival step to a cost.")
    if penalty is not None and given["order"]:
        raise InputError("the scan list takes no penalty; leave out the order.")
    return Request(
        method=method,
        weights=checked if "weights" in entry.takes else {},
        criteria=names if "criteria" in entry.takes else (),
        order=order,
        tail=tail,
        epsilon=float(epsilon),
        limits=checked_amounts(instance, limits, "limit") if limits else {},
        max_labels=as_whole(max_labels, "the label limit", least=1),
        by=None if by is None else as_steps(by, instance.step_seconds, "--by"),
        penalty=penalty,
    )
