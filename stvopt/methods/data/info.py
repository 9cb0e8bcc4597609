"""A description of an instance."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.durations import clock_time, with_clock_time
from stvopt.network.instance import Instance
from stvopt.network.reshaping import of_arcs
from stvopt.results.result import Result, finite


@dataclass(frozen=True, repr=False)
class InstanceInfo(Result):
    """An instance's size and task, and a row for each attribute. An unlimited capacity is None there.

    ``rates`` counts the arcs with a rate, and ``node_capacities`` the nodes with a capacity.
    """

    name: str
    nodes: int
    arcs: int
    horizon: int
    units: int
    sources: int
    sinks: list[str]
    deadline: int | None
    waiting: str
    criteria: list[str]
    attributes: list[dict[str, Any]]
    step_seconds: float | None = None
    rates: int = 0
    node_capacities: int = 0

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_records(self) -> list[dict[str, Any]]:
        return [dict(row) for row in self.attributes]

    def summary(self) -> dict[str, Any]:
        facts = {key: value or None for key, value in asdict(self).items() if key != "attributes"}
        step = facts.pop("step_seconds")
        timed = step and self.deadline is not None
        deadline = with_clock_time(self.deadline or 0, step) if timed else self.deadline
        return facts | {"deadline": deadline, "step": step and clock_time(1, step)}


def info(instance: Instance) -> InstanceInfo:
    """Describe an instance: its size, its task, and the range of each attribute.

    Parameters
    ----------
    instance
        The instance to describe.

    Returns
    -------
    InstanceInfo
        Its counts, supply, sinks and deadline, and a row for each attribute.

    Examples
    --------
    >>> stvopt.info(stvopt.read("min-cost")).units
    10
    """
    return InstanceInfo(
        name=instance.name,
        nodes=len(instance.nodes),
        arcs=len(instance.arcs),
        horizon=instance.horizon,
        units=instance.total_units,
        sources=len({entry.node for entry in instance.supply}),
        sinks=list(instance.sinks),
        deadline=instance.deadline,
        waiting=instance.waiting,
        criteria=list(instance.criteria),
        attributes=[
            {
                "attribute": name,
                "least": finite(table.values.min()),
                "largest": finite(table.values.max()),
                "periods": len(table.starts),
                "random_periods": int((np.diff(table.period_ptr) > 1).sum()),
            }
            for name, table in _tables(instance)
        ],
        step_seconds=instance.step_seconds,
        rates=int(instance.rated.sum()),
        node_capacities=int(np.isfinite(instance.node_capacity).sum()),
    )


def _tables(instance: Instance) -> Iterator[tuple[str, Attribute]]:
    """The attributes as they were stated, with capacities and rates apart."""
    for name, table in instance.stated_attributes.items():
        if name == "capacity" and instance.rated.any():
            kinds = {"capacity": ~instance.rated, "rate": instance.rated}
            yield from (
                (kind, of_arcs(table, np.flatnonzero(arcs))) for kind, arcs in kinds.items() if arcs.any()
            )
        else:
            yield name, table
