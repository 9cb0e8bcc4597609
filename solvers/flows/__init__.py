"""Native flows over time, for fixed travel times: SEscape, MPP, and least time, makespan and cost."""

from stvopt.solvers.flows.mpp import max_probability_path
from stvopt.solvers.flows.solve import least_cost, least_makespan, least_total_time, sescape

__all__ = ["least_cost", "least_makespan", "least_total_time", "max_probability_path", "sescape"]
