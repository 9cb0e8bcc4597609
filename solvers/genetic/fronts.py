"""The geometry of a Pareto front: a row for each point, and less is better in every column."""

import numpy as np

from stvopt.runtime.arrays import Floats

_NEIGHBOURS = 10


def crowding(points: Floats) -> Floats:
    """NSGA-II's distance between each point's neighbours; infinite at the extremes."""
    room = np.zeros(len(points))
    for column in _scaled(points).T:
        order = column.argsort(kind="stable")
        room[order[1:-1]] += column[order[2:]] - column[order[:-2]]
        room[order[[0, -1]]] = np.inf
    return room


def neighbourhoods(points: Floats) -> tuple[list[float], list[list[int]]]:
    """For each point, how far it is from its two nearest others, and the positions of several nearest."""
    scaled = _scaled(points)
    distances = np.abs(scaled[:, None] - scaled).sum(axis=2)
    order = distances.argsort(axis=1, kind="stable")
    isolation = np.take_along_axis(distances, order[:, 1:3], axis=1).sum(axis=1) + 1e-9
    return isolation.tolist(), order[:, int(len(points) > 1) : _NEIGHBOURS + 1].tolist()


def thinned(points: Floats, most: int) -> list[int]:
    """The positions of ``most`` points. Those that add the least hypervolume go, but never an extreme."""
    import moocore

    scaled, kept = _scaled(points), np.arange(len(points))
    while len(kept) > most:
        # Hypervolume takes too long in many dimensions.
        rest = scaled[kept]
        worth = moocore.hv_contributions(rest, ref=1.1) if points.shape[1] <= 3 else crowding(rest)
        worth[rest.argmin(axis=0)] = np.inf
        kept = np.delete(kept, worth.argmin())
    return [int(position) for position in kept]


def _scaled(points: Floats) -> Floats:
    spans = np.ptp(points, axis=0)
    scaled: Floats = (points - points.min(axis=0)) / np.where(spans > 0, spans, 1.0)
    return scaled
