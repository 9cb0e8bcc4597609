"""Routing from one origin. Name parts to run only those.

They are mosp, fronts, departures, on_time, fixed_path, check and clock.
"""

import csv
import itertools
import random
import statistics
import sys
import warnings
from collections.abc import Iterable
from functools import partial

import stvopt
from benchmarks.harness import DATA, best_of, isolated, print_table, timed
from stvopt import instances
from stvopt.methods.certificates import certificate_of
from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import Aim
from stvopt.runtime.clock import Clock
from stvopt.solvers.routing.certified import witness_for
from stvopt.solvers.routing.sweep import sweep

ROADS = ["time", "length"]
_ZONES = {"SiouxFalls": 24, "Anaheim": 38, "ChicagoSketch": 387}
_Trip = tuple[int, int, int]


def with_peak(name: str, seconds: int = 60) -> stvopt.Instance:
    """A two-hour peak."""
    peak, units = stvopt.Peak(7200 // seconds), stvopt.Units(step=f"{seconds}s")
    return stvopt.read(DATA / "tntp" / f"{name}_net.tntp", peak=peak, units=units)


def _trips(nodes: int, count: int, steps: tuple[int, ...] = (0, 30, 60)) -> list[_Trip]:
    rng = random.Random(0)
    return [(*rng.sample(range(1, nodes + 1), 2), rng.choice(steps)) for _ in range(count)]


def _over(instance: stvopt.Instance, trips: Iterable[_Trip], **options: object) -> tuple[dict, list]:
    results = [stvopt.route(instance, to, origin=start, step=step, **options) for start, to, step in trips]
    seconds = [result.seconds for result in results]
    row = {
        "trips": len(results),
        "finished": sum(result.stopped is None for result in results),
        "median seconds": statistics.median(seconds),
        "most seconds": max(seconds),
    }
    return row, results


def _netmaker() -> list[dict]:
    instance = stvopt.read(DATA / "mosp" / "netmaker-3.gr")
    with (DATA / "mosp" / "netmaker-3.csv").open() as file:
        queries = list(csv.DictReader(file))
    published, results = _over(instance, [(q["origin"], q["target"], 0) for q in queries], method="aps")
    assert [result.label_count for result in results] == [int(query["points"]) for query in queries]
    drawn, others = _over(instance, _trips(9999, 30, (0,)), method="aps")
    grid, (front,) = _over(stvopt.read(DATA / "mosp" / "grid-4.gr"), [(3, 19, 0)], method="aps")
    assert front.label_count == 43
    runs = {
        "netmaker-3, published": (published, results),
        "netmaker-3, drawn": (drawn, others),
        "grid-4": (grid, [front]),
    }
    return [
        {"queries": name, **row, "most points": max(result.label_count for result in found)}
        for name, (row, found) in runs.items()
    ]


def mosp() -> None:
    rows, memory = isolated(_netmaker)
    print_table(f"Multi-objective A* (target: 30 s and 2 GB each); peak memory {memory:.0f} MB", rows)


def fronts() -> None:
    rows = []
    for name, epsilon, trips in (
        ("SiouxFalls", 0.0, [(1, target, 0) for target in range(2, 25)]),
        ("SiouxFalls", 0.001, [(1, target, 30) for target in range(2, 25)]),
        *((name, 0.01, _trips(_ZONES[name], 40)) for name in ("Anaheim", "ChicagoSketch")),
    ):
        row, results = _over(with_peak(name), trips, method="aps", criteria=ROADS, epsilon=epsilon)
        rows.append(
            {"network": name, "epsilon": epsilon, **row, "most points": max(r.label_count for r in results)}
        )
    print_table("Time against length (target: 2 s with epsilon 0.01)", rows)


def departures() -> None:
    search = partial(stvopt.route, with_peak("SiouxFalls"), origin=1, method="aps", criteria=ROADS)

    def is_large(target: int, step: int) -> bool:
        try:
            search(target, step=step, max_labels=5000)
        except stvopt.SizeLimitError:
            return True
        return False

    rows = []
    for targets, run in itertools.groupby(range(120), lambda t: [n for n in range(2, 25) if is_large(n, t)]):
        steps = list(run)
        rows.append({"steps": f"{steps[0]} to {steps[-1]}", "targets past 5,000 labels": targets})
    print_table("Exact fronts on Sioux Falls from node 1, by step of departure", rows)


def _networks() -> dict[str, tuple[stvopt.Instance, int, int]]:
    """Each with a far origin and target."""
    family = {"routing(1000, 120, 5, 2)": (instances.routing(1000, 120, 5, 2), 500, 0)}
    return family | {name: (with_peak(name), 1, zones) for name, zones in _ZONES.items()}


def on_time() -> None:
    rows = []
    for name, (instance, origin, target) in _networks().items():
        aleds, result = best_of(partial(stvopt.route, instance, target))
        for by in (30 + round(1.05 * result.label(origin, 30).value), 120):
            seconds, best = best_of(partial(stvopt.route, instance, target, method="on-time", by=by))
            assert best.status == "optimal"
            chances = {
                "chance": best.label(origin, 30).chance,
                "ALEDS's": result.hyperpath(origin, 30).chance_by(by),
            }
            times = {"ms": round(1000 * seconds, 1), "ALEDS II, ms": round(1000 * aleds, 1)}
            rows.append({"network": name, "by": by, **times, "ratio": round(seconds / aleds, 1), **chances})
    print_table("on-time (target: 5 times ALEDS II)", rows)


def fixed_path() -> None:
    rows = []
    for name, (instance, _, _) in _networks().items():
        row, results = _over(instance, _trips(_ZONES.get(name, 999), 20), method="fixed-path")
        gain = max(result.gain / result.label().value for result in results)
        rows.append({"network": name, **row, "largest gain of adapting": f"{gain:.2%}"})
    print_table("fixed-path (target: 1 s)", rows)


def check() -> None:
    rows, stated = [], {"routing(1000, 120, 10, 2)": (instances.routing(1000, 120, 10, 2), 500, 0)}
    for name, (instance, origin, target) in (stated | _networks()).items():
        aim = Aim.weighted(dict.fromkeys(["time", next(iter(instance.criteria))], 0.5))
        timings = []
        for fresh in (instance.replace() for _ in range(5)):
            for _ in ("first", "later"):
                problem = RoutingProblem.of(fresh, target)
                solving, (value, choice) = timed(partial(sweep, problem, aim.mix(fresh)[None], Clock()))
                checking, _ = timed(
                    partial(witness_for, problem, aim, value[:, :, 0], choice[:, :, 0], Clock())
                )
                timings.append((solving, checking))
        row = {"network": name}
        for kind, runs in (("first", timings[::2]), ("later", timings[1::2])):
            solving, checking = map(min, zip(*runs, strict=True))
            row |= {
                f"{kind} target, ms": round(1000 * solving, 1),
                f"{kind}: check adds": f"{checking / solving:.0%}",
            }
        if name in ("SiouxFalls", "Anaheim"):
            result = stvopt.route(instance, target, origin=origin, step=0, weights=aim.weights)
            verdict = stvopt.check(instance, certificate_of(result, instance))
            assert verdict.valid
            row["rational checker, seconds"] = verdict.seconds
        rows.append(row)
    print_table("The built-in check (target: 30% of the solve)", rows)


def clock() -> None:
    rows = []
    for seconds in (300, 60, 15):
        step, instance = 1800 // seconds, with_peak("ChicagoSketch", seconds)
        rounding = stvopt.route(instance, 387).hyperpath(1, step).rounding()
        spreads = {"sd, minutes": rounding.sd, "unrounded": rounding.unrounded_sd}
        rows.append(
            {"step, s": seconds, **{name: round(sd * seconds / 60, 2) for name, sd in spreads.items()}}
            | {"step that would serve, s": rounding.step and rounding.step * seconds}
        )
    print_table("ChicagoSketch from zone 1 to 387, leaving after 30 minutes", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", stvopt.InputWarning)
    for part in (mosp, fronts, departures, on_time, fixed_path, check, clock):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
