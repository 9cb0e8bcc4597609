"""The least weighted sum of some points, as a function of the weights.

It is concave and piecewise linear, and lies above the least weighted sum of all policies, which is concave
too. Where the two agree at its vertices they agree everywhere, and the points then hold every corner of the
front's convex hull (Ehrgott, Löhne and Shao's dual variant of Benson's method). The vertices are the extreme
rays of the cone {(w, z): w >= 0, z <= w . y for each point y}, kept by the double description method in whole
numbers, so that no tie or scale can upset them.
"""

import math
from collections import Counter, defaultdict, deque
from fractions import Fraction
from operator import mul

import numpy as np

from stvopt.results.gaps import TOLERANCE
from stvopt.runtime.arrays import Floats
from stvopt.solvers.routing.pareto import non_dominated

Ray = tuple[int, ...]
# A point that beats the others by less than this share lies on an edge, up to rounding.
_NOISE = 1e-13


class Envelope:
    """Constraint k is w[k] >= 0 for each of ``width`` criteria; the later ones are the points in turn."""

    def __init__(self, first: Floats) -> None:
        self.points, self._width = [first], len(first)
        self._tight: dict[Ray, frozenset[int]] = {}
        self._on: defaultdict[int, set[Ray]] = defaultdict(set)
        self._untried: deque[Ray] = deque()
        row, axes = _whole(first), frozenset(range(self._width))
        self._enter((0,) * self._width + (-1,), axes)
        for axis in axes:
            weights = tuple(-row[-1] if other == axis else 0 for other in range(self._width))
            self._enter((*weights, row[axis]), axes - {axis} | {self._width})

    def untried(self) -> Ray | None:
        """The next vertex to try, the oldest first. Those of single criteria are left to the caller."""
        while self._untried and self._untried[0] not in self._tight:
            self._untried.popleft()
        return self._untried[0] if self._untried else None

    def of_criterion(self, criterion: int) -> Ray:
        return next(ray for ray in self._tight if ray[criterion] and ray[:-1].count(0) == self._width - 1)

    def offer(self, vertex: Ray, point: Floats, epsilon: float) -> bool:
        """Take the best point for a vertex's weights. Returns whether it gains enough to be added."""
        if self.untried() == vertex:
            self._untried.popleft()
        if weights_of(vertex) @ point * (1 + epsilon) * (1 + TOLERANCE) >= vertex[-1] / max(vertex[:-1]):
            return False
        row, number = _whole(point), self._width + len(self.points)
        self.points.append(point)
        room, cut, fresh = {vertex: sum(map(mul, row, vertex))}, [vertex], []
        # The vertices that the point cuts off are joined by edges, so a search from this one finds them all.
        for ray in cut:
            for other in self._neighbours(ray):
                if other not in room:
                    room[other] = sum(map(mul, row, other))
                    cut += [other] if room[other] < 0 else []
                if room[other] > 0:
                    between = [room[other] * a - room[ray] * b for a, b in zip(ray, other, strict=True)]
                    fresh.append((between, self._tight[ray] & self._tight[other] | {number}))
        for ray in cut:
            for constraint in self._tight.pop(ray):
                self._on[constraint].remove(ray)
        for ray in (ray for ray, left in room.items() if left == 0):
            self._tight[ray] |= {number}
            self._on[number].add(ray)
        for between, tight in fresh:
            divisor = math.gcd(*between)
            self._enter(tuple(entry // divisor for entry in between), tight)
        return True

    def _enter(self, ray: Ray, tight: frozenset[int]) -> None:
        self._tight[ray] = tight
        for constraint in tight:
            self._on[constraint].add(ray)
        if ray[:-1].count(0) < self._width - 1:
            self._untried.append(ray)

    def _neighbours(self, ray: Ray) -> list[Ray]:
        """Two rays share an edge if no third lies on all the constraints that both do."""
        tight = self._tight[ray]
        shared = Counter(other for constraint in tight for other in self._on[constraint] if other != ray)
        common = {other: tight & self._tight[other] for other, n in shared.items() if n >= self._width - 1}
        return [ray for ray, own in common.items() if sum(own <= theirs for theirs in common.values()) == 1]

    def facets(self) -> Floats:
        return np.array([weights_of(ray) for ray in self._tight if any(ray[:-1])])

    def undominated(self) -> list[int]:
        """What can be said of the points if the search for vertices was cut short."""
        return list(map(int, non_dominated(np.array(self.points))))

    def corners(self) -> list[int]:
        """The points that are better than all others for the weights in the middle of their own region."""
        points, kept = np.array(self.points), np.ones(len(self.points), np.bool_)
        smallest = np.where(points > 0, points, np.inf).min(axis=0)
        smallest[np.isinf(smallest)] = 1
        for number, point in enumerate(points):
            kept[number] = False
            if region := [weights_of(ray) for ray in self._on[self._width + number]]:
                sizes = np.array(region) @ np.maximum(point, smallest)
                sums = points @ (np.array(region) / sizes[:, None]).sum(axis=0)
                kept[number] = sums[number] * (1 + _NOISE) < sums[kept].min(initial=np.inf)
        return np.flatnonzero(kept).tolist()


def weights_of(vertex: Ray) -> Floats:
    largest = max(vertex[:-1])
    return np.array([weight / largest for weight in vertex[:-1]])


def _whole(point: Floats) -> Ray:
    """The constraint w . y - z >= 0, scaled to whole numbers."""
    exact = [Fraction(value) for value in point.tolist()]
    scale = max(value.denominator for value in exact)
    return (*(int(value * scale) for value in exact), -scale)
