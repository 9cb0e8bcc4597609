"""What an ``optimal``, an ``infeasible`` or a bound rests on."""

from typing import Any, Literal, Protocol

Proof = Literal["certificate", "solver"]
# Code apart from the search has checked a witness against the instance, with rounding on the safe side.
CERTIFICATE: Proof = "certificate"
# Two MILP solves with different settings agree, inside the range of numbers in which that was tested.
SOLVER: Proof = "solver"


class Witness(Protocol):
    """What a bound can be checked by. It stays as arrays until someone asks for the certificate."""

    def to_dict(self) -> dict[str, Any]:
        """The certificate's body, with a ``kind`` that `stvopt.checker` knows."""
