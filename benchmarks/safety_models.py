"""HiGHS on each formulation of ``safety_model``, from SEscape's plan, on ten 6x6 floors."""

import math
from statistics import median
from typing import Any

import stvopt
from benchmarks.harness import print_table, timed
from stvopt import instances, models

_SECONDS = 5


def measure(formulation: str, seed: int) -> tuple[float, bool, int]:
    instance = instances.grid_escape(6, seed, rooms=6)
    start, best = stvopt.flow(instance, method="native").plan, stvopt.flow(instance).value
    building, model = timed(lambda: models.safety_model(instance, start, formulation=formulation))
    solving, solution = timed(lambda: models.solve(model, time_limit=max(0, _SECONDS - building)))
    proved = solution.status == "optimal"
    assert not proved or math.isclose(math.exp(-solution.value), best, rel_tol=1e-6), (solution, best)
    return building + solving, proved, model.nvariables()


def summary(formulation: str) -> dict[str, Any]:
    seconds, proved, columns = zip(*(measure(formulation, seed) for seed in range(10)), strict=True)
    return {
        "formulation": formulation,
        f"proved in {_SECONDS} s": f"{sum(proved)} of {len(proved)}",
        "median s": f"{median(seconds):.2f}",
        "median columns": round(median(columns)),
        "most columns": max(columns),
    }


def main() -> None:
    print_table("safety_model on grid_escape(6, rooms=6)", [summary("routes"), summary("units")])


if __name__ == "__main__":
    main()
