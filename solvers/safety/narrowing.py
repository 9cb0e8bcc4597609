"""Which limits to try, and how hard."""

from stvopt.solvers.safety.bracket import Bracket
from stvopt.solvers.safety.threshold import ThresholdSearch, Verdict

_FIRST_PATIENCE = 20
_HALVINGS = 3


class Narrowing:
    """Closes a bracket in rounds. A round that leaves a limit open doubles the patience of the next."""

    def __init__(self, bracket: Bracket, search: ThresholdSearch) -> None:
        self._bracket, self._search, self._patience = bracket, search, _FIRST_PATIENCE

    def round(self) -> bool:
        """Try to beat the best plan at all, then halve the gap a few times.

        Returns whether the first try stalled on fractional units, which no branching on levels can cure.
        """
        bracket = self._bracket
        first = self._try(bracket.just_better)
        open_limits: list[float] = []
        for _ in range(_HALVINGS):
            open_limits = [limit for limit in open_limits if bracket.floor < limit < bracket.risk]
            # Limits near the optimum are the hard ones, so go round them: below for bounds, above for plans.
            below = (bracket.floor + min(open_limits, default=bracket.risk)) / 2
            above = [(max(open_limits) + bracket.risk) / 2] if open_limits else []
            open_limits += [limit for limit in (*above, below) if self._try(limit) is not None]
        if first is not None or open_limits:
            self._patience *= 2
        return first is Verdict.FRACTIONAL

    def _try(self, limit: float) -> Verdict | None:
        """The verdict if the limit stays open."""
        bracket = self._bracket
        limit = min(limit, bracket.just_better)
        if limit <= bracket.floor:
            return None
        answer = self._search.attempt(limit, bracket.paths, self._patience)
        if answer is Verdict.REFUTED:
            bracket.prove(limit)
        elif isinstance(answer, Verdict):
            return answer
        elif not bracket.offer(answer):
            return Verdict.FRACTIONAL
        return None
