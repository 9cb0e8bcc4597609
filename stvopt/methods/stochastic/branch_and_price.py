"""The best single plan for small groups under a few random times, by branch and price.

A node's bound is the Lagrangian bound of the master's multipliers, as `BundleCheck` works it out; it does not
rest on the LP. Nodes branch on how many routes begin in a given way.
docs/mathematics/extensive-form.md has the argument.
"""

import heapq
import itertools
import math
from collections import defaultdict

from stvopt.expansion.stochastic.groups import Branch, Column, Multipliers, Part, Prefix
from stvopt.expansion.stochastic.route_space import RouteSpace
from stvopt.methods.stochastic.improve import STALL
from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.methods.stochastic.rounding import Rounding
from stvopt.models.stochastic.master import Master, standing_charges
from stvopt.models.stochastic.master_rows import Limit, Same
from stvopt.proofs.bundles import BundleCheck
from stvopt.results.proofs import CERTIFICATE
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock, OutOfTime
from stvopt.runtime.errors import SolverError
from stvopt.runtime.stops import SIZE_LIMIT, SOLVER_ERROR, TIME_LIMIT
from stvopt.solvers.exact.pricing import Pricing

_MOST_NODES, _MOST_PARTS = 2000, 400
# In the mean cost of a unit: the price of breaking a row, and the least that a new column must save.
_FIRST_PENALTY, _LAST_PENALTY, _WORTH_ADDING = 0.125, 32.0, 1e-8
# The mix is tried as a plan once in so many rounds.
_ROUNDS = 12
# A quick search looks so many steps past a group's last move in the mix.
_SPARE_STEPS = 15
_SOME = 1e-3


