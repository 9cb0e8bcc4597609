"""What a routing method hands back."""

from typing import Literal, NamedTuple

from stvopt.proofs.routing import BellmanValues
from stvopt.results.flow_result import Status
from stvopt.results.labels import Labels
from stvopt.results.proofs import Proof
from stvopt.runtime.clock import OutOfTime
from stvopt.runtime.stops import INTERRUPTED, NUMBER_RANGE, TIME_LIMIT

RouteProof = Proof | Literal["search"]
# A search that left out nothing but by certified bounds. No other code has checked the search itself.
SEARCH: RouteProof = "search"


class Found(NamedTuple):
    """``proof`` is None unless the labels are complete, and ``stopped`` then says why.

    ``witnesses`` has one for each lane, or none. ``last`` is the labels' last step, if the method moved it.
    """

    labels: Labels | None
    proof: RouteProof | None = None
    stopped: str | None = None
    witnesses: tuple[BellmanValues, ...] = ()
    note: str | None = None
    last: int = 0


class Answer(NamedTuple):
    """A result without its instance, which a worker need not send back."""

    status: Status
    found: Found
    seconds: float


def searched(labels: Labels | None, ending: BaseException | None, proof: RouteProof | None) -> Found:
    """The end of a search that was not cut short by an ``ending``, or was."""
    if ending is not None:
        return Found(labels, stopped=TIME_LIMIT if isinstance(ending, OutOfTime) else INTERRUPTED)
    return Found(labels, proof, None if proof else NUMBER_RANGE)


def why_no_certificate(found: Found) -> str:
    """Empty where the reason is the same as for any other result."""
    if len(found.witnesses) > 1:
        return "there is one for each criterion; ask for one criterion at a time."
    if found.proof == SEARCH:
        return "the proof is a search, which leaves no witness. The method aleds2 gives one for any weights."
    if found.proof is None:
        return "nothing was proved."
    return ""
