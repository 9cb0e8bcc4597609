"""The native flows on crowds, and on ten times the crowd. Times include the expansion, check and plan."""

from collections.abc import Callable

import stvopt
from benchmarks import flow_cases
from benchmarks.flow_cases import street_grid, two_arcs
from benchmarks.harness import best_of, print_table
from stvopt import Instance


def _arahama(times: int) -> Instance:
    town = flow_cases.load(flow_cases.TOWN)
    return town.replace(
        supply=[(node, step, times * units) for node, step, units in town.supply], deadline=100 * times + 140
    )


def _measure(instance: Instance, objective: str, repeats: int) -> float:
    seconds, result = best_of(lambda: stvopt.flow(instance.replace(), objective, method="native"), repeats)
    assert result.status == "optimal", result
    return seconds


def main() -> None:
    cases: list[tuple[str, str, Callable[[int], Instance]]] = [
        ("two arcs", objective, lambda k, risky=objective == "total-risk": two_arcs(10_000 * k, risky))
        for objective in ("total-time", "makespan", "cost", "total-risk")
    ]
    cases.append(("30 x 30 streets", "total-time", lambda k: street_grid(30, 4 * k, 80 * k)))
    cases.append(("8 x 8 streets", "cost", lambda k: street_grid(8, 60 * k, 60 * k)))
    if flow_cases.TOWN in flow_cases.available():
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


if __name__ == "__main__":
    main()
