"""How the methods of a comparison improve with time."""

import math
from typing import TYPE_CHECKING

import numpy as np

from stvopt.experiments.comparison_result import Comparison, Run
from stvopt.experiments.comparison_tables import grouped
from stvopt.methods.anytime import CLAIMED
from stvopt.plots.axes import GREY, INK, given_or_new
from stvopt.plots.comparisons import LEAST_SECONDS, finish_beside, plain_ticks, short, styles, width_of
from stvopt.problems.objectives import is_maximised
from stvopt.results.result import finite
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import unknown_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _moments(run: Run) -> list[tuple[float, float]]:
    """When the run held which value. It ends on the checked value, and a failed run holds none."""
    if not run.valid or (value := finite(run.value)) is None:
        return []
    earlier = [(min(m.seconds, run.seconds), v) for m in run.history if (v := finite(m.value)) is not None]
    return [(max(seconds, LEAST_SECONDS), v) for seconds, v in (*earlier, (run.seconds, value))]


def primal_gaps(run: Run, target: float | None, times: Floats) -> Floats:
    """At each time, the value's shortfall from ``target`` over the larger of the two; 1 with no plan."""
    if target is None or not (moments := _moments(run)):
        return np.ones(len(times))
    seconds, values = np.array(moments).T
    short_by = np.maximum(0, target - values if is_maximised(run.objective) else values - target)
    shares = short_by / np.maximum(np.maximum(np.abs(values), abs(target)), math.ulp(0))
    held: Floats = np.append(1.0, shares)[np.searchsorted(seconds, times, side="right")]
    return held


def _target(runs: list[Run]) -> float | None:
    values = [run.value for run in runs if run.valid] + [runs[0].best_known]
    known = [value for value in map(finite, values) if value is not None]
    return (max if is_maximised(runs[0].objective) else min)(known, default=None)


def convergence(result: Comparison, instance: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Each method's best value over time. A method that reports no progress shows only its end.

    On one instance, each seed is a line, and a marker is its checked value. Over several, a line is the mean
    primal gap: the shortfall from the best value found or known, over the larger of the two, and 100% until
    there is a plan. The legend marks a method whose values on the way are only its own word.

    Parameters
    ----------
    result
        What `compare` returned.
    instance
        The name of the one instance to draw. The default is all.
    ax
        The axes to draw on, by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> stvopt.plots.convergence(stvopt.compare("fairness-trap", ["native", "auto"])).get_ylabel()
    'safety'
    """
    looks, instances = styles(result), grouped(result.runs, "instance")
    if instance is not None and instance not in instances:
        raise unknown_name("instance", instance, instances)
    runs = list(result.runs) if instance is None else instances[instance]
    ax = given_or_new(ax, (6.8 + width_of(looks), max(4.2, 0.24 * (len(looks) + 2))))
    times = np.unique([seconds for run in runs for seconds, _ in _moments(run)] or [1.0])
    times = np.concatenate([[times[0] / 1.5], times, [times[-1] * 1.5]])
    single = instance is not None or len(instances) == 1
    targets = {name: _target(group) for name, group in instances.items()}
    for method, own in grouped(runs, "method").items():
        claimed = any(moment.stage == CLAIMED for run in own for moment in run.history)
        failed = not any(map(_moments, own))
        label = short(method) + (" (no plan)" if failed else " (unchecked)" if claimed else "")
        look = looks[method]
        if not single:
            mean = sum(primal_gaps(run, targets[run.instance], times) for run in own) / len(own)
            ax.step(times, 100 * mean, where="post", label=label, markevery=[-1], **look)
            continue
        ax.plot([], [], label=label, **look)
        for moments in filter(None, map(_moments, own)):
            seconds, values = zip(*moments, (times[-1], moments[-1][1]), strict=True)
            ax.step(seconds, values, where="post", markevery=[-2], alpha=0.7 if own[1:] else 1, **look)
    ax.set_xscale("log")
    ax.set_xlim(times[0], times[-1] * 1.1)
    plain_ticks(ax.xaxis, times[0], times[-1])
    if not single:
        ax.set_yscale("symlog", linthresh=1, linscale=0.6)
        ax.set_yticks(ticks := [0, 1, 2, 5, 10, 20, 50, 100], list(map(str, ticks)))
        ax.set_ylim(-0.1, 120)
        return finish_beside(ax, "seconds", "mean primal gap (%)")
    for level, name, colour in ((runs[0].best_known, "best known", GREY), (runs[0].bound, "bound", INK)):
        if (level := finite(level)) is not None:
            ax.axhline(level, color=colour, linewidth=3 if colour == GREY else 0.8, label=name, zorder=1)
    ax.set_title(short(runs[0].instance), loc="left", fontsize="medium")
    return finish_beside(ax, "seconds", runs[0].objective)
