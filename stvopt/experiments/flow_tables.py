"""Table 4.4, SEscape's run times, and the new table of how far SEscape falls short of the safest plan."""

import itertools
from collections.abc import Callable
from functools import partial

from stvopt.experiments import published
from stvopt.experiments.experiment import Experiment, Row, cpu_seconds, mean_of, uninterrupted
from stvopt.instances import families
from stvopt.instances.building import office
from stvopt.methods.flow import flow
from stvopt.network.instance import Instance
from stvopt.problems.objectives import SAFETY
from stvopt.results.gaps import meets, relative_gap

# Replacements for a seed lie this far apart, so that two seeds of a run never share an instance.
_SEED_STRIDE = 100_000
_PROOF_SECONDS, _QUICK_PROOF_SECONDS = 30.0, 3.0
_FAMILIES: dict[str, Callable[..., Instance]] = {
    "tiny_escape()": families.tiny_escape,
    "tiny_escape(n=8, units=6)": partial(families.tiny_escape, n=8, units=6),
    "grid_escape(4)": partial(families.grid_escape, 4),
    "grid_escape(6, rooms=6)": partial(families.grid_escape, 6, rooms=6),
    "flow(25, 60)": partial(families.flow, 25, 60),
    "flow(25, 60, units=15)": partial(families.flow, 25, 60, units=15),
    "office()": office,
}


def first_that(suits: Callable[[Instance], bool], make: Callable[..., Instance], seed: int) -> Instance:
    """The seed's instance or, if that does not suit, the first replacement that does."""
    return next(filter(suits, (make(seed=other) for other in itertools.count(seed, _SEED_STRIDE))))


def _can_escape(instance: Instance) -> bool:
    return flow(instance, SAFETY, method="native").plan is not None


def _sescape(setting: Row, seed: int, quick: bool) -> Row:
    instance = first_that(_can_escape, partial(families.flow, setting["nodes"], setting["steps"]), seed)
    # A copy has no expansion yet, so the time includes it.
    copy = instance.replace()
    seconds, _ = cpu_seconds(lambda: flow(copy, SAFETY, method="native"))
    paths = flow(instance, SAFETY, method="native", trace=True).trace or ()
    return {"instance": instance.name, "seconds": seconds, "paths": len(paths)}


def _sescape_row(setting: Row, runs: list[Row]) -> Row:
    seconds, paths = published.SESCAPE[setting["nodes"], setting["steps"]]
    ours = {"seconds": mean_of(runs, "seconds"), "paths": mean_of(runs, "paths")}
    return ours | {"published seconds": seconds, "published paths": paths}


def _shortfall(setting: Row, seed: int, quick: bool) -> Row:
    instance = first_that(_can_escape, _FAMILIES[setting["family"]], seed)
    native = flow(instance, SAFETY, method="native")
    best = flow(instance, SAFETY, seed=seed, time_limit=_QUICK_PROOF_SECONDS if quick else _PROOF_SECONDS)
    uninterrupted(best.stopped)
    return {"instance": instance.name, "SEscape": native.value, "best": best.value, "bound": best.bound}


def _shortfall_row(setting: Row, runs: list[Row]) -> Row:
    """Against the best plan found, so the shortfall of an instance that was not proved is at least this."""
    short = [gap for run in runs if (gap := relative_gap(run["SEscape"], run["best"]))]
    return {
        "optimum proved": sum(meets(run["best"], run["bound"]) for run in runs),
        "SEscape falls short": len(short),
        "then by a mean gap": sum(short) / len(short) if short else None,
        "worst gap": max(short, default=None),
    }


_SIZES = [{"nodes": nodes, "steps": steps} for nodes, steps in published.SESCAPE]
_KINDS = [{"family": name} for name in _FAMILIES]

EXPERIMENTS = {
    "4.4": Experiment(
        "SEscape's mean time and augmenting paths",
        _SIZES, 10, _sescape, _sescape_row, _SIZES[:2], 2,
    ),
    "shortfall": Experiment(
        "How often and how far SEscape's safety falls below the max-min optimum",
        _KINDS, 30, _shortfall, _shortfall_row, _KINDS[:3], 3,
    ),
}  # fmt: skip
