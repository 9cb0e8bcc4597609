"""Widening and closing every street of Arahama. Some of the answers are checked by solving again."""

import math

import numpy as np

import stvopt
from benchmarks import flow_cases
from benchmarks.flow_cases import HAZARD, TOWN
from benchmarks.harness import print_table, timed
from stvopt.solvers.flows.changes import changed

_CHECKED = 3


def measure(case: str, objective: str) -> dict[str, object]:
    instance = flow_cases.load(case)
    seconds, result = timed(lambda: stvopt.sensitivity(instance, objective))
    assert result.value is not None, result
    assert result.stopped is None, result
    gains = [(effect.arc, False, -effect.gain) for effect in result.arcs if effect.gain]
    losses = [(effect.arc, True, effect.loss) for effect in result.arcs if effect.loss != 0]
    for changes in (gains, losses):
        for arc, closed, rise in changes[:: len(changes) // _CHECKED + 1]:
            again = stvopt.flow(changed(instance, np.array(instance.arcs) == arc, closed), objective).value
            assert again is None if rise is None else math.isclose(again, result.value + rise), (arc, closed)
    return {
        "instance": case,
        "objective": objective,
        "arcs that gain": len(gains),
        "arcs that lose": len(losses),
        "seconds": round(seconds, 1),
    }


def main() -> None:
    stvopt.sensitivity(flow_cases.two_arcs(1000, risky=True), "total-risk")
    cases = [(TOWN, "total-time"), (TOWN, "makespan"), (HAZARD, "total-risk")]
    print_table("Sensitivity", [measure(*case) for case in cases if case[0] in flow_cases.available()])


if __name__ == "__main__":
    main()
