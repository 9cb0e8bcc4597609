"""The labels through one arc: its mean, plus one label for each travel time, weighted by its chance.

With ``epsilon``, the ``allowance`` that the filters of an arc may lose is ``epsilon`` times its mean. Along a
trip these losses add up to ``epsilon`` times the trip's own mean, so every exact point is within a factor 1 +
epsilon of a kept one.
"""

import numpy as np

from stvopt.results.label_fronts import Front
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.solvers.routing.pareto import filtered_sums

# The last filter decides how many labels are kept, so it gets most of an arc's allowance.
_EARLY_SHARE = 0.25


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
