"""The native flows on crowds, and on ten times the crowd. Times include the expansion, check and plan.

Name parts to run only those: ``python -m benchmarks.flow_crowds growth towns``.
"""

import dataclasses
import sys
from collections.abc import Callable

import numpy as np

import stvopt
from benchmarks import flow_cases
from benchmarks.flow_cases import CITY, HAZARD, TOWN, street_grid, two_arcs
from benchmarks.harness import best_of, isolated, print_table, timed
from stvopt import Instance


def _arahama(times: int) -> Instance:
    town = flow_cases.load(TOWN)
    return town.replace(
        supply=[(node, step, times * units) for node, step, units in town.supply], deadline=100 * times + 140
    )


def _measure(instance: Instance, objective: str, repeats: int) -> float:
    seconds, result = best_of(lambda: stvopt.flow(instance.replace(), objective, method="native"), repeats)
    assert result.status == "optimal", result
    return seconds


def growth() -> None:
    cases: list[tuple[str, str, Callable[[int], Instance]]] = [
        ("two arcs", objective, lambda k, risky=objective == "total-risk": two_arcs(10_000 * k, risky))
        for objective in ("total-time", "makespan", "cost", "total-risk")
    ]
    cases.append(("30 x 30 streets", "total-time", lambda k: street_grid(30, 4 * k, 80 * k)))
    cases.append(("8 x 8 streets", "cost", lambda k: street_grid(8, 60 * k, 60 * k)))
    if TOWN in flow_cases.available():
        cases.append(("arahama-fixed", "total-time", lambda k: _arahama(3 * k)))
    rows = []
    for name, objective, build in cases:
        few, many = build(1), build(10)
        before, after = _measure(few, objective, 3), _measure(many, objective, 1)
        row = {
            "instance": name,
            "objective": objective,
            "units": few.total_units,
            "seconds": round(before, 3),
        }
        rows.append(
            row
            | {
                "more units": many.total_units,
                "their seconds": round(after, 3),
                "ratio": round(after / before, 1),
            }
        )
    print_table("Native flows on ten times the crowd", rows)


def solve_town(case: str, objective: str, times: int) -> dict[str, object]:
    stvopt.flow(two_arcs(2000, risky=objective == "total-risk"), objective)
    town = flow_cases.load(case)
    if times > 1:
        town = town.replace(
            supply=[(node, step, times * units) for node, step, units in town.supply], deadline=600
        )
    if objective == "cost":
        factors = 0.5 + np.random.default_rng(1).random(len(town.time.values))
        town = town.replace(
            criteria={"cost": dataclasses.replace(town.time, values=town.time.values * factors)}
        )
    seconds, result = timed(lambda: stvopt.flow(town, objective, method="native"))
    assert result.status == "optimal", result
    return {"units": town.total_units, "value": result.value, "seconds": round(seconds, 1)}


def towns() -> None:
    cases = [(TOWN, "total-time", 13), (TOWN, "cost", 13), (HAZARD, "total-risk", 13)]
    cases += [(CITY, "total-time", 1), (CITY, "makespan", 1)]
    rows = []
    for case, objective, times in cases:
        if case in flow_cases.available():
            row, memory = isolated(solve_town, case, objective, times)
            rows.append({"instance": case, "objective": objective, **row, "MB": round(memory)})
    print_table("Crowded towns", rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["growth", "towns"]:
        {"growth": growth, "towns": towns}[part]()
