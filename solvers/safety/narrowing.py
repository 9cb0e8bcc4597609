"""Which limits of risk to try."""

from collections.abc import Callable

from stvopt.network.risk_graph import Path
from stvopt.solvers.safety.bracket import Bracket, Verdict

Attempt = Callable[[float, list[Path]], list[Path] | Verdict]
_HALVINGS = 3


def narrow(bracket: Bracket, attempt: Attempt, *, persist: bool) -> bool:
    """Try to beat the best plan at all, then halve the gap a few times. True if every limit was decided.

    Unless told to ``persist``, it stops at the first limit that stays open.
    """
    open_limits: list[float] = []
    decided = _decide(bracket, attempt, bracket.just_better)
    for _ in range(_HALVINGS):
        open_limits = [limit for limit in open_limits if bracket.floor < limit < bracket.risk]
        # Limits near the optimum are the hard ones, so go round them: above for plans, below for bounds.
        above = [(max(open_limits) + bracket.risk) / 2] if open_limits else []
        for limit in (*above, (bracket.floor + min(open_limits, default=bracket.risk)) / 2):
            if (decided or persist) and not _decide(bracket, attempt, limit):
                open_limits.append(limit)
                decided = False
    return decided


def _decide(bracket: Bracket, attempt: Attempt, limit: float) -> bool:
    if (limit := min(limit, bracket.just_better)) <= bracket.floor:
        return True
    if not isinstance(answer := attempt(limit, bracket.paths), Verdict):
        return bracket.offer(answer)
    if answer is Verdict.REFUTED:
        bracket.prove(limit)
    return answer is Verdict.REFUTED
