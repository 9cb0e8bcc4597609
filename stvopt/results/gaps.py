"""How a value stands to a bound."""

import math

# A value and a bound meet when they differ by no more than this share.
TOLERANCE = 1e-9


def meets(value: float | None, bound: float | None) -> bool:
    """Whether ``bound`` proves ``value`` optimal. The test is relative, so 1e-12 is not 2e-12."""
    return value is not None and bound is not None and math.isclose(value, bound, rel_tol=TOLERANCE)


def relative_gap(value: float | None, bound: float | None) -> float | None:
    """``|value - bound| / bound``, or 1 where the bound is 0 and the value is not."""
    if value is None or bound is None or not (math.isfinite(value) and math.isfinite(bound)):
        return None
    if meets(value, bound):
        return 0.0
    return abs(value - bound) / abs(bound or value)


def beyond_bound(value: float | None, stderr: float, bound: float | None, maximised: bool) -> str | None:
    """The words for an estimate that looks better than any plan can be, or None."""
    if not stderr or value is None or bound is None or (value <= bound if maximised else value >= bound):
        return None
    return (
        f"The value is an estimate from samples, and fell {abs(value - bound) / stderr:.2g} standard errors "
        f"{'above' if maximised else 'below'} the bound. The plan's true value is no better than the bound."
    )
