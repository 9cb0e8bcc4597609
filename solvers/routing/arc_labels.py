"""The labels through one arc: its mean, plus one label for each travel time, weighted by its chance.

With ``epsilon``, the ``allowance`` that the filters of an arc may lose is ``epsilon`` times its mean. Along a
trip these losses add up to ``epsilon`` times the trip's own mean, so every exact point is within a factor 1 +
epsilon of a kept one.
"""

import numpy as np

from stvopt.results.label_fronts import Front
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import kernel
from stvopt.solvers.routing import staircase
from stvopt.solvers.routing.pareto import filtered_sums

# The last filter decides how many labels are kept, so it gets most of an arc's allowance.
_EARLY_SHARE = 0.25
# More sums than this in one filter are made in batches, with a look at the clock in between.
_SUMS_AT_ONCE = 500_000


def arc_labels(
    mean: Floats,
    probs: list[float],
    fronts: list[Front],
    cover: Floats,
    allowance: Floats,
    limit: int,
    clock: Clock,
) -> Front:
    """Those that ``cover`` does not cover, with a column of ``labels`` for each travel time.

    The travel times are added one by one, with a filter after each. An answer with more than ``limit`` rows
    was cut short.
    """
    if len(mean) == 2:
        points, labels = map(np.concatenate, zip(*fronts, strict=True))
        sizes = np.array([len(front.labels) for front in fronts])
        rows = _on_staircases(mean, np.array(probs), points, sizes, cover, allowance, limit)
        if rows.shape[1]:
            return Front(rows[:, :2].copy(), labels[rows[:, 2:].astype(np.int64)])
    # A travel time not yet added counts at its ideal point, so that ``cover`` can rule out partial sums.
    ideals = [front.values[0] if len(front.labels) == 1 else front.values.min(axis=0) for front in fronts]
    values = (mean + np.dot(probs, ideals))[None]
    open_times = [time for time, front in enumerate(fronts) if len(front.labels) > 1] or [0]
    excess = {time: probs[time] * (fronts[time].values - ideals[time]) for time in open_times}
    open_times.sort(key=lambda time: -excess[time].max())
    children = np.array([[front.labels[0] for front in fronts]])
    early_slack = allowance * (_EARLY_SHARE / max(1, len(open_times) - 2))
    for position, time in enumerate(open_times, 1):
        if position == len(open_times):
            slack = allowance
        else:
            slack = early_slack if position > 1 else np.zeros_like(allowance)
        allowance = allowance - slack
        partial, added = filtered_sums(values, excess[time], cover - allowance, slack, limit + 1, clock).T
        values, children = values[partial] + excess[time][added], children[partial]
        children[:, time] = fronts[time].labels[added]
        if not 0 < len(values) <= limit:
            break
    return Front(values, children)


@kernel
def _on_staircases(
    mean: Floats, probs: Floats, points: Floats, sizes: Ints, cover: Floats, allowance: Floats, limit: int
) -> Floats:
    """`arc_labels` in one call, since most fronts of two criteria take less time than Python's steps do.

    A row holds a label's two values, then a row of ``points`` for each travel time. There are no columns if
    the sums are too many.
    """
    rows, spreads, first, count = np.empty((1, 2 + len(sizes))), np.empty(len(sizes)), 0, 0
    rows[0, 0], rows[0, 1] = mean[0], mean[1]
    for time in range(len(sizes)):
        end = first + sizes[time] - 1
        rows[0, 0] += probs[time] * points[first, 0]
        rows[0, 1] += probs[time] * points[end, 1]
        spreads[time] = probs[time] * max(
            points[end, 0] - points[first, 0], points[first, 1] - points[end, 1]
        )
        spreads[time] = spreads[time] if end > first else -1.0
        rows[0, 2 + time], first, count = first, end + 1, count + (1 if end > first else 0)
    left, slack = allowance.copy(), np.empty(2)
    for position in range(1, max(1, count) + 1):
        time = 0
        for other in range(len(sizes)):
            time = other if spreads[other] > spreads[time] else time
        spreads[time], first, size = -1.0, int(rows[0, 2 + time]), sizes[time]
        if len(rows) * size > _SUMS_AT_ONCE:
            return np.empty((0, 0))
        sums, excess, lowered = np.empty((len(rows), 2)), np.empty((size, 2)), np.empty((len(cover), 2))
        for k in range(2):
            early = allowance[k] * _EARLY_SHARE / max(1, count - 2) if position > 1 else 0.0
            slack[k] = left[k] if position >= count else early
            left[k] -= slack[k]
            for row in range(len(rows)):
                sums[row, k] = rows[row, k]
            for row in range(size):
                excess[row, k] = probs[time] * (points[first + row, k] - points[first + k * (size - 1), k])
            for row in range(len(cover)):
                lowered[row, k] = cover[row, k] - left[k]
        # The heap is over the shorter of the two.
        side = 0 if len(sums) <= size else 1
        shorter, longer = (excess, sums) if side else (sums, excess)
        pairs = staircase.sums(shorter, longer, lowered, slack, limit + 1)
        before, rows = rows, np.empty((len(pairs), rows.shape[1]))
        for row in range(len(pairs)):
            partial, added = pairs[row, side], pairs[row, 1 - side]
            for column in range(rows.shape[1]):
                rows[row, column] = before[partial, column] + (excess[added, column] if column < 2 else 0.0)
            rows[row, 2 + time] = first + added
        if not 0 < len(rows) <= limit:
            break
    return rows
