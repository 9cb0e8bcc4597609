"""Where nodes and arcs lie in a picture."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Floats

# Chances of closure are shaded against the largest, or against this, so that slight ones stay faint.
FULL_GLOW = 0.02
_PIVOTS = 50
_MOST_NODES_TO_REFINE = 400
_REFINEMENTS = 120
_POINTS_ON_A_CURVE = 13
_BEND = 0.16


def positions(instance: Instance) -> Floats:
    """The instance's coordinates. A node without any lies among its neighbours, or by distances in hops."""
    return instance._derived(_positions)


def _positions(instance: Instance) -> Floats:
    places = np.array(instance.coordinates)
    missing = ~np.isfinite(places).all(axis=1)
    if not missing.any():
        return places
    from scipy.sparse import coo_array

    count = len(places)
    links = coo_array((np.ones(len(instance.arcs)), (instance.tails, instance.heads)), shape=(count, count))
    links = (links + links.T).tocsr()
    if (~missing).sum() < 2:
        return _left_to_right(instance, _by_hops(links))
    places[missing] = places[~missing].mean(axis=0)
    degree = links.sum(axis=1)[:, None]
    moving = missing & (degree[:, 0] > 0)
    for _ in range(_REFINEMENTS):
        places[moving] = (links @ places)[moving] / degree[moving]
    # Apart, so that a dead end does not hide under its one neighbour.
    angles = 2.4 * np.arange(missing.sum())
    places[missing] += 0.3 * spacing(places) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return places


def _by_hops(links: Any) -> Floats:
    """Pivot multidimensional scaling, refined by stress majorisation where the network is small."""
    from scipy.sparse.csgraph import shortest_path

    count, rng = links.shape[0], np.random.default_rng(0)
    small = count <= _MOST_NODES_TO_REFINE
    pivots = np.arange(count) if small else rng.choice(count, _PIVOTS, replace=False)
    hops = shortest_path(links, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops**2 - (hops**2).mean(axis=0)
    left, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    places = np.zeros((count, 2))
    places[:, : min(2, count)] = left[:, :2] * np.sqrt(sizes[:2] / 2)
    places += rng.normal(scale=0.02 * (places.std() or 1), size=places.shape)
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(_REFINEMENTS if small and count > 1 else 0):
        apart = places[:, None] - places
        wanted = places + apart * (hops / np.maximum(np.hypot(apart[..., 0], apart[..., 1]), 1e-9))[..., None]
        places = (places + (weights[..., None] * wanted).sum(axis=1) / weights.sum(axis=1)[:, None]) / 2
    return places


def _left_to_right(instance: Instance, places: Floats) -> Floats:
    """Turned so that the way from the first source, or else the first node, to the first sink runs level."""
    start = instance.node_index(instance.supply[0].node) if instance.supply else 0
    x, y = places[instance.node_index(instance.sinks[0]) if instance.sinks else -1] - places[start]
    angle = np.arctan2(y, x)
    return np.asarray(places @ [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def spacing(places: Floats) -> float:
    """About the distance between neighbouring nodes."""
    return float(np.ptp(places, axis=0).max() / np.sqrt(len(places))) or 1.0


def curves(instance: Instance, arcs: Sequence[int]) -> Floats:
    """A polyline for each arc. Arcs that would cover one another bend, and a loop is a circle."""
    places = positions(instance)
    tails, heads = instance.tails[list(arcs)], instance.heads[list(arcs)]
    ends = list(zip(tails.tolist(), heads.tolist(), strict=True))
    present, seen = set(ends), Counter[tuple[int, int]]()
    ranks = np.zeros(len(ends))
    for position, pair in enumerate(ends):
        ranks[position] = seen[pair] + (0.5 if pair[::-1] in present else 0.0)
        seen[pair] += 1
    share = np.linspace(0, 1, _POINTS_ON_A_CURVE)[:, None]
    start, along = places[tails][:, None], (places[heads] - places[tails])[:, None]
    aside = along[..., ::-1] * [1, -1] * _BEND * ranks[:, None, None]
    circle = np.hstack([np.sin(2 * np.pi * share), 1 - np.cos(2 * np.pi * share)])
    loops = (0.2 * spacing(places) * ranks * (tails == heads))[:, None, None] * circle
    return np.asarray(start + share * along + 4 * share * (1 - share) * aside + loops)


def chance_closed(instance: Instance) -> Floats:
    """For each period of the capacities, the chance that not even one unit fits."""
    table = instance.capacity
    return np.add.reduceat(table.probs * (table.values < 1), table.period_ptr[:-1])
