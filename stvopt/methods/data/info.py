"""A description of an instance."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from stvopt.network.instance import Instance
from stvopt.results.result import Result, finite


@dataclass(frozen=True, repr=False)
class InstanceInfo(Result):
    """An instance's size and task, and a row for each attribute. An unlimited capacity is None there."""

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

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_records(self) -> list[dict[str, Any]]:
        return [dict(row) for row in self.attributes]

    def summary(self) -> dict[str, Any]:
        facts = {key: value or None for key, value in asdict(self).items() if key != "attributes"}
        return facts | {"deadline": self.deadline}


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
            for name, table in instance.attributes.items()
        ],
    )
