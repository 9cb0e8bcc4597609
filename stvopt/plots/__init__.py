"""Pictures of networks, plans and results. Each takes matplotlib axes as ``ax``, or makes them, and returns them."""

from stvopt.plots.charts import progress, safe_over_time
from stvopt.plots.maps import loads, network

__all__ = ["loads", "network", "progress", "safe_over_time"]
