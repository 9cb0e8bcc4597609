"""What each objective makes a unit pay, read from the instance and not from a solver's graph."""

from typing import NamedTuple

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.problems.objectives import Measure, Objective
from stvopt.runtime.arrays import Floats, Ints, offsets, spans
from stvopt.runtime.jit import kernel


class Tariff(NamedTuple):
    """``prices`` by period of ``periods``, ``risks`` by outcome of the capacity, and a step's ``wait``.

    The true prices are at least ``scale`` times these.
    """

    periods: Attribute
    prices: Floats
    risks: Floats
    wait: float = 0.0
    scale: float = 1.0


def tariff(instance: Instance, objective: Objective | None, capacity: Attribute) -> Tariff:
    """With no objective, all is free."""
    free = Tariff(instance.time, np.zeros(len(instance.time.starts)), np.zeros(len(capacity.values)))
    if objective is None:
        return free
    match objective.measure:
        case Measure.TIME:
            return free._replace(prices=instance.time.values.copy(), wait=1.0)
        case Measure.RISK:
            raised, scale = _margins(capacity)
            return free._replace(risks=raised * _risks(capacity.period_ptr, capacity.probs), scale=scale)
        case Measure.PRICE:
            criterion = instance.criteria[objective.name]
            raised, scale = _margins(criterion)
            return free._replace(periods=criterion, prices=raised * criterion.means, scale=scale)
        case Measure.ARRIVAL_COST:
            periods = _arrival_prices(instance, objective.arrival_costs(instance.deadline or 0))
            return free._replace(periods=periods, prices=periods.values.copy())
    raise objective.unknown_to("the check of a flow")


def _margins(attribute: Attribute) -> tuple[float, float]:
    """A factor that lifts computed prices above a solver's own, and one that puts them below the true ones.

    Probabilities may sum to 1 within 1e-12, and each outcome adds a rounding. Prices must not fall short of
    the solver's, since a billion units would multiply the difference.
    """
    if not attribute.is_random:
        return 1.0, 1.0
    error = 2.0**-37 + int(np.diff(attribute.period_ptr).max()) * 2.0**-50
    return 1 + error, 1 - 2 * error


@kernel
def _risks(period_ptr: Ints, probs: Floats) -> Floats:
    """-ln P(at least each outcome), as ln(1 + odds against), which keeps its digits at both ends."""
    risks = np.empty(len(probs))
    for period in range(len(period_ptr) - 1):
        holds = fails = 0.0
        for outcome in range(period_ptr[period], period_ptr[period + 1]):
            risks[outcome] = fails
            fails += probs[outcome]
        for outcome in range(period_ptr[period + 1] - 1, period_ptr[period] - 1, -1):
            holds += probs[outcome]
            risks[outcome] = np.log1p(min(risks[outcome] / holds, 1e308))
    return risks


def _arrival_prices(instance: Instance, by_step: Floats) -> Attribute:
    """A period a step on each arc into a sink, priced by the step of arrival."""
    last, ends = len(by_step) - 1, instance.is_sink[instance.heads]
    counts = np.where(ends, last, 1)
    arcs, steps = np.repeat(np.arange(len(ends)), counts), spans(np.zeros_like(counts), counts)
    times = instance.time.values[instance.time.period_table(last)[steps, arcs]]
    prices = np.where(ends[arcs], by_step[np.minimum(steps + times, last).astype(np.int64)], 0.0)
    return Attribute(offsets(counts), steps, np.arange(len(steps) + 1), prices, np.ones(len(steps)))
