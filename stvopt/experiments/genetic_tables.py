"""Tables 5.2, 5.3, 5.4 and 5.7: how near the genetic algorithms come to the optimum."""

from functools import partial

from stvopt.experiments import published
from stvopt.experiments.experiment import Experiment, Row, mean_of, uninterrupted
from stvopt.experiments.flow_tables import first_that
from stvopt.instances import families
from stvopt.methods.flow import flow
from stvopt.methods.stochastic.bound import bound
from stvopt.network.instance import Instance
from stvopt.problems.objectives import SAFETY, TOTAL_TIME
from stvopt.results.bound_result import BoundResult
from stvopt.results.gaps import meets
from stvopt.results.result import as_text
from stvopt.solvers.genetic.options import DEFAULT, DISSERTATION, PRESETS, GeneticOptions

_STEPS, _UNITS_A_RELEASE = 60, 5
_QUICK_GENERATIONS = 20
# A column headed "dissertation" would read as a published figure.
_HEADINGS = {DISSERTATION: "preset", DEFAULT: "default"}
_BOUND_SECONDS, _EXACT_SECONDS, _QUICK_BOUND_SECONDS = 60.0, 120.0, 1.0


def _by_preset(instance: Instance, objective: str, method: str, seed: int, quick: bool) -> Row:
    options = GeneticOptions(generations=_QUICK_GENERATIONS if quick else None)
    run: Row = {"instance": instance.name}
    for preset in PRESETS:
        result = flow(instance, objective, method=method, preset=preset, seed=seed, options=options)
        uninterrupted(result.stopped)
        run |= {
            preset: result.value,
            f"{preset} stopped": result.stopped,
            f"{preset} seconds": result.seconds,
        }
    return run


def _gaps(runs: list[Row], reference: str) -> Row:
    """A run that found no plan has no gap, and is counted."""
    row: Row = {}
    for preset, heading in _HEADINGS.items():
        gaps = [run[preset] / run[reference] - 1 for run in runs if run[preset] is not None]
        row[f"{heading} no plan"] = len(runs) - len(gaps) or None
        row[f"{heading} mean gap"] = sum(gaps) / len(gaps) if gaps else None
        row[f"{heading} worst gap"] = max(gaps, default=None)
    return row


def _quickest(setting: Row, seed: int, quick: bool) -> Row:
    make = partial(
        families.flow, setting["nodes"], _STEPS, releases=setting["units"] // _UNITS_A_RELEASE, outcomes=1
    )
    instance = first_that(lambda drawn: flow(drawn, TOTAL_TIME).plan is not None, make, seed)
    return _by_preset(instance, TOTAL_TIME, "ga", seed, quick) | {"optimum": flow(instance, TOTAL_TIME).value}


def _quickest_row(setting: Row, runs: list[Row]) -> Row:
    mean, worst = published.GA_GAPS[setting["nodes"], setting["units"]]
    return _gaps(runs, "optimum") | {"published mean gap": mean, "published worst gap": worst}


def _safest(setting: Row, seed: int, quick: bool) -> Row:
    make = partial(families.flow, setting["nodes"], _STEPS, releases=3)
    instance = first_that(lambda drawn: flow(drawn, SAFETY, method="native").value == 1, make, seed)
    return _by_preset(instance, SAFETY, "ga", seed, quick)


def _safest_row(setting: Row, runs: list[Row]) -> Row:
    row: Row = {}
    for preset, heading in _HEADINGS.items():
        row[f"{heading} optimal"] = sum(meets(run[preset], 1.0) for run in runs)
        row[f"{heading} worst"] = min(run[preset] or 0.0 for run in runs)
    optimal, worst = published.GA_SAFETY[setting["nodes"]]
    return row | {"published optimal of 10": optimal, "published worst": worst}


def _without_queues(instance: Instance) -> BoundResult:
    result = bound(instance, no_queue=True, time_limit=_BOUND_SECONDS)
    uninterrupted(result.stopped)
    return result


def _noisy(setting: Row, seed: int, quick: bool) -> Row:
    make = partial(families.noisy, setting["nodes"], _STEPS)
    instance = first_that(lambda drawn: _without_queues(drawn).bound is not None, make, seed)
    benchmark = _without_queues(instance)
    best = flow(
        instance, TOTAL_TIME, method="exact", time_limit=_QUICK_BOUND_SECONDS if quick else _EXACT_SECONDS
    )
    uninterrupted(best.stopped)
    optima = [[row["value"], row["frequency"]] for row in benchmark.to_records()]
    run = _by_preset(instance, TOTAL_TIME, "nga", seed, quick)
    least = min(value for value in (best.value, *map(run.get, PRESETS)) if value is not None)
    return run | {"optima": optima, "benchmark": benchmark.bound, "best": least, "bound": best.bound}


def _noisy_row(setting: Row, runs: list[Row]) -> Row:
    def listed(optima: list[tuple[float, int]]) -> str:
        return ", ".join(f"{as_text(value)} x{frequency}" for value, frequency in optima)

    return {
        "first seed's optima": listed(runs[0]["optima"]),
        "mean benchmark": mean_of(runs, "benchmark"),
        **_gaps(runs, "benchmark"),
        "optima proved": sum(meets(run["best"], run["bound"]) for run in runs),
        # The optimum lies between the best plan found and the exact method's bound.
        **{
            f"{heading} true gap, {side}": _gaps(runs, reference)[f"{heading} mean gap"]
            for heading in _HEADINGS.values()
            for side, reference in (("at least", "best"), ("at most", "bound"))
        },
        "published optima": listed(list(published.STATE_OPTIMA.items())),
        "published benchmark": published.EXPECTED_OPTIMUM,
        "published gap": published.NGA_VALUE / published.EXPECTED_OPTIMUM - 1,
    }


def _quickest_table(nodes: int, seeds: int) -> Experiment:
    settings = [{"nodes": nodes, "units": units} for units in (15, 45)]
    title = "The GA's total time above the optimum"
    return Experiment(title, settings, seeds, _quickest, _quickest_row, settings[:1])


_SIZES = [{"nodes": nodes} for nodes in published.GA_SAFETY]

EXPERIMENTS = {
    "5.2": _quickest_table(25, 5),
    "5.3": _quickest_table(100, 10),
    "5.4": Experiment("The GA's safety where the optimum is 1", _SIZES, 10, _safest, _safest_row, _SIZES[:1]),
    "5.7": Experiment(
        "The no-queue optima of 27 states, the NGA against their expectation, and its true gap",
        _SIZES[:1], 1, _noisy, _noisy_row, _SIZES[:1],
    ),
}  # fmt: skip
