"""Pareto fronts, a heuristic's beside the exact one."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from stvopt.methods.routing.result import RouteResult
from stvopt.plots.axes import INK, SERIES, finish_chart, given_or_new, literal
from stvopt.problems.objectives import is_maximised
from stvopt.results.flow_result import FlowResult, FrontPoint
from stvopt.results.labels import Label
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError, unknown_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Points = FlowResult | RouteResult | Iterable[Mapping[str, float] | FrontPoint | Label]
_Point = tuple[Mapping[str, float], Mapping[str, float]]


def front(
    found: Points,
    *,
    exact: Points | None = None,
    x: str | None = None,
    y: str | None = None,
    label: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """A front's points in two of its objectives. A sampled value has its 95% interval.

    Parameters
    ----------
    found
        A result, or a list of labels, of front points or of mappings from objective to value.
    exact
        Another front, to draw beside it.
    x, y
        The two objectives, by default the first two.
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
    >>> found = stvopt.route(stvopt.read("three-node"), origin=1, step=0, method="aps")
    >>> stvopt.plots.front(found).get_xlabel()
    'time (less is better)'
    """
    points = _listed(found)
    names = list(points[0][0])
    if len(names) < 2:
        raise InputError("a front needs two objectives; solve for several, as with aps or --combine pareto.")
    x = next(name for name in names if name != y) if x is None else x
    y = next(name for name in names if name != x) if y is None else y
    across, up, errors_across, errors_up = _columns(points, x, y)
    best = None if exact is None else _listed(exact)
    steps = None if best is None else _columns(best, x, y)[:2]
    ax = given_or_new(ax)
    if best is not None and steps is not None:
        ax.plot(
            *steps,
            "s",
            color=INK,
            markerfacecolor="none",
            markersize=11 if len(best) < 40 else 5,
            label="exact",
        )
        if len(best[0][0]) == 2:
            # The edge of what the exact points dominate.
            ax.step(*steps, where="pre" if is_maximised(x) else "post", color=INK, linewidth=0.7, alpha=0.5)
    sampled = errors_across.any() or errors_up.any()
    yerr, xerr = (1.96 * errors_up, 1.96 * errors_across) if sampled else (None, None)
    name = label or (found.method if isinstance(found, FlowResult | RouteResult) else "found")
    colour, size = SERIES[len(ax.containers) % len(SERIES)], 6 if len(points) < 40 else 3
    ax.errorbar(
        across, up, yerr, xerr, fmt="o", color=colour, markersize=size, elinewidth=0.8, label=literal(name)
    )
    return finish_chart(ax, *(f"{n} ({'more' if is_maximised(n) else 'less'} is better)" for n in (x, y)))


def _listed(points: Points) -> list[_Point]:
    if isinstance(points, FlowResult):
        single = (
            [FrontPoint(points.values, points.plan, points.stderrs or {})]
            if points.values and points.plan
            else []
        )
        points = points.front or single
    elif isinstance(points, RouteResult):
        points = points.labels()
    listed = [
        (
            point if isinstance(point, Mapping) else point.values,
            point.stderrs if isinstance(point, FrontPoint) else {},
        )
        for point in points
    ]
    if not listed:
        raise InputError(
            "there is no front to draw; solve for several objectives, as with aps or --combine pareto."
        )
    return listed


def _columns(points: list[_Point], x: str, y: str) -> Floats:
    for values, _ in points:
        for name in (x, y):
            if name not in values:
                raise unknown_name("objective", name, values)
    return np.array(sorted((v[x], v[y], errors.get(x, 0.0), errors.get(y, 0.0)) for v, errors in points)).T
