"""People safe over time, and a search's progress against its bound."""

from typing import TYPE_CHECKING

from stvopt.network.instance import Instance
from stvopt.plots.axes import GREY, INK, RED, SERIES, finish_chart, given_or_new, literal, played
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import PlanLike
from stvopt.results.result import finite
from stvopt.runtime.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def safe_over_time(
    instance: Instance,
    plan: PlanLike,
    *,
    objective: str | None = None,
    label: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The units safe by each step, in the most likely state. Call it again on the same axes to compare.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    plan
        A plan, a list of routes, or a result that holds them.
    objective
        Decides whether blocked units go on, queue or are lost. The default is the result's.
    label
        The name in the legend.
    ax
        The axes to draw on, by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> network = stvopt.read("min-cost")
    >>> ax = stvopt.plots.safe_over_time(network, stvopt.flow(network, "cost"), label="cheapest")
    """
    shown = played(instance, plan, objective)
    ax = given_or_new(ax)
    if not ax.lines:
        ax.axhline(instance.total_units, color=GREY, label=f"everyone ({instance.total_units:,})")
        if instance.deadline is not None:
            ax.axvline(instance.deadline, color=RED, linestyle=":", label="deadline")
    curve = [(0, 0), *shown.safe_by()]
    steps, safe = zip(*curve, (max(curve[-1][0], instance.deadline or 0), curve[-1][1]), strict=True)
    ax.step(steps, safe, where="post", color=_next_colour(ax), linewidth=2, label=label and literal(label))
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return finish_chart(ax, "step", "units safe", loc="best")


def progress(
    result: FlowResult, *, bound: float | None = None, label: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """A search's best value over time, against a bound.

    Parameters
    ----------
    result
        The result of a method that searches.
    bound
        A value to draw in place of the search's own bound.
    label
        The name in the legend.
    ax
        The axes to draw on, by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> stvopt.plots.progress(stvopt.flow(stvopt.read("fairness-trap"))).get_ylabel()
    'safety'
    """
    values = [(moment.seconds, moment.value) for moment in result.history if finite(moment.value) is not None]
    if not values:
        raise InputError(f"the {result.method} result has no history to draw; use a method that searches.")
    ax = given_or_new(ax)
    end, colour = max(result.seconds, values[-1][0]), _next_colour(ax)
    seconds, best = zip(*values, (end, values[-1][1]), strict=True)
    ax.step(seconds, best, where="post", color=colour, linewidth=2, label=literal(label or result.method))
    ax.plot(end, best[-1], ".", color=colour, markersize=9, zorder=3)
    if result.stderr and result.value is not None:
        fresh = "on fresh samples, with its 95% interval"
        ax.errorbar(end, result.value, 1.96 * result.stderr, fmt="o", color=colour, capsize=3, label=fresh)
    bounds = [(moment.seconds, moment.bound) for moment in result.history if finite(moment.bound) is not None]
    name = "_again" if "bound" in ax.get_legend_handles_labels()[1] else "bound"
    if bound is None and bounds:
        seconds, proved = zip(*bounds, (end, result.bound or bounds[-1][1]), strict=True)
        ax.plot(seconds, proved, color=INK, linestyle="--", drawstyle="steps-post", label=name)
    elif (level := finite(result.bound if bound is None else bound)) is not None:
        ax.axhline(level, color=INK, linestyle="--", label=name)
    return finish_chart(ax, "seconds", result.objective)


def _next_colour(ax: "Axes") -> str:
    drawn = sum(line.get_linewidth() == 2 for line in ax.lines)
    return SERIES[drawn % len(SERIES)]
