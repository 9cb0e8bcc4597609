"""Binary tournaments with elitism (section 5.2.2)."""

from collections.abc import Sequence
from random import Random

from stvopt.solvers.genetic.goals import Score


def tournaments(keys: Sequence[Score], places: int, elite: int, rng: Random) -> list[int]:
    """The positions of the survivors, the ``elite`` of least key first. No winner competes again."""
    pool = sorted(range(len(keys)), key=keys.__getitem__)
    if len(pool) <= places:
        return pool
    winners, pool = pool[:elite], pool[elite:]
    while len(winners) < places:
        first, second = int(rng.random() * len(pool)), int(rng.random() * (len(pool) - 1))
        second += second >= first
        # The pair's order is random, and so is the winner of a tie.
        winners.append(pool.pop(first if keys[pool[first]] <= keys[pool[second]] else second))
    return winners
