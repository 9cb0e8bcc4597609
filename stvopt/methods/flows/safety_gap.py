"""Closes the gap of the safest escape, with the searches and the threshold MILP in turn."""

from functools import cached_property, partial

from stvopt.expansion.graph import Expansion
from stvopt.expansion.risk_graph import CLEARANCE, Path, RiskGraph, checked_paths
from stvopt.proofs.safety import safety_check
from stvopt.runtime.clock import Clock, OutOfTime, start_up
from stvopt.runtime.errors import SizeLimitError
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT
from stvopt.solvers.safety.first_plan import greedy_plan
from stvopt.solvers.safety.incumbent import Floor, NoPlan, RiskIncumbent, margin
from stvopt.solvers.safety.local_search import LocalSearch, width_for
from stvopt.solvers.safety.narrowing import narrow
from stvopt.solvers.safety.refutation import Refutation, witness_of
from stvopt.solvers.safety.threshold import ThresholdSearch

# Seconds for one MILP: when it leads, and at least when it only helps a search that has stalled.
_LEADING_TURN, _HELPING_TURN = 2.0, 0.5
# HiGHS gets nowhere with a model that has more columns than this for each second of its turn.
_COLUMNS_A_SECOND = 2500
_FIRST_PATIENCE, _GREEDY_SWEEPS = 20, 60
# The search gets this many times its patience to find a witness for what the MILP has proved.
_LAST_EFFORT = 4
# The local search's fruitless moves for each dead end of the search, and its share of the time left.
_MOVES_A_DEAD_END, _LOCAL_SHARE = 25, 0.15


class Closer:
    """Tests one limit of risk after another, until incumbent and bound meet or the clock raises."""

    def __init__(self, expansion: Expansion, incumbent: RiskIncumbent, clock: Clock, seed: int) -> None:
        self._expansion, self._incumbent, self._clock, self._seed = expansion, incumbent, clock, seed
        self._graph: RiskGraph = incumbent.graph.within(incumbent.risk * CLEARANCE)
        self._hopeful, self._chained = True, 0

    @cached_property
    def _search(self) -> ThresholdSearch:
        with start_up:
            from stvopt.models.backend.incremental import IncrementalLp

        return ThresholdSearch(self._graph, IncrementalLp, self._clock, self._seed, self._incumbent.tick)

    @cached_property
    def _local(self) -> LocalSearch | None:
        width = width_for(self._graph)
        return None if width is None else LocalSearch(self._graph, width, self._incumbent, self._seed)

    def close(self, milp_leads: bool) -> None:
        """It returns with a gap only if every limit that it tries is beyond both solvers."""
        incumbent, clock, patience = self._incumbent, self._clock, _FIRST_PATIENCE
        if milp_leads:
            self._by_milp(_LEADING_TURN)
        else:
            if paths := greedy_plan(self._graph, clock, _GREEDY_SWEEPS):
                incumbent.stage = "greedy plan"
                incumbent.offer(paths)
            self._by_chains(0)
        while not incumbent.closed and self._hopeful:
            clock.check()
            incumbent.stage, began, changes = "branch and price", clock.elapsed, len(incumbent.history)
            self._hopeful = False
            if not narrow(incumbent, partial(self._ask_both, patience=patience), persist=True):
                self._by_milp(max(_HELPING_TURN, (clock.elapsed - began) / 4))
                patience *= 2
            self._hopeful |= len(incumbent.history) > changes
        if incumbent.closed and incumbent.proved.witness is None and not milp_leads:
            # With no plan left to find, the search often ends where it had stalled.
            answer = self._ask_search(incumbent.floor, incumbent.paths, _LAST_EFFORT * patience)
            if isinstance(answer, Floor):
                incumbent.stage = "branch and price"
                incumbent.prove(answer)

    def _ask_both(self, limit: float, best: list[Path], patience: int) -> list[Path] | Floor | NoPlan:
        """The branch and price, and the local search once a round, as soon as a limit stays open."""
        answer = self._ask_search(limit, best, patience)
        if answer is NoPlan.UNDECIDED and patience > self._chained:
            self._chained = patience
            self._by_chains(_MOVES_A_DEAD_END * patience)
            self._incumbent.stage = "branch and price"
        return answer

    def _ask_search(self, limit: float, best: list[Path], patience: int) -> list[Path] | Floor | NoPlan:
        answer = self._search.attempt(limit, best, patience)
        self._hopeful |= answer is NoPlan.UNDECIDED
        if not isinstance(answer, Refutation):
            return answer
        witness = witness_of(answer, self._graph, self._expansion, limit - margin(limit))
        holds = safety_check(self._expansion.instance).holds(witness, self._clock)
        return Floor(limit, witness) if holds else NoPlan.BEYOND

    def _by_chains(self, patience: int) -> None:
        if not self._incumbent.closed and self._local is not None:
            self._incumbent.stage = "local search"
            self._local.improve(patience, self._clock.part(_LOCAL_SHARE))

    def _by_milp(self, seconds: float) -> None:
        while not self._incumbent.closed:
            self._incumbent.stage = "threshold MILP"
            if not narrow(self._incumbent, lambda limit, _: self._ask_highs(limit, seconds), persist=False):
                return

    def _ask_highs(self, limit: float, seconds: float) -> list[Path] | Floor | NoPlan:
        most = int(_COLUMNS_A_SECOND * seconds)
        if len((graph := self._graph.within(limit)).edges) > most:
            return NoPlan.UNDECIDED
        with start_up:
            from stvopt.models.backend import highs, plans
            from stvopt.models.safety import threshold

        turn = Clock(min(seconds, self._clock.remaining))
        try:
            model = threshold.build(self._expansion, graph, limit, turn, most)
        except (SizeLimitError, OutOfTime):
            return NoPlan.UNDECIDED
        solution = highs.solve(model, time_limit=turn.remaining, progress=lambda _: self._incumbent.tick())
        paths = None if solution.x is None else checked_paths(self._expansion, plans.plan_from(model))
        if solution.stopped == INTERRUPTED:
            if paths is not None:
                self._incumbent.offer(paths)
            raise KeyboardInterrupt
        self._hopeful |= solution.stopped == TIME_LIMIT
        return paths or (Floor(limit, None) if solution.status == "infeasible" else NoPlan.UNDECIDED)
