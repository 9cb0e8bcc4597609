"""Sets of states of a random network, each given by the outcomes that some cells may still take."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from stvopt.network.reach import reach
from stvopt.network.result import finite
from stvopt.network.setting import Law, Setting

TIME, CAPACITY = "time", "capacity"


class Draw(NamedTuple):
    """One random variable: a cell's time or capacity. Draws sort in the order in which they happen."""

    step: int
    arc: int
    attribute: str


# The states in which each listed draw has an outcome in its range, as an index into its law's values.
Box = Mapping[Draw, range]


def law_of(setting: Setting, draw: Draw) -> Law:
    return setting.time if draw.attribute == TIME else setting.capacity


def outcomes(setting: Setting, box: Box, draw: Draw) -> range:
    law = law_of(setting, draw)
    return box.get(draw) or range(law.first[draw[:2]], law.end[draw[:2]])


def chance(setting: Setting, draw: Draw, span: range) -> float:
    return float(law_of(setting, draw).probs[span.start : span.stop].sum())


def probability(setting: Setting, box: Box) -> float:
    return math.prod((chance(setting, draw, span) for draw, span in box.items()), start=1.0)


def alike(setting: Setting, draw: Draw, span: range, most: int = 2**62) -> Iterator[range]:
    """Split a span into runs of outcomes that are equal, or all at least ``most``."""
    values = np.minimum(law_of(setting, draw).values[span.start : span.stop], most)
    cuts = [span.start, *(np.flatnonzero(np.diff(values)) + span.start + 1).tolist(), span.stop]
    return map(range, cuts, cuts[1:])


def draws_that_matter(setting: Setting, limit: int) -> dict[Draw, int] | None:
    """The draws that can change what a plan meets, each with the value from which its outcomes are alike.

    None if they make more than ``limit`` states.
    """
    time, capacity = setting.time, setting.capacity
    demand = reach(setting, time, capacity).demand[:-2]
    most = np.minimum(demand, capacity.values[capacity.end - 1])
    draws: dict[Draw, int] = {}
    for attribute, law, tops in (
        (TIME, time, time.values[time.end - 1] * (most > 0)),
        (CAPACITY, capacity, most),
    ):
        if len(cells := np.argwhere(law.values[law.first] < tops)) > math.log2(limit):
            return None
        draws |= {Draw(step, arc, attribute): int(tops[step, arc]) for step, arc in cells.tolist()}
    sizes = (len([*alike(setting, draw, outcomes(setting, {}, draw), top)]) for draw, top in draws.items())
    return dict(sorted(draws.items())) if math.prod(sizes) <= limit else None


def single_states(setting: Setting, box: Box, draws: Mapping[Draw, int]) -> Iterator[Box]:
    """The states of a box, given the draws that matter."""
    runs = (alike(setting, draw, outcomes(setting, box, draw), top) for draw, top in draws.items())
    return (dict(zip(draws, spans, strict=True)) for spans in itertools.product(*runs))


def describe(setting: Setting, box: Box) -> list[dict[str, Any]]:
    """A record for each listed draw, with the values that it may take."""
    records = []
    for draw, span in sorted(box.items(), key=lambda item: item[0]):
        values = setting.instance.attributes[draw.attribute].values[span.start : span.stop].tolist()
        place = {"arc": setting.instance.arcs[draw.arc], "step": draw.step, "attribute": draw.attribute}
        records.append(place | {"values": [finite(value) for value in values]})
    return records


def narrowed(setting: Setting, box: Box) -> tuple[Law, Law]:
    """The laws of time and capacity inside a box. Their probabilities are not rescaled."""
    time, capacity = (
        law._replace(first=law.first.copy(), end=law.end.copy()) for law in (setting.time, setting.capacity)
    )
    for draw, span in box.items():
        law = time if draw.attribute == TIME else capacity
        law.first[draw[:2]], law.end[draw[:2]] = span.start, span.stop
    return time, capacity


def sampled(setting: Setting, seed: int, number: int) -> tuple[Law, Law]:
    """The laws of one random state, which depends only on the seed and its number."""
    rng = np.random.default_rng([seed, number, *b"state"])

    def drawn(law: Law) -> Law:
        first, left = law.first.copy(), rng.random(law.first.shape)
        while (onward := (left >= law.probs[first]) & (first + 1 < law.end)).any():
            left = np.where(onward, left - law.probs[first], -1.0)
            first += onward
        return law._replace(first=first, end=first + 1)

    return drawn(setting.time), drawn(setting.capacity)
