"""Which limits of risk to try."""

from collections.abc import Callable

from stvopt.expansion.risk_graph import Path
from stvopt.solvers.safety.incumbent import Floor, NoPlan, RiskIncumbent

Attempt = Callable[[float, list[Path]], list[Path] | Floor | NoPlan]
# Halvings of the gap: at least, and at most while they go on raising the bound under a limit that stays open.
_HALVINGS, _MOST_HALVINGS = 3, 8


def narrow(incumbent: RiskIncumbent, attempt: Attempt, *, persist: bool) -> bool:
    """Try to beat the best plan at all, then halve the gap a few times. True if every limit was decided.

    Unless told to ``persist``, it stops at the first limit that stays open.
    """
    open_limits: list[float] = []
    decided = _decide(incumbent, attempt, incumbent.just_better)
    for halving in range(_MOST_HALVINGS):
        if not (decided or persist) or (halving >= _HALVINGS and (decided or len(open_limits) > _HALVINGS)):
            break
        open_limits = [limit for limit in open_limits if incumbent.floor < limit < incumbent.risk]
        # Limits near the optimum are the hard ones, so go round them: below for bounds, above for plans.
        below = (incumbent.floor + min(open_limits, default=incumbent.risk)) / 2
        if not _decide(incumbent, attempt, below):
            open_limits.append(below)
            above, decided = (max(open_limits) + incumbent.risk) / 2, False
            if persist and not _decide(incumbent, attempt, above):
                open_limits.append(above)
    return decided


def _decide(incumbent: RiskIncumbent, attempt: Attempt, limit: float) -> bool:
    if (limit := min(limit, incumbent.just_better)) <= incumbent.floor:
        return True
    if isinstance(answer := attempt(limit, incumbent.paths), Floor):
        incumbent.prove(answer)
        return True
    return not isinstance(answer, NoPlan) and incumbent.offer(answer)
