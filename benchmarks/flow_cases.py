"""The instances that the flow benchmarks share."""

import random

import stvopt
from benchmarks.harness import DATA
from stvopt import Builder, Instance, instances

RANDOM, CERTAIN = "flow(500, 240)", "flow(500, 240, outcomes=1)"
HAZARD, TOWN, CITY = "arahama-hazard", "arahama-fixed", "padang"
OBJECTIVES = {
    RANDOM: "total-risk",
    HAZARD: "total-risk",
    CERTAIN: "total-time",
    TOWN: "total-time",
    CITY: "total-time",
}
_FILES = {HAZARD: f"{HAZARD}.json", TOWN: f"{TOWN}.json", CITY: "padang/padang_10p_10s_flow01.dat"}


def available() -> list[str]:
    return [case for case in OBJECTIVES if case not in _FILES or (DATA / _FILES[case]).exists()]


def load(case: str) -> Instance:
    if case in _FILES:
        return stvopt.read(DATA / _FILES[case])
    # This seed's least total risk is above 0, so the comparison of answers means something.
    return instances.flow(500, 240, seed=4, outcomes=3 if case == RANDOM else 1)


def two_arcs(units: int, risky: bool = False) -> Instance:
    """Everyone passes one door, one unit a step."""
    builder = Builder().add_arc("room", "hall", 1, 2, criteria={"cost": 1})
    builder.add_arc("hall", "out", 1, {0: 0.001, 1: 0.999} if risky else 1, criteria={"cost": 2.5})
    return builder.add_supply("room", units).add_sink("out").build(deadline=units + 10, waiting="source")


def street_grid(side: int, people: int, deadline: int) -> Instance:
    """A town with eight shelters, and on average so many ``people`` at each crossing."""
    rng, builder = random.Random(1), Builder()
    for here in range(side * side):
        for there in (here + 1,) * ((here + 1) % side > 0) + (here + side,) * (here + side < side * side):
            time, capacity = rng.randint(1, 6), rng.randint(2, 12)
            criteria = {"cost": time * rng.random()}
            builder.add_arc(here, there, time, capacity, criteria=criteria)
            builder.add_arc(there, here, time, capacity, criteria=criteria)
        builder.add_supply(here, round(2 * people * rng.random()))
    for shelter in rng.sample(range(side * side), 8):
        builder.add_sink(shelter)
    return builder.build(deadline=deadline, waiting="anywhere")
