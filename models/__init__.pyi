from .highs import Solution as Solution
from .highs import solve as solve
