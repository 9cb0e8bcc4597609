"""Why a search ended early, as a result's ``stopped`` gives it."""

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
