"""Pictures of networks and results. Each draws on ``ax``, or on new matplotlib axes, and returns them."""

from stvopt.plots.charts import progress, safe_over_time
from stvopt.plots.comparisons import gaps, performance_profile
from stvopt.plots.curves import convergence
from stvopt.plots.fronts import front
from stvopt.plots.hyperpaths import hyperpath
from stvopt.plots.maps import loads, network

__all__ = [
    "convergence",
    "front",
    "gaps",
    "hyperpath",
    "loads",
    "network",
    "performance_profile",
    "progress",
    "safe_over_time",
]
