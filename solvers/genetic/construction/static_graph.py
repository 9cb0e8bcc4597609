"""Routes that ignore the clock. Under random times even one that is late in the likeliest state is valid."""

from itertools import pairwise
from random import Random

from stvopt.solvers.genetic.construction.layout import NO_WAY, Layout
from stvopt.solvers.genetic.genes import parts_of, route_of


class StaticGraph:
    """The arcs out of each place that lead to a sink at all, and the fewest arcs to one."""

    def __init__(self, layout: Layout) -> None:
        self.heads: list[int] = layout.heads.tolist()
        self.origins: list[int] = layout.origins.tolist()
        self.hops: list[int] = layout.hops.tolist()
        arcs = layout.out_arcs.tolist()
        self.exits = [
            [arc for arc in arcs[first:end] if self.hops[self.heads[arc]] != NO_WAY]
            for first, end in pairwise(layout.out_ptr.tolist())
        ]

    def stroll(self, entry: int, rng: Random) -> bytes:
        """A route of the fewest arcs."""
        return route_of(entry, self._onward(self.origins[entry], rng, 0.0))

    def detour(self, route: bytes, rng: Random) -> bytes:
        """The start of a route, then a random arc, and back onto the route as soon as they meet."""
        entry, arcs, holds = parts_of(route)
        if not arcs:
            return route
        cut = rng.randrange(len(arcs))
        turn = rng.choice(self.exits[self.heads[arcs[cut - 1]] if cut else self.origins[entry]])
        fresh = [turn, *self._onward(self.heads[turn], rng, 0.3)]
        rejoins = {self.heads[arc]: leg + 1 for leg, arc in enumerate(arcs) if leg >= cut - 1}
        length, resume = next(
            (
                (leg + 1, rejoins[self.heads[arc]])
                for leg, arc in enumerate(fresh)
                if self.heads[arc] in rejoins
            ),
            (len(fresh), len(arcs)),
        )
        new_arcs = arcs[:cut] + fresh[:length] + arcs[resume:]
        return route_of(entry, new_arcs, holds[: cut + 1] + [0] * (len(new_arcs) - cut - 1))

    def _onward(self, place: int, rng: Random, stray: float) -> list[int]:
        """The fewest arcs to a sink, but for a random one with the chance ``stray``, which fades."""
        arcs = []
        while hops := self.hops[place]:
            choices = self.exits[place]
            if rng.random() >= stray:
                choices = [arc for arc in choices if self.hops[self.heads[arc]] < hops]
            arcs.append(rng.choice(choices))
            place, stray = self.heads[arcs[-1]], 0.8 * stray
        return arcs
