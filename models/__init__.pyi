from .highs import Solution as Solution
from .highs import solve as solve
from .plans import plan_from as plan_from
