"""The network as a map, bare or with a plan's loads."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from stvopt.network.fields import as_whole
from stvopt.network.instance import Instance
from stvopt.plots.axes import BLUE, GREEN, GREY, INK, ORANGE, RED, given_or_new, literal, played
from stvopt.plots.layout import FULL_GLOW, chance_closed, curves, positions
from stvopt.results.plan import PlanLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED_NODES = 30
_MOST_LABELLED_ARCS = 45
_MOST_ARROWS = 150
_SHORTEST_MARKED = 0.05


def network(instance: Instance, *, step: int = 0, ax: "Axes | None" = None) -> "Axes":
    """The arcs, sources and sinks, with a glow on arcs that may be closed in ``step``.

    Parameters
    ----------
    instance
        The network to draw.
    step
        The step whose capacities are shown.
    ax
        The axes to draw on, by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> stvopt.plots.network(stvopt.read("min-cost")).figure.savefig("network.png")
    """
    ax = draw_network(instance, ax, as_whole(step, "the step"))
    return draw_ends(ax, instance, _supplies(instance), instance.sinks)


def loads(
    instance: Instance,
    plan: PlanLike,
    *,
    step: int | None = None,
    objective: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The units on each arc, in the most likely state.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    plan
        A plan, a list of routes, or a result that holds them.
    step
        The step to show. The default is the whole plan.
    objective
        Decides whether blocked units go on, queue or are lost. The default is the result's.
    ax
        The axes to draw on, by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> network = stvopt.read("min-cost")
    >>> ax = stvopt.plots.loads(network, stvopt.flow(network, "cost"), step=1)
    """
    shown = played(instance, plan, objective)
    step = None if step is None else as_whole(step, "the step")
    units = shown.on_arcs(step)
    ax = draw_network(instance, ax, shown.last_step if step is None else step)
    most = max(units.values(), default=0)
    legend = f"units {'in all' if step is None else f'in step {step}'}, up to {most:,}"
    draw_arcs(ax, instance, units, {arc: f"{count:,}" for arc, count in units.items()}, legend)
    return draw_ends(ax, instance, _supplies(instance), instance.sinks)


def _supplies(instance: Instance) -> dict[str, int]:
    units: dict[str, int] = {}
    for entry in instance.supply:
        units[entry.node] = units.get(entry.node, 0) + entry.units
    return units


def draw_network(instance: Instance, ax: "Axes | None", step: int | None) -> "Axes":
    places = positions(instance)
    width, height = np.ptp(places, axis=0) + 1e-12
    ax = given_or_new(ax, (7.5, float(np.clip(7.5 * height / width, 2.5, 7.5)) + 0.7))
    from matplotlib.collections import LineCollection

    few = len(instance.nodes) <= _MOST_NAMED_NODES
    straight = np.stack([places[instance.tails], places[instance.heads]], axis=1)
    ax.add_collection(LineCollection(list(straight), colors=GREY, linewidths=1.0 if few else 0.6, zorder=1))
    if step is not None:
        periods = [instance.capacity.period_at(arc, step) for arc in range(len(instance.arcs))]
        closed = chance_closed(instance)[periods]
        if closed.any():
            glow = np.flatnonzero(closed)
            wide, label = (
                16 if len(places) < 100 else 6,
                f"may be closed in step {step}, up to {100 * closed.max():.3g}%",
            )
            halo = LineCollection(
                list(straight[glow]), colors=RED, linewidths=wide, capstyle="round", zorder=0
            )
            halo.set_alpha((0.3 * closed[glow] / max(closed.max(), FULL_GLOW)).tolist())
            ax.add_collection(halo)
            ax.plot([], [], color=RED, alpha=0.35, linewidth=8, label=label)
    ax.scatter(
        places[:, 0],
        places[:, 1],
        s=30 if few else min(9, 2000 / len(places)),
        color=GREY,
        linewidths=0,
        zorder=3,
    )
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.07)
    ax.set_axis_off()
    return ax


def draw_arcs(
    ax: "Axes", instance: Instance, weights: Mapping[int, float], labels: Mapping[int, str], legend: str
) -> None:
    from matplotlib.collections import LineCollection

    if not weights:
        return
    lines = curves(instance, list(weights))
    widths = 0.8 + 5.2 * np.array(list(weights.values())) / max(weights.values())
    ax.add_collection(LineCollection(list(lines), colors=BLUE, linewidths=widths, capstyle="round", zorder=2))
    ax.plot([], [], color=BLUE, linewidth=4, label=legend)
    shortest = _SHORTEST_MARKED * np.ptp(positions(instance), axis=0).max()
    for arc, line, width in zip(weights, lines, widths, strict=True):
        roomy = np.ptp(line, axis=0).max() > shortest
        if roomy and len(weights) <= _MOST_ARROWS:
            arrow = {"arrowstyle": "-|>", "color": BLUE, "mutation_scale": 10 + 3.2 * width, "linewidth": 0}
            ax.annotate("", line[10], line[9], arrowprops=arrow | {"shrinkA": 0, "shrinkB": 0}, zorder=2)
        if roomy and len(weights) <= _MOST_LABELLED_ARCS:
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.9}
            ax.annotate(
                labels[arc], line[5], ha="center", va="center", size=7.5, color=INK, bbox=box, zorder=5
            )


def draw_ends(
    ax: "Axes",
    instance: Instance,
    sources: Mapping[str, int],
    sinks: Collection[str],
    names: tuple[str, str] = ("source", "sink"),
) -> "Axes":
    places = positions(instance)
    if sources:
        largest = 90 if len(sources) <= _MOST_NAMED_NODES else 45
        sizes = largest * (0.15 + 0.85 * np.array(list(sources.values())) / max(sources.values()))
        spots = places[list(map(instance.node_index, sources))]
        ax.scatter(
            spots[:, 0],
            spots[:, 1],
            s=sizes,
            color=ORANGE,
            edgecolors="white",
            lw=0.6,
            zorder=4,
            label=names[0],
        )
    if sinks:
        spots = places[list(map(instance.node_index, sinks))]
        ax.scatter(
            spots[:, 0],
            spots[:, 1],
            s=90,
            marker="s",
            color=GREEN,
            edgecolors="white",
            zorder=4,
            label=names[1],
        )
    named = instance.nodes if len(instance.nodes) <= _MOST_NAMED_NODES else list(sinks)[:_MOST_NAMED_NODES]
    _name_nodes(ax, instance, named)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False, fontsize=8.5)
    return ax


def _name_nodes(ax: "Axes", instance: Instance, nodes: Collection[str]) -> None:
    """Each name goes in the widest gap between the node's arcs."""
    from matplotlib.patheffects import withStroke

    places, outline = positions(instance), [withStroke(linewidth=2.5, foreground="white")]
    for name in nodes:
        node = instance.node_index(name)
        others = [*instance.heads[instance.tails == node], *instance.tails[instance.heads == node]] or [node]
        angles = np.sort(np.arctan2(*(places[others] - places[node]).T[::-1]))
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
        angle = angles[gaps.argmax()] + gaps.max() / 2
        offset = (13 * np.cos(angle), 13 * np.sin(angle))
        style: dict[str, Any] = {
            "ha": "center",
            "va": "center",
            "size": 9,
            "color": INK,
            "path_effects": outline,
            "zorder": 6,
        }
        ax.annotate(literal(name), places[node], offset, textcoords="offset points", **style)
