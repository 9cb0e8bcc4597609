"""Hands a certificate to the function that verifies its kind."""

from importlib import import_module
from typing import Any

from .instance import Instance
from .reading import Unproved, record, refuse, text

FORMAT = "stvopt-certificate/1"
# Each kind's module, and its function from (instance, certificate) to a `Claim`.
KINDS = {
    "flow": ("flows", "least_cost"),
    "makespan": ("flows", "least_makespan"),
    "infeasible": ("flows", "infeasible"),
    "safety": ("safety", "verify"),
    "lagrangian": ("lagrangian", "verify"),
    "routing": ("routing", "verify"),
}


def verdict(instance: object, certificate: object) -> dict[str, Any]:
    """What a parsed certificate proves about a parsed instance. A damaged one raises `Damaged`.

    A certificate states no bound of its own: the bound is computed from its witness and this instance.
    """
    body = record(certificate, "the certificate")
    if body.get("format") != FORMAT:
        raise refuse(body.get("format"), "the certificate's format", f"{FORMAT} for this checker")
    if (kind := text(body.get("kind"), "the certificate's kind")) not in KINDS:
        raise refuse(kind, "the certificate's kind", f"one of {', '.join(KINDS)}")
    module, function = KINDS[kind]
    try:
        claim = getattr(import_module(f".{module}", __package__), function)(Instance(instance), body)
    except Unproved as failure:
        return {"valid": False, "kind": kind, "bound": None, "reason": str(failure)}
    return {"valid": True, "kind": kind, **claim.to_dict()}
