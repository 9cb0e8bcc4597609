"""Estimates from independent Latin hypercubes. Their spread gives a standard error that the design allows."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stvopt.evaluation.plans import simulation
from stvopt.evaluation.plans.branching import EVENTS_A_SECOND
from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.itineraries import Itinerary
from stvopt.evaluation.plans.windows import value_range
from stvopt.network.instance import Instance
from stvopt.problems.objectives import Blocked, Measure, Objective, Total
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock, OutOfTime
from stvopt.runtime.errors import SizeLimitError
from stvopt.runtime.limits import current_cell_limit

HYPERCUBES = 64
_LEAST_HYPERCUBES = 4
_MOST_STRATA = 128
_EVENTS_IN_ALL = 5_000_000
_RESAMPLES = 400
# Where all samples are the same within this share, it is worth showing that no draw can change the value.
_SAME, _SECONDS_TO_SHOW_NO_ERROR = 1e-12, 1.0


class Estimate(NamedTuple):
    """``samples`` is 0 where no draw mattered, so that the value is exact."""

    value: float
    stderr: float
    samples: int


class _Batch(NamedTuple):
    """A row for each state, with one column or, for safety, one for each route."""

    values: Floats
    draws: float
    events: float


def estimate(
    cells: Cells,
    itineraries: list[Itinerary],
    objective: Objective,
    samples: int | None,
    seed: int,
    clock: Clock,
) -> Estimate:
    """Sample about ``samples`` states (None: about a second's work), or fewer if time runs out."""
    sample = _sampler(cells.instance, itineraries, objective)
    rng = np.random.default_rng([seed, *b"evaluation"])
    keys = rng.integers(2**62, size=HYPERCUBES + 1).tolist()
    pilot = sample(keys.pop(), 1)
    if not pilot.draws or np.isinf(pilot.values).any():
        return Estimate(float(pilot.values.min()), 0.0, 0)
    if samples is None:
        samples = int(min(HYPERCUBES * _MOST_STRATA, _EVENTS_IN_ALL / pilot.events))
    # The first hypercubes are drawn whatever the clock says, so a long queue must make them small.
    events = max(_EVENTS_IN_ALL, EVENTS_A_SECOND * clock.remaining)
    strata = max(1, int(min(-(-samples // HYPERCUBES), events / (_LEAST_HYPERCUBES * pilot.events))))
    means, ranges = [], np.zeros(pilot.values.shape[1])
    for key in keys:
        values = sample(key, strata).values
        if np.isinf(values).any():
            return Estimate(math.inf, 0.0, 0)
        means.append(values.mean(axis=0))
        ranges = np.maximum(ranges, np.abs(values - pilot.values).max(axis=0))
        if len(means) >= _LEAST_HYPERCUBES and clock.expired:
            break
    table, count = np.array(means), len(means) * strata
    least = int(table.mean(axis=0).argmin())
    value = float(table[:, least].mean())
    if ranges[least] <= _SAME * abs(value):
        ranges[least] = 0.0
        with suppress(OutOfTime):
            low, high = value_range(cells, itineraries, objective, Clock(_SECONDS_TO_SHOW_NO_ERROR))
            if low == high:
                return Estimate(float(low), 0.0, 0)
    # An outcome too rare to have been drawn can still move the mean, so an estimate never claims no error.
    unseen = (ranges[least] or abs(value) or 1.0) / count
    return Estimate(value, max(_stderr(table, rng), float(unseen)), count)


def _stderr(means: Floats, rng: np.random.Generator) -> float:
    count = len(means)
    if means.shape[1] == 1:
        error = means.std(ddof=1) / math.sqrt(count)
    else:
        # The least of several means is biased; the bootstrap's root mean square error includes that.
        resampled = rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES) @ means / count
        misses = resampled.min(axis=1) - means.mean(axis=0).min()
        error = math.sqrt(np.mean(misses**2) * count / (count - 1))
    if count < HYPERCUBES:
        from scipy.special import stdtrit

        # With few hypercubes, widen it so that 1.96 standard errors still cover 95%.
        error *= stdtrit(count - 1, 0.975) / 1.96
    return float(error)


def _sampler(
    instance: Instance, itineraries: list[Itinerary], objective: Objective
) -> Callable[[int, int], _Batch]:
    world, routes = simulation.World.of(instance, objective), simulation.Routes.of(itineraries)
    most = current_cell_limit()

    def safeties(key: int, strata: int) -> _Batch:
        out = np.empty((strata, len(itineraries)))
        return _Batch(out, simulation.route_safeties(world, routes, key, out), len(routes.arcs) + 1)

    def outcomes(key: int, strata: int) -> _Batch:
        out = np.empty((strata, len(simulation.COLUMNS)))
        simulation.simulate(world, routes, objective.blocked is Blocked.QUEUE, key, most, out)
        if (events := out[:, simulation.EVENTS].max()) > most:
            raise SizeLimitError(
                f"the plan's queues take more than {most:,} moves to clear. Give an earlier deadline, or "
                "raise the limit with --max-cells (in Python, stvopt.cell_limit)."
            )
        return _Batch(out[:, [simulation.column_of(objective)]], out[0, simulation.DRAWS], events)

    return safeties if objective.form == (Measure.RISK, Total.WORST) else outcomes
