"""Discrete distributions, as `Builder` takes them, from samples and from scipy.stats."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stvopt.network.fields import as_whole, shown
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError

CONTINUOUS_POINTS = 10
_TAIL = 1e-12
_LARGEST_SUPPORT = 1_000_000
_NEGLIGIBLE = 1e-3


def from_samples(samples: ArrayLike, *, points: int | None = None, whole: bool = False) -> dict[float, float]:
    """A distribution with the samples' frequencies, and their mean whatever the options.

    Parameters
    ----------
    samples
        Finite numbers, 0 or more.
    points
        With more distinct values than this, the sorted samples are cut into that many equally likely slices,
        each replaced by its mean.
    whole
        Split each value between its two whole neighbours.

    Returns
    -------
    dict[float, float]
        ``{value: probability}``, as `Builder` takes it.

    Examples
    --------
    >>> stvopt.from_samples([2, 2, 2, 5])
    {2.0: 0.75, 5.0: 0.25}
    """
    try:
        drawn = np.asarray(samples if hasattr(samples, "__len__") else list(samples), dtype=np.float64)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f"the samples are {shown(samples)}; give a list of numbers.") from None
    if drawn.ndim != 1 or not len(drawn):
        raise InputError(f"the samples have the shape {drawn.shape}; give a flat list of one number or more.")
    if (bad := ~(np.isfinite(drawn) & (drawn >= 0))).any():
        raise InputError(
            f"sample {bad.argmax() + 1} is {drawn[bad.argmax()]:g}; give finite numbers, 0 or more."
        )
    values, counts = np.unique(drawn, return_counts=True)
    return _mapping(*_at_most(points, values, counts / len(drawn)), whole)


def from_scipy(distribution: Any, *, points: int | None = None, whole: bool = False) -> dict[float, float]:
    """A discrete distribution with the mean of one of scipy.stats.

    Parameters
    ----------
    distribution
        One with all its parameters given, such as ``stats.gamma(3)``.
    points
        A continuous distribution is cut into this many (10) equally likely slices, each replaced by its mean.
        A discrete one keeps its values unless there are more than ``points``.
    whole
        Split each value between its two whole neighbours.

    Returns
    -------
    dict[float, float]
        ``{value: probability}``, as `Builder` takes it.

    Examples
    --------
    >>> from scipy import stats
    >>> [round(value, 3) for value in stvopt.from_scipy(stats.uniform(0, 4), points=2)]
    [1.0, 3.0]
    """
    quantile = getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)
    try:
        mean = float(distribution.mean()) if quantile else None
    except TypeError:
        mean = None
    if quantile is None or mean is None:
        raise InputError(
            f"{shown(distribution)} is not one scipy.stats distribution with all its parameters given."
        )
    if not math.isfinite(mean):
        raise InputError(f"the distribution's mean is {mean}; check its parameters, or truncate it.")
    if _is_discrete(distribution, quantile):
        values, probs = _at_most(points, *_support(distribution, quantile))
    else:
        values = _slice_means(
            quantile, mean, CONTINUOUS_POINTS if points is None else as_whole(points, "points", 1)
        )
        probs = np.full(len(values), 1 / len(values))
    if (negative := float(distribution.cdf(-1e-300))) > _NEGLIGIBLE or values[0] < 0:
        raise InputError(f"the distribution is negative with probability {negative:.3g}; truncate it at 0.")
    return _mapping(values, probs, whole)


def _is_discrete(distribution: Any, quantile: Callable[..., Any]) -> bool:
    return hasattr(distribution, "pmf") and bool(distribution.pmf(quantile(0.5)) > 0)


def _support(distribution: Any, quantile: Callable[..., Any]) -> tuple[Floats, Floats]:
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):
        return family.xk + (distribution.support()[0] - family.xk[0]) * 1.0, family.pk * 1.0
    low, high = float(quantile(_TAIL)), float(quantile(1 - _TAIL))
    if not high - low < _LARGEST_SUPPORT:
        raise InputError(f"the distribution has over {_LARGEST_SUPPORT:,} values; use a continuous one.")
    values = np.arange(low, high + 0.5)
    probs = distribution.pmf(values)
    return values, probs / probs.sum()


def _slice_means(quantile: Callable[..., Any], mean: float, points: int) -> Floats:
    from scipy.integrate import IntegrationWarning, quad

    with warnings.catch_warnings(action="ignore", category=IntegrationWarning):
        means = [points * quad(quantile, low, high)[0] for low, high in pairwise(np.arange(points) / points)]
    # The last slice may be unbounded; what the others leave of the mean gives it exactly.
    return np.array([*means, points * mean - sum(means)])


def _at_most(points: int | None, values: Floats, probs: Floats) -> tuple[Floats, Floats]:
    if points is None or len(values) <= (points := as_whole(points, "points", 1)):
        return values, probs
    cuts = np.interp(
        np.linspace(0, 1, points + 1), np.r_[0, probs.cumsum()], np.r_[0, (values * probs).cumsum()]
    )
    # Twelve digits, so that slices inside one value give that value and merge.
    return np.array([float(f"{mean:.12g}") for mean in np.diff(cuts) * points]), np.full(points, 1 / points)


def _mapping(values: Floats, probs: Floats, whole: bool) -> dict[float, float]:
    merged: defaultdict[float, float] = defaultdict(float)
    for value, prob in zip(values.tolist(), probs.tolist(), strict=True):
        above = value % 1 if whole else 0.0
        for outcome, share in ((value - above, 1 - above), (value - above + 1, above)):
            if share * prob > 0:
                merged[outcome] += share * prob
    return dict(sorted(merged.items()))
