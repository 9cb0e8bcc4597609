"""The report's map: an SVG of the whole plan, and the data that its script needs to show one step."""

from html import escape
from typing import Any

import numpy as np

from stvopt.evaluation.plans.playback import Playback
from stvopt.plots.layout import FULL_GLOW, chance_closed, curves, positions
from stvopt.runtime.arrays import Floats, owners

_WIDTH, _TALLEST, _MARGIN = 1000, 680, 45
_MOST_NAMED_NODES = 60
_SHADES = 8


def draw(shown: Playback) -> tuple[str, dict[str, Any]]:
    instance, places = shown.cells.instance, positions(shown.cells.instance)
    totals = shown.on_arcs()
    lines = curves(instance, list(totals))
    corners = np.vstack([places, *lines])
    low, size = corners.min(axis=0), np.maximum(np.ptp(corners, axis=0), 1e-12)
    scale = min((_WIDTH - 2 * _MARGIN) / size[0], (_TALLEST - 2 * _MARGIN) / size[1])
    height = size[1] * scale + 2 * _MARGIN

    def on_page(points: Floats) -> Floats:
        return np.asarray([_WIDTH / 2, height / 2] + (points - low - size / 2) * [scale, -scale]).round(1)

    spots = on_page(places)
    streets = np.stack([spots[instance.tails], spots[instance.heads]], axis=1)
    hazards, most_closed = _hazards(shown)
    nodes = {*map(instance.node_index, (*instance.sinks, *(entry.node for entry in instance.supply)))}
    nodes |= {span.place for span in (*shown.waits, *shown.arrivals)}
    small, most = len(spots) <= _MOST_NAMED_NODES, max(totals.values(), default=0)
    parts = [
        f'<svg id="map" class="{"small" if small else "large"}" viewBox="0 0 {_WIDTH} {height:.0f}" '
        'role="img" aria-label="The network, with the units on each arc"><g class="hazards">',
        *(f'<path id="hazard{arc}" d="{_path(streets[arc])}"/>' for arc in hazards),
        f'</g><path class="streets" d="{"".join(map(_path, streets))}"/><g class="loads">',
        *(
            f'<path id="arc{arc}" d="{_path(line)}" stroke-width="{1 + 9 * units / most:.1f}">'
            f"<title>arc {escape(instance.arcs[arc])}: {units:,} units in all</title></path>"
            for (arc, units), line in zip(totals.items(), on_page(lines), strict=True)
        ),
        '</g><path id="chosen"/><g id="walkers"></g>',
    ]
    for node in range(len(spots)) if small else sorted(nodes, key=lambda node: instance.is_sink[node]):
        (x, y), name, sink = spots[node], escape(instance.nodes[node]), instance.is_sink[node]
        shape = '<rect x="-9" y="-9" width="18" height="18" rx="3"/>' if sink else '<circle r="3"/>'
        label = f'<text class="name" y="24">{"" if small else "exit "}{name}</text>' if small or sink else ""
        parts.append(
            f'<g id="node{node}" class="{"sink" if sink else "node"}" transform="translate({x} {y})">'
            f'<title>node {name}</title>{shape}{label}<text class="count" y="-14"></text></g>'
        )
    data = {
        "last": shown.last_step,
        "everyone": instance.total_units,
        "deadline": instance.deadline,
        "supply": [(instance.node_index(node), step, units) for node, step, units in instance.supply],
        "passages": shown.passages,
        "waits": shown.waits,
        "arrivals": shown.arrivals,
        "hazards": hazards,
        "mostClosed": most_closed,
        "shades": _SHADES,
    }
    return "".join([*parts, "</svg>"]), data


def _hazards(shown: Playback) -> tuple[dict[int, list[tuple[int, int]]], float]:
    """For each arc that may close, (step, shade) wherever its shade changes; and the largest chance."""
    table = shown.cells.instance.capacity
    closed = chance_closed(shown.cells.instance) * (table.starts <= shown.last_step)
    shades = np.round(_SHADES * closed / max(closed.max(), FULL_GLOW)).astype(np.int64)
    changes = (shades != np.where(table.starts == 0, 0, np.roll(shades, 1))) & (
        table.starts <= shown.last_step
    )
    hazards: dict[int, list[tuple[int, int]]] = {}
    columns = owners(table.arc_ptr)[changes], table.starts[changes], shades[changes]
    for arc, step, shade in zip(*(column.tolist() for column in columns), strict=True):
        hazards.setdefault(arc, []).append((step, shade))
    return hazards, float(closed.max())


def _path(points: Floats) -> str:
    return "M" + "L".join(f"{x:g} {y:g}" for x, y in points.tolist())
