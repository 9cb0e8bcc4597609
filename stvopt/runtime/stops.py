"""Why a search ended early, as a result's ``stopped`` gives it."""

TIME_LIMIT = "time-limit"
SIZE_LIMIT = "size-limit"
STATE_LIMIT = "state-limit"
INTERRUPTED = "interrupted"
CANCELLED = "cancelled"
