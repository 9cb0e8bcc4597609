"""What each objective makes a unit pay, read from the instance and not from a solver's graph."""

from typing import NamedTuple

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.problems.objectives import Measure, Objective
from stvopt.runtime.arrays import Floats, Ints, offsets, spans
from stvopt.runtime.jit import kernel


class Tariff(NamedTuple):
    """A unit in a cell pays ``per_mean`` times the mean of ``table``, or ``per_risk`` times its risk.

    The true prices are at least ``scale`` times these. If ``whole``, all prices are whole numbers.
    """

    table: Attribute
    per_mean: float = 0.0
    per_risk: float = 0.0
    wait: float = 0.0
    scale: float = 1.0
    whole: bool = False


def tariff(instance: Instance, objective: Objective | None, capacity: Attribute) -> Tariff:
    """With no objective, all is free."""
    if objective is None:
        return Tariff(instance.time)
    match objective.measure:
        case Measure.TIME:
            return Tariff(instance.time, per_mean=1.0, wait=1.0, whole=True)
        case Measure.RISK:
            raised, scale = _margins(capacity)
            return Tariff(instance.time, per_risk=raised, scale=scale)
        case Measure.PRICE:
            table = instance.criteria[objective.name]
        case Measure.ARRIVAL_COST:
            table = _arrival_prices(instance, objective.arrival_costs(instance.deadline or 0))
        case _:
            raise objective.unknown_to("the check of a flow")
    raised, scale = _margins(table)
    whole = not table.is_random and bool((table.values == np.floor(table.values)).all())
    return Tariff(table, per_mean=raised, scale=scale, whole=whole)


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
def fill_odds(odds: Floats, probs: Floats, first: int, end: int) -> None:
    """The odds against each outcome or a larger one. ln(1 + odds) is its risk, with all its digits."""
    holds = fails = 0.0
    for outcome in range(first, end):
        odds[outcome - first] = fails
        fails += probs[outcome]
    for outcome in range(end - 1, first - 1, -1):
        holds += probs[outcome]
        odds[outcome - first] = min(odds[outcome - first] / holds, 1e308)


@kernel
def least_since(arc_ptr: Ints, starts: Ints, values: Floats, sign: float, step: int) -> Floats:
    """By arc, the least of ``sign`` times the value of each period that holds in ``step`` or later."""
    least = np.full(len(arc_ptr) - 1, np.inf)
    for arc in range(len(least)):
        for period in range(arc_ptr[arc + 1] - 1, arc_ptr[arc] - 1, -1):
            least[arc] = min(least[arc], sign * values[period])
            if starts[period] <= step:
                break
    return least


def _arrival_prices(instance: Instance, by_step: Floats) -> Attribute:
    """A period a step on each arc into a sink, priced by the step of arrival."""
    last, ends = len(by_step) - 1, instance.is_sink[instance.heads]
    counts = np.where(ends, last, 1)
    arcs, steps = np.repeat(np.arange(len(ends)), counts), spans(np.zeros_like(counts), counts)
    times = instance.time.values[instance.time.period_table(last)[steps, arcs]]
    prices = np.where(ends[arcs], by_step[np.minimum(steps + times, last).astype(np.int64)], 0.0)
    return Attribute(offsets(counts), steps, np.arange(len(steps) + 1), prices, np.ones(len(steps)))