class BranchAndPrice:
    """``dues[group, step, arc]`` are first prices for being blocked; any that are not negative will do."""

    def __init__(self, incumbent: Incumbent, space: RouteSpace, dues: Floats, clock: Clock) -> None:
        self.incumbent, self.problem, self.clock = incumbent, space.problem, clock
        self._pricing, self._rounding, self.nodes = Pricing(space), Rounding(incumbent, space, clock), 0
        scale = self.problem.value(incumbent.bound) / self.problem.units.sum()
        parts, standing = (
            list(map(Part, range(len(self.problem.units)))),
            standing_charges(self.problem, dues),
        )
        self._master = Master(self.problem, parts, scale if scale > 0 else 1.0, standing, _FIRST_PENALTY)
        self._pricing.charge(Multipliers(standing, {}, {}))
        criterion = self.problem.objective.name if self.problem.priced else None
        self._check = BundleCheck(self.problem.instance, self.problem.deadline, criterion)
        self._open: list[tuple[float, int, tuple[Branch, ...]]] = []
        # The least bound of the nodes that are done with, and that of the node at hand.
        self._closed, self._bound = math.inf, incumbent.bound

    @property
    def details(self) -> dict[str, int]:
        return {"nodes": self.nodes, "parts": len(self._master.parts), "columns": len(self._master.columns)}

    def run(self) -> str:
        """Take the node with the least bound until none can hold a better plan; else say why it stopped."""
        try:
            self._search()
        except (OutOfTime, SolverError) as error:
            return TIME_LIMIT if isinstance(error, OutOfTime) else SOLVER_ERROR
        return SIZE_LIMIT if self.nodes == _MOST_NODES else STALL

    def _search(self) -> None:
        order = itertools.count(0, -1)
        self._open = [(self._bound, next(order), ())]
        while self._open and self.nodes < _MOST_NODES and self.incumbent.may_improve(self._open[0][0]):
            self._bound, _, branches = heapq.heappop(self._open)
            self.nodes += 1
            children = self._children(branches) if self._solve(branches) else []
            if not children:
                self._closed = min(self._closed, self._bound)
            for branch in children:
                heapq.heappush(self._open, (self._bound, next(order), (*branches, branch)))
            self._raise(self._bound if children else math.inf)

    def _raise(self, bound: float) -> None:
        self._bound = max(self._bound, bound)
        rest = self._open[0][0] if self._open else math.inf
        least = min(self._bound, rest, self._closed, self.incumbent.cost)
        # The first node starts from the incumbent's bound, which keeps its own proof.
        if least > self.incumbent.bound:
            self.incumbent.raise_bound(least, CERTIFICATE)

    def _prove(self, multipliers: Multipliers, branches: tuple[Branch, ...]) -> None:
        tolls = {part[:2]: multipliers.prefixes.get(part, {}) for part in self._master.parts}
        self._raise(
            self.problem.cost(self._check.bound(multipliers.standing, multipliers.cells, tolls, branches))
        )

    def _solve(self, branches: tuple[Branch, ...]) -> bool:
        """Generate columns until none gains; say whether the node may still hold a better plan."""
        if not self._restrict(branches):
            return False
        active, thorough, rounds = list(self._master.parts), False, itertools.count(1)
        while self.incumbent.may_improve(self._bound):
            self._master.solve(self.clock)
            if self._refine():
                if not self._restrict(branches):
                    return False
                active, thorough = list(self._master.parts), False
                continue
            master, due = self._master, next(rounds) % _ROUNDS == 0
            self._pricing.charge(master.multipliers)
            found = {part: self._price(part, branches, thorough) for part in active}
            new = master.add(column for _, column in found.values() if column)
            if thorough:
                bound = sum(part.chance * cost for part, (cost, _) in found.items()) - master.refund
                if bound > self._bound and not (new and branches and self.incumbent.may_improve(bound)):
                    self._prove(master.multipliers, branches)
            if due or not new:
                self._rounding.offer(master.mix)
            # A price that rises before the columns are in makes the duals swing, and the LP swell.
            if not new and master.strained and master.penalty < _LAST_PENALTY:
                if not branches:
                    self._prove(master.multipliers, branches)
                master.set_penalty(2 * master.penalty)
                active, thorough = list(master.parts), False
            elif new:
                active, thorough = [part for part, (_, column) in found.items() if column], False
            elif thorough:
                break
            else:
                active, thorough = list(master.parts), True
        return self.incumbent.may_improve(self._bound)

    def _price(self, part: Part, branches: tuple[Branch, ...], thorough: bool) -> tuple[float, Column | None]:
        self.clock.check()
        master, release = self._master, int(self.problem.releases[part.group])
        last = max((cell[0] for column in master.mix[part] for cell, _ in column.passages), default=release)
        limit = master.dual[part] - _WORTH_ADDING * master.scale
        return self._pricing.cheapest(
            part, branches, limit, None if thorough else last - release + _SPARE_STEPS
        )

    def _restrict(self, branches: tuple[Branch, ...]) -> bool:
        """Give every part a column that obeys the branches, or find that no plan does."""
        for part in self._master.restrict(branches):
            self.clock.check()
            if (column := self._pricing.cheapest(part, branches, math.inf)[1]) is None:
                self._prove(Multipliers(self._master.standing, {}, {}), branches)
                return False
            self._master.add([column])
        return True

    def _refine(self) -> bool:
        """Split the parts that count on the best outcome of a draw; say whether there were any."""
        old, parts = self._master, []
        for part, weights in old.mix.items():
            relied = {
                cell for column, weight in weights.items() if weight > _SOME for cell, _ in column.draws
            }
            open_draws = relied - dict(part.draws).keys()
            parts += part.split(self.problem, min(open_draws)) if open_draws else [part]
        if not len(old.parts) < len(parts) <= _MOST_PARTS:
            return False
        self._master = Master(self.problem, parts, old.scale, old.standing, old.penalty)
        kept = (
            row
            for row in old.rows
            if not isinstance(row, Limit) and (not isinstance(row, Same) or row.part in parts)
        )
        self._master.add_rows(kept)
        self._master.add(old.columns.values())
        return True

    def _children(self, branches: tuple[Branch, ...]) -> list[Branch]:
        """The two sides of the count on which the mix is most divided; none if all its routes agree."""
        above: defaultdict[tuple[int, Prefix], dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for part, weights in self._master.mix.items():
            for column, weight in weights.items():
                for prefix, units in column.counts.items():
                    for count in range(units):
                        above[part.group, prefix][count] += part.chance * weight
        best, children = 0.0, list[Branch]()
        for (group, prefix), chances in above.items():
            for count, chance in chances.items():
                sides = [
                    Branch(group, prefix, 0, count),
                    Branch(group, prefix, count + 1, int(self.problem.units[group])),
                ]
                # Short prefixes first, and of those the ones on which the most units are in doubt.
                doubt = sum(min(p, 1 - p) for p in chances.values()) * min(chance, 1 - chance) ** 0.5
                doubt *= (1 - 0.01 * abs(count + 0.5 - sum(chances.values()))) * 0.8 ** len(prefix)
                if (
                    min(chance, 1 - chance) > _SOME
                    and (not children or doubt > best)
                    and not set(sides) & set(branches)
                ):
                    best, children = doubt, sides
        return children
