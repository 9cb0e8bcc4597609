"""The instances that the flow benchmarks share."""

import stvopt
from benchmarks.harness import DATA
from stvopt import Instance, instances

RANDOM, CERTAIN = "flow(500, 240)", "flow(500, 240, outcomes=1)"
HAZARD, TOWN = "arahama-hazard", "arahama-fixed"
OBJECTIVES = {RANDOM: "total-risk", HAZARD: "total-risk", CERTAIN: "total-time", TOWN: "total-time"}


def available() -> list[str]:
    return [case for case in OBJECTIVES if case in (RANDOM, CERTAIN) or (DATA / f"{case}.json").exists()]


def load(case: str) -> Instance:
    if case in (HAZARD, TOWN):
        return stvopt.read(DATA / f"{case}.json")
    # This seed's least total risk is above 0, so the comparison of answers means something.
    return instances.flow(500, 240, seed=4, outcomes=3 if case == RANDOM else 1)
