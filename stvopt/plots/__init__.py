"""Pictures of networks and results. Each draws on ``ax``, or on new matplotlib axes, and returns them."""

from stvopt.plots.charts import progress, safe_over_time
from stvopt.plots.fronts import front
from stvopt.plots.hyperpaths import hyperpath
from stvopt.plots.maps import loads, network

__all__ = ["front", "hyperpath", "loads", "network", "progress", "safe_over_time"]
