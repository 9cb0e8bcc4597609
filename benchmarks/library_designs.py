"""What the library's instances were drawn from. Once an instance has a file, only the file counts."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from stvopt import Builder, Instance, instances

OBJECTIVES = ("safety", "total-risk", "total-time", "makespan", "expected-flow", "cost")


class Design(NamedTuple):
    """``draw`` takes a seed. The first that gives a feasible instance, and no trivial one, is kept."""

    name: str
    objective: str
    size: str
    draw: Callable[[int], Instance]


def town(side: int, units: int, chance: str, seed: int, *, feature: str = "", share: float = 1.0) -> Instance:
    """A grid of streets that slow down at a peak, with homes in the west and exits in the east.

    ``chance`` names what is random, on a ``share`` of the streets: "capacity", "time", "both" or "".
    """
    rng, builder = np.random.default_rng([side, units, seed]), Builder()
    places = list(product(range(side), repeat=2))
    exits = [(side - 1, y) for y in sorted({0, side - 1, *([side // 2] if side > 4 else [])})]
    west = [place for place in places if place[0] < max(1, side // 2)]
    homes = [west[index] for index in sorted(rng.choice(len(west), min(len(west), side), replace=False))]
    for place in places:
        limit = None
        if feature == "shelters" and place in exits:
            limit = units if place == exits[-1] else units // (2 * len(exits)) + 1
        elif feature == "waiting-limits" and place not in exits:
            limit = int(rng.integers(0, 2))
        builder.add_node(_id(place), x=place[0], y=place[1], capacity=limit)
    for tail, step in product(places, ((1, 0), (0, 1), (0, -1), (-1, 0))):
        head = (tail[0] + step[0], tail[1] + step[1])
        if head in places and tail not in exits and (step[0] >= 0 or rng.random() < 0.3):
            random = chance if rng.random() < share else ""
            builder.add_arc(_id(tail), _id(head), **_street(rng, side, units, random, feature))
    for home, count in zip(homes, rng.multinomial(units, [1 / len(homes)] * len(homes)), strict=True):
        later = int(count) // 3
        builder.add_supply(_id(home), int(count) - later).add_supply(_id(home), later, step=2)
    for place in exits:
        builder.add_sink(_id(place))
    waiting = "anywhere" if feature == "waiting-limits" else "source"
    instance = builder.build(deadline=3 * side + 3 + units // (3 * side), waiting=waiting)
    return instance.replace(step_seconds=30.0) if feature == "rates" else instance


def _id(place: tuple[int, int]) -> str:
    return f"{chr(ord('a') + place[0])}{place[1]}"


def _street(rng: np.random.Generator, side: int, units: int, chance: str, feature: str) -> dict[str, object]:
    length, peak = int(rng.integers(0 if feature == "zero-times" else 1, 4)), int(rng.integers(2, 2 * side))
    width = int(rng.integers(2, 4 + units // (4 * side)))

    def time(steps: int) -> object:
        delay = int(rng.integers(2, 9)) / 20
        return (
            {steps: 1 - delay, steps + int(rng.integers(1, 4)): delay}
            if chance in ("time", "both")
            else steps
        )

    def capacity(most: float, scale: int) -> object:
        risk = scale * int(rng.integers(5, 50)) / 1000
        narrow = most / 2 if feature == "rates" else most // 2
        outcomes = {0: risk, narrow: 2 * risk, most: round(1 - 3 * risk, 3)}
        return outcomes if chance in ("capacity", "both") else most

    most = width - 0.25 * int(rng.integers(1, 4)) if feature == "rates" else width
    toll = int(rng.integers(1, 10))
    return {
        "time": [(0, time(length)), (peak, time(length + 1)), (peak + side, time(length))],
        "rate" if feature == "rates" else "capacity": [(0, capacity(most, 1)), (peak, capacity(most, 2))],
        "criteria": {"cost": [(0, toll), (peak, toll + int(rng.integers(0, 6)))]},
    }


def _ring(nodes: int, steps: int, units: int, outcomes: int, seed: int) -> Instance:
    return instances.flow(nodes, steps, 1000 + seed, units=units, outcomes=outcomes)


def _floor(side: int, units: int, rooms: int, seed: int) -> Instance:
    return instances.grid_escape(side, 1000 + seed, units, rooms)


def _office(floors: int, bays: int, seed: int) -> Instance:
    return instances.office(floors, bays, 1 + seed)


def _roomy(side: int, units: int, seed: int) -> Instance:
    """With an early deadline, someone is late in every state, and all plans have the same makespan."""
    return town(side, units, "capacity", seed, feature="rates").replace(deadline=8 * side)


def designs() -> Iterator[Design]:
    def design(
        objective: str, label: str, size: str, draw: Callable[..., Instance], *given: object, **named: object
    ) -> Design:
        # Each objective gets networks of its own.
        first = 100 * OBJECTIVES.index(objective)
        return Design(
            f"{objective}-{label}", objective, size, lambda seed: draw(*given, first + seed, **named)
        )

    for objective in OBJECTIVES:
        # The risk objectives need capacities that may fail; the others are then a plain flow.
        at_risk = objective in ("safety", "total-risk")
        plain = "capacity" if at_risk or objective == "expected-flow" else ""
        lossy = objective == "expected-flow"
        sizes = {
            "safety": [("tiny", 3, 6), ("small", 5, 20), ("medium", 7, 60)],
            "expected-flow": [("tiny", 3, 4), ("small", 4, 6), ("medium", 5, 8)],
        }.get(objective, [("tiny", 3, 6), ("small", 5, 40), ("medium", 10, 400)])
        for size, side, units in sizes:
            yield design(objective, f"town{side}", size, town, side, units, plain)
        for feature in ("shelters", "rates", "zero-times", "waiting-limits"):
            side, units = (3, 6) if lossy else (4, 16)
            if not (lossy and feature == "waiting-limits"):
                yield design(
                    objective, f"town{side}-{feature}", "small", town, side, units, plain, feature=feature
                )
        if objective != "total-risk":
            yield design(
                objective, "town3-delays", "tiny", town, 3, 4, "both", share=0.7 if at_risk or lossy else 0.25
            )
        if not at_risk:
            if not lossy:
                yield design(objective, "town4-delays", "small", town, 4, 8, "time", share=0.12)
            yield design(objective, "town6-storm", "hard", town, 6, 60, "both")
    yield design("expected-flow", "town5-fixed", "small", town, 5, 40, "")
    for objective in ("safety", "total-risk"):
        yield design(objective, "floor4", "tiny", _floor, 4, 3, 2)
        yield design(objective, "ring12", "small", _ring, 12, 8, 18, 3)
        yield design(objective, "office2", "medium", _office, 2, 4)
    for objective in ("total-time", "makespan"):
        yield design(objective, "ring25", "medium", _ring, 25, 12, 25, 1)
    yield design("safety", "town6-storm", "hard", town, 6, 40, "both")
    yield design("safety", "town10", "medium", town, 10, 200, "capacity")
    yield design("safety", "office5", "medium", _office, 5, 8)
    yield design("total-time", "office4", "hard", _office, 4, 5)
    yield design("expected-flow", "office4", "hard", _office, 4, 5)
    yield design("total-time", "town8-shelters", "hard", town, 8, 120, "both", feature="shelters")
    yield design("makespan", "town7-rates", "hard", _roomy, 7, 80)
