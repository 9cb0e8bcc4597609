"""Pictures of a comparison. A method has the same colour and marker in each."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from stvopt.experiments.comparison_result import Comparison, Run
from stvopt.experiments.comparison_tables import grouped
from stvopt.plots.axes import GREY, INK, SERIES, finish_chart, given_or_new, literal
from stvopt.problems.objectives import is_maximised
from stvopt.results.gaps import meets
from stvopt.runtime.errors import InputError, unknown_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURES = ("value", "seconds")
_MARKERS, _DASHES = "os^DvPX*<>h", ("-", "--", "-.", ":")
_LONGEST_NAME = 40
# Past this many inches, a picture has its scale at the top too.
_TALL = 8
LEAST_SECONDS = 1e-4


def short(name: str) -> str:
    """A label that fits. matplotlib would leave out one that starts with an underscore."""
    half = _LONGEST_NAME // 2
    name = name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"
    return literal(f" {name}" if name.startswith("_") else name)


def styles(result: Comparison) -> dict[str, dict[str, Any]]:
    if not isinstance(result, Comparison):
        raise InputError(f"cannot draw a {type(result).__name__} this way; give the result of compare.")
    if not result.runs:
        raise InputError("the comparison has no runs to draw.")
    return {
        method: {
            "color": SERIES[number % len(SERIES)],
            "marker": _MARKERS[number % len(_MARKERS)],
            "linestyle": _DASHES[(number + number // len(SERIES)) % len(_DASHES)],
            "markerfacecolor": "none",
        }
        for number, method in enumerate(grouped(result.runs, "method"))
    }


def width_of(names: Iterable[str]) -> float:
    """The inches that the longest of some labels takes."""
    return 0.08 * max(len(short(name)) for name in names)


def finish_beside(ax: "Axes", x: str, y: str) -> "Axes":
    return finish_chart(ax, x, y, loc="upper left", bbox_to_anchor=(1.01, 1), handlelength=3)


def plain_ticks(axis: Any, low: float, high: float) -> None:
    """Numbers such as 0.5, 1, 2 on a logarithmic axis, where matplotlib would write powers."""
    from matplotlib import ticker

    steps = (1.0,) if high > 300 * low else (1.0, 2.0, 5.0)
    locator = ticker.LogLocator(subs=steps) if high > 5 * low else ticker.MaxNLocator(7, steps=[1, 2, 5, 10])
    axis.set_major_locator(locator)
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:.8g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def ratios(result: Comparison, measure: str, tolerance: float) -> dict[str, list[float]]:
    """By method, its ratio to the best method on each pair of instance and seed; infinite where it failed."""
    table: dict[str, list[float]] = {method: [] for method in grouped(result.runs, "method")}
    for runs in grouped(result.runs, "instance").values():
        for rivals in grouped(runs, "seed").values():
            found = _value_ratios(rivals)
            if measure == "seconds":
                good = [run for run in rivals if found.get(run.method, math.inf) <= 1 + tolerance]
                times = {run.method: max(run.seconds, LEAST_SECONDS) for run in good}
                found = {method: seconds / min(times.values()) for method, seconds in times.items()}
            # After Ctrl-C, a problem that some methods never tried would count against them.
            if len({run.method for run in rivals}) == len(table):
                for method, column in table.items():
                    column.append(found.get(method, math.inf))
    return table


def _value_ratios(rivals: list[Run]) -> dict[str, float]:
    values = {run.method: run.value for run in rivals if run.valid and run.value is not None}
    best = (max if is_maximised(rivals[0].objective) else min)(values.values(), default=0.0)

    def ratio(value: float) -> float:
        low, high = sorted((value, best))
        return 1.0 if meets(value, best) else high / low if low > 0 else math.inf

    return {method: ratio(value) for method, value in values.items()}


def performance_profile(
    result: Comparison, measure: str = "value", *, tolerance: float = 0.01, ax: "Axes | None" = None
) -> "Axes":
    """Dolan and Moré's profile: the share of problems on which a method is within a factor of the best.

    A problem is an instance with a seed. A run with no valid plan is within no factor.

    Parameters
    ----------
    result
        What `compare` returned.
    measure
        "value" or "seconds".
    tolerance
        For seconds, a run counts only if its value is within this share of the best method's.
    ax
        The axes to draw on, by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> result = stvopt.compare("fairness-trap", ["native", "auto"])
    >>> ax = stvopt.plots.performance_profile(result, "seconds")
    """
    looks = styles(result)
    if measure not in MEASURES:
        raise unknown_name("measure", measure, MEASURES)
    if not 0 <= tolerance < math.inf:
        raise InputError(f"the tolerance is {tolerance}; give a share that is 0 or more, such as 0.01.")
    table = ratios(result, measure, tolerance)
    ax = given_or_new(ax, (6.4 + width_of(looks), max(4.2, 0.24 * len(looks))))
    most = max((ratio for column in table.values() for ratio in column if ratio < math.inf), default=1.0)
    end = most**1.08 if most > 1 else 1.1
    for method, column in table.items():
        factors = np.unique([1.0, *(ratio for ratio in column if ratio < math.inf), end])
        shares = 100 * np.searchsorted(np.sort(column), factors, side="right") / max(1, len(column))
        ax.step(factors, shares, where="post", label=short(method), markevery=[0, -1], **looks[method])
    ax.set_xscale("log")
    ax.set(xlim=(end**-0.03, end**1.03), ylim=(-3, 103))
    plain_ticks(ax.xaxis, 1, end)
    within = f"time over the fastest, of runs within {100 * tolerance:g}% of the best value"
    x = within if measure == "seconds" else "factor by which the value is worse than the best method's"
    return finish_beside(ax, x, "problems within this factor (%)")


def gaps(result: Comparison, *, ax: "Axes | None" = None) -> "Axes":
    """Each method's mean gap on each instance, with a line from its best seed to its worst.

    A method that failed with any seed is also marked at the right, under "no plan".

    Parameters
    ----------
    result
        What `compare` returned.
    ax
        The axes to draw on, by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> ax = stvopt.plots.gaps(stvopt.compare("fairness-trap", ["native", "auto"]))
    """
    looks, instances = styles(result), grouped(result.runs, "instance")
    height = 1.1 + len(instances) * (0.14 + 0.04 * len(looks))
    ax = given_or_new(
        ax, (5.6 + width_of(looks) + width_of(instances), min(60, max(2.2, height, 0.6 + 0.24 * len(looks))))
    )
    ticks = _gap_scale(ax, [100 * run.gap for run in result.runs if run.gap])
    edge = ax.get_yaxis_transform()
    for number, (method, look) in enumerate(looks.items()):
        look = look | {"linestyle": "none", "markersize": 5}
        means, failed = [], []
        for row, runs in enumerate(instances.values()):
            y, own = row + 0.8 * ((number + 0.5) / len(looks) - 0.5), [r for r in runs if r.method == method]
            if found := [100 * run.gap for run in own if run.gap is not None]:
                means.append((fmean(found), y))
                ax.plot([min(found), max(found)], [y, y], color=look["color"], linewidth=1)
            if not all(run.valid for run in own):
                failed.append(y)
        ax.plot([x for x, _ in means], [y for _, y in means], label=short(method), **look)
        ax.plot([0.95] * len(failed), failed, transform=edge, **look)
    for row in range(1, len(instances), 2):
        ax.axhspan(row - 0.5, row + 0.5, color=GREY, alpha=0.15, linewidth=0)
    ax.set_yticks(range(len(instances)), [short(name) for name in instances], fontsize="small")
    ax.set_ylim(len(instances) - 0.5, -0.5)
    scale = ax.xaxis.get_transform()
    span = scale.transform([ticks[-1]])[0]
    any_failed = not all(run.valid for run in result.runs)
    ax.set_xlim(*scale.inverted().transform([-0.04 * span, (1.2 if any_failed else 1.04) * span]))
    if any_failed:
        ax.plot([0.9, 0.9], [0, 1], transform=ax.transAxes, color=INK, linewidth=0.6)
        ax.annotate(
            "no plan", (0.95, 1), (0, 4), ax.transAxes, "offset points", ha="center", fontsize="small"
        )
    ax.tick_params(labeltop=height > _TALL, top=height > _TALL)
    finish_beside(ax, "gap to the bound (%)", "").grid(False, axis="y")
    return ax


def _gap_scale(ax: "Axes", found: list[float]) -> list[float]:
    """Make the axis logarithmic but for its first stretch, which holds 0. The result is its ticks."""
    top = math.ceil(math.log10(most := max(found, default=1.0)))
    bottom = max(top - 4, math.floor(math.log10(min(found, default=1.0))))
    steps = (1, 2, 5) if top - bottom <= 2 else (1,)
    ticks = [0.0, *(step * 10.0**power for power in range(bottom, top + 1) for step in steps)]
    ticks = ticks[: 1 + bisect_left(ticks, most)]
    ax.set_xscale("symlog", linthresh=ticks[1], linscale=0.6)
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.minorticks_off()
    return ticks
