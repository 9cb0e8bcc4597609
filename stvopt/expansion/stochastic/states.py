"""Sets of states of a random network, each given by the outcomes that some cells may still take."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from stvopt.expansion.stochastic.problem import Distributions, StochasticProblem
from stvopt.expansion.stochastic.reach import reach
from stvopt.results.result import finite
from stvopt.runtime import arrays

TIME, CAPACITY = "time", "capacity"


class Draw(NamedTuple):
    """One random variable: a cell's time or capacity. Draws sort in the order in which they happen."""

    step: int
    arc: int
    attribute: str


# The states in which each listed draw has an outcome in its range, as an index into its distribution.
ScenarioSet = Mapping[Draw, range]


def distributions_of(problem: StochasticProblem, draw: Draw) -> Distributions:
    return problem.time if draw.attribute == TIME else problem.capacity


def values_of(problem: StochasticProblem, draw: Draw, span: range, most: int) -> list[int]:
    """The outcomes' whole values, cut at ``most``. That may pass the supply, as a looped cell's load can."""
    table = problem.time if draw.attribute == TIME else problem.instance.capacity
    return [int(min(value, most)) for value in table.values[span.start : span.stop].tolist()]


def outcomes(problem: StochasticProblem, scenario_set: ScenarioSet, draw: Draw) -> range:
    table = distributions_of(problem, draw)
    return scenario_set.get(draw) or range(table.first[draw[:2]], table.end[draw[:2]])


def chance(problem: StochasticProblem, draw: Draw, span: range) -> float:
    return float(distributions_of(problem, draw).probs[span.start : span.stop].sum())


def probability(problem: StochasticProblem, scenario_set: ScenarioSet) -> float:
    return math.prod((chance(problem, draw, span) for draw, span in scenario_set.items()), start=1.0)


def alike(problem: StochasticProblem, draw: Draw, span: range, most: int = 2**62) -> Iterator[range]:
    """Split a span into runs of outcomes that are equal, or all at least ``most``."""
    values = values_of(problem, draw, span, most)
    cuts = [span.start, *(np.flatnonzero(np.diff(values)) + span.start + 1).tolist(), span.stop]
    return map(range, cuts, cuts[1:])


def draws_that_matter(problem: StochasticProblem, limit: int) -> dict[Draw, int] | None:
    """The draws that can change what a plan meets, each with the value from which its outcomes are alike.

    None if they make more than ``limit`` states.
    """
    time, capacity = problem.time, problem.capacity
    demand = reach(problem, time, capacity).demand[: problem.steps]
    most = np.minimum(demand, capacity.values[capacity.end - 1])
    draws: dict[Draw, int] = {}
    for attribute, table, tops in (
        (TIME, time, time.values[time.end - 1] * (most > 0)),
        (CAPACITY, capacity, most),
    ):
        if len(cells := np.argwhere(table.values[table.first] < tops)) > math.log2(limit):
            return None
        draws |= {Draw(step, arc, attribute): int(tops[step, arc]) for step, arc in cells.tolist()}
    sizes = (len([*alike(problem, draw, outcomes(problem, {}, draw), top)]) for draw, top in draws.items())
    return dict(sorted(draws.items())) if math.prod(sizes) <= limit else None


def single_states(
    problem: StochasticProblem, scenario_set: ScenarioSet, draws: Mapping[Draw, int]
) -> Iterator[ScenarioSet]:
    """The states of a scenario set, given the draws that matter."""
    runs = (alike(problem, draw, outcomes(problem, scenario_set, draw), top) for draw, top in draws.items())
    return (dict(zip(draws, spans, strict=True)) for spans in itertools.product(*runs))


def describe(problem: StochasticProblem, scenario_set: ScenarioSet) -> list[dict[str, Any]]:
    """A record for each listed draw, with the values that it may take."""
    records = []
    for draw, span in sorted(scenario_set.items(), key=lambda item: item[0]):
        values = problem.instance.attributes[draw.attribute].values[span.start : span.stop].tolist()
        place = {"arc": problem.instance.arcs[draw.arc], "step": draw.step, "attribute": draw.attribute}
        records.append(place | {"values": [finite(value) for value in values]})
    return records


def narrowed(problem: StochasticProblem, scenario_set: ScenarioSet) -> tuple[Distributions, Distributions]:
    """The distributions of time and capacity inside a scenario set. Their probabilities are not rescaled."""
    time, capacity = (
        table._replace(first=table.first.copy(), end=table.end.copy())
        for table in (problem.time, problem.capacity)
    )
    for draw, span in scenario_set.items():
        table = time if draw.attribute == TIME else capacity
        table.first[draw[:2]], table.end[draw[:2]] = span.start, span.stop
    return time, capacity


def sampled(problem: StochasticProblem, seed: int, number: int) -> tuple[Distributions, Distributions]:
    """The distributions of one random state, which depends only on the seed and its number."""
    rng = np.random.default_rng([seed, number, *b"state"])

    def drawn(table: Distributions) -> Distributions:
        first = arrays.draw(table.probs, table.first, table.end, rng)
        return table._replace(first=first, end=first + 1)

    return drawn(problem.time), drawn(problem.capacity)
