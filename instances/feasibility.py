"""Feasible instances on request: those in which everyone can be safe by the deadline."""

import pkgutil
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stvopt.network.fields import as_whole
from stvopt.network.instance import Instance
from stvopt.problems.objectives import MAKESPAN
from stvopt.results.flow_result import FlowResult
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError

_DRAWS = 50


def first_feasible(draw: Callable[[int], Instance], seed: int) -> Instance:
    """The seed's own instance if it is feasible, or else the first from seeds that this one generates."""
    seed = as_whole(seed, "seed")
    for attempt in (seed, *np.random.default_rng([seed, 2]).integers(10**6, 10**9, _DRAWS - 1).tolist()):
        if _quickest(instance := draw(attempt)).plan is not None:
            return instance
    raise InputError(f"none of {_DRAWS} draws with these parameters is feasible; ask for fewer units.")


def with_time_enough(instance: Instance) -> Instance:
    """The instance with its deadline put off, if need be, to the first that works."""
    least = _quickest(instance.replace(deadline=None)).value
    assert least is not None
    return instance.replace(deadline=max(int(least), instance.deadline or 0))


def _quickest(instance: Instance) -> FlowResult:
    """The least makespan with every time at its least, and every capacity at its largest."""
    best = {}
    for name, table, outcomes in (
        ("time", instance.time, instance.time.period_ptr[:-1]),
        ("capacity", instance.capacity, instance.capacity.period_ptr[1:] - 1),
    ):
        pointers, ones = np.arange(len(outcomes) + 1), np.ones(len(outcomes))
        best[name] = replace(table, period_ptr=pointers, values=table.values[outcomes], probs=ones)
    # The solvers are a layer above the generators, and are loaded only for this.
    least: Callable[..., FlowResult] = pkgutil.resolve_name("stvopt.solvers.flows.solve:least")
    return least(instance.replace(**best), MAKESPAN, Clock(), explain=False)
