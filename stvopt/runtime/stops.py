"""Why a search ended early, as a result's ``stopped`` gives it."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
TIME_LIMIT = "time-limit"
SIZE_LIMIT = "size-limit"
STATE_LIMIT = "state-limit"
INTERRUPTED = "interrupted"
CANCELLED = "cancelled"
# A solver ended, but its word is no proof: the model's numbers are outside the range in which it was tested,
# no check bore it out, or it failed with every setting.
NUMBER_RANGE = "number-range"
UNCONFIRMED = "unconfirmed"
SOLVER_ERROR = "solver-error"


def despite_ctrl_c(sum_up: Callable[[], T]) -> T:
    """Put a search's result together, again if Ctrl-C lands meanwhile: the work is done, and must be kept."""
    try:
        return sum_up()
    except KeyboardInterrupt:
        return sum_up()
