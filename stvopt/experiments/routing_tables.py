"""Tables 2.5, 2.6, 2.7 and 3.2: the run times of the routing algorithms."""

import statistics
from collections.abc import Callable
from functools import partial

import numpy as np

from stvopt.experiments import published
from stvopt.experiments.experiment import Experiment, Row, cpu_seconds, mean_of, uninterrupted
from stvopt.instances.families import routing
from stvopt.methods.routing.route import route
from stvopt.network.instance import Instance
from stvopt.runtime.errors import SizeLimitError

_TARGETS, _QUICK_TARGETS = 30, 3
Solver = Callable[[Instance, str], object]


def _network(setting: Row, seed: int) -> Instance:
    return routing(setting["nodes"], setting["steps"], setting["outcomes"], setting["criteria"], seed)


def _aps(setting: Row, seed: int, quick: bool) -> Row:
    instance = _network(setting, seed)
    route(_network(setting | {"nodes": 6, "steps": 4}, 0), method="aps")
    try:
        seconds, result = cpu_seconds(lambda: route(instance, method="aps"))
    except SizeLimitError:
        return {"seconds": None, "labels": None}
    uninterrupted(result.stopped)
    return {"seconds": seconds, "labels": result.label_count}


def _aps_row(setting: Row, runs: list[Row]) -> Row:
    times = [run["seconds"] for run in runs if run["seconds"] is not None]
    return {
        "over the label limit": len(runs) - len(times),
        "mean labels": mean_of(runs, "labels") and round(mean_of(runs, "labels") or 0),
        "median seconds": statistics.median(times) if times else None,
        "mean seconds": mean_of(runs, "seconds"),
        "published seconds": published.APS[setting["steps"], setting["outcomes"], setting["criteria"]],
    }


def _weighted(method: str, instance: Instance, target: str) -> None:
    route(instance, target, method=method, weights=dict.fromkeys(["time", *instance.criteria], 1.0))


def _apps(instance: Instance, target: str) -> None:
    route(instance, target, method="apps")


def _elb_for_each(instance: Instance, target: str) -> None:
    for name in ("time", *instance.criteria):
        route(instance, target, method="elb", criteria=[name])


_SOLVERS: dict[str, Solver] = {
    "ALEDS I": partial(_weighted, "aleds1"),
    "ALEDS II": partial(_weighted, "aleds2"),
    "APPS": _apps,
    "ELB": _elb_for_each,
}


def _per_target(names: tuple[str, ...], setting: Row, seed: int, quick: bool) -> Row:
    """Mean milliseconds over random targets, after one run that prepares the network's arrays."""
    instance, count = _network(setting, seed), _QUICK_TARGETS if quick else _TARGETS
    first, *targets = np.random.default_rng(seed).choice(instance.nodes, count + 1, replace=False).tolist()
    run = {}
    for name in names:
        _SOLVERS[name](instance, first)
        seconds = sum(cpu_seconds(partial(_SOLVERS[name], instance, target))[0] for target in targets)
        run[name] = 1000 * seconds / count
    return run


def _beside(runs: list[Row], figures: dict[str, float | None]) -> Row:
    ours = {f"{name} ms": round(mean_of(runs, name) or 0, 2) for name in figures}
    return ours | {
        f"published {name} ms": seconds and round(1000 * seconds) for name, seconds in figures.items()
    }


def _aleds_pair_row(setting: Row, runs: list[Row]) -> Row:
    one, two = published.ALEDS_PAIRS[setting["nodes"], setting["steps"], setting["criteria"]]
    return _beside(runs, {"ALEDS I": one, "ALEDS II": two})


def _aleds_row(setting: Row, runs: list[Row]) -> Row:
    by_steps = published.ALEDS_II[setting["criteria"], setting["nodes"], setting["outcomes"]]
    return _beside(runs, {"ALEDS II": by_steps[published.ALEDS_STEPS.index(setting["steps"])]})


def _apps_row(setting: Row, runs: list[Row]) -> Row:
    together, apart = published.APPS_PAIRS[setting["nodes"], setting["criteria"]]
    return _beside(runs, {"APPS": together, "ELB": apart})


def _setting(nodes: int, steps: int, outcomes: int, criteria: int) -> Row:
    return {"nodes": nodes, "steps": steps, "outcomes": outcomes, "criteria": criteria}


_APS = [_setting(25, *key) for key in published.APS]
_PAIRS = [_setting(nodes, steps, 5, criteria) for nodes, steps, criteria in published.ALEDS_PAIRS]
_GRID = [_setting(n, steps, p, r) for r, n, p in published.ALEDS_II for steps in published.ALEDS_STEPS]
_APPS = [_setting(nodes, 120, 5, criteria) for nodes, criteria in published.APPS_PAIRS]

EXPERIMENTS = {
    "2.5": Experiment("APS run times, a network for each seed", _APS, 30, _aps, _aps_row, _APS[:1], 3),
    "2.6": Experiment(
        "ALEDS I and II, mean time for a target",
        _PAIRS, 1, partial(_per_target, ("ALEDS I", "ALEDS II")), _aleds_pair_row, _PAIRS[:2],
    ),
    "2.7": Experiment(
        "ALEDS II, mean time for a target; a blank published cell ran out of memory",
        _GRID, 1, partial(_per_target, ("ALEDS II",)), _aleds_row, _GRID[:4],
    ),
    "3.2": Experiment(
        "APPS against ELB once for each criterion, mean time for a target",
        _APPS, 1, partial(_per_target, ("APPS", "ELB")), _apps_row, _APPS[:3],
    ),
}  # fmt: skip
