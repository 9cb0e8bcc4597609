"""The objectives of a flow, and how a value stands to a bound."""

SAFETY = "safety"
TOTAL_RISK = "total-risk"
TOTAL_TIME = "total-time"
MAKESPAN = "makespan"
EXPECTED_FLOW = "expected-flow"
BUILT_IN = (SAFETY, TOTAL_RISK, TOTAL_TIME, MAKESPAN, EXPECTED_FLOW)


def is_maximised(objective: str) -> bool:
    return objective in (SAFETY, EXPECTED_FLOW)
