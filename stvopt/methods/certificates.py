"""Writes a result's witness as a certificate, and checks one against an instance."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from stvopt.checker.reading import Damaged
from stvopt.checker.verdicts import FORMAT, verdict
from stvopt.instances.bundled import locate
from stvopt.io.atomic import write_text
from stvopt.io.instance_json import to_dict
from stvopt.io.json_files import read_json
from stvopt.io.text import PathLike
from stvopt.network.instance import Instance
from stvopt.results.check_result import CheckResult
from stvopt.results.proofs import SOLVER
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError, InputWarning


def certificate_of(result: object, instance: Instance) -> dict[str, Any] | None:
    """The document for a result's ``_witness``, if it has one."""
    if (witness := getattr(result, "_witness", None)) is None:
        return None
    return {"format": FORMAT, "instance": instance.name, **witness.to_dict()}


def save_certificate(result: object, instance: Instance, path: PathLike | None, why_none: str = "") -> bool:
    """Write the certificate if a path is given. A failure is a warning, so that the result is not lost."""
    if path is None:
        return False
    if (document := certificate_of(result, instance)) is None:
        message = f"no certificate was written to {path}: {why_none or _why_none(result)}"
    else:
        lines = (
            f"{json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items()
        )
        try:
            write_text(path, "{\n " + ",\n ".join(lines) + "\n}\n")
            return True
        except InputError as error:
            message = f"no certificate was written: {error}"
    warnings.warn(message, InputWarning, stacklevel=3)
    return False


def _why_none(result: object) -> str:
    proof = getattr(result, "proof", None)
    if proof == SOLVER:
        return "the proof rests on two MILP solves that agree, which leave no witness."
    if proof is None:
        return "this result proves no bound. The method auto gives one."
    return "the bound was checked as it was found, but the certificate format has no kind for its witness."


def check(instance: Instance, certificate: PathLike | Mapping[str, Any]) -> CheckResult:
    """Verify a certificate in rational arithmetic, by code that shares nothing with the solvers.

    Parameters
    ----------
    instance
        The instance to prove something about, with the deadline, supply and waiting rule that were solved.
    certificate
        The file that ``certificate=`` or ``--certificate`` wrote, or its parsed contents.

    Returns
    -------
    CheckResult
        Whether it is ``valid``, and the ``bound`` that it proves for this instance. A damaged certificate is
        an `InputError`.

    Examples
    --------
    >>> instance = stvopt.read("min-cost")
    >>> result = stvopt.flow(instance, "cost", certificate="proof.json")
    >>> stvopt.check(instance, "proof.json").bound
    134.0
    """
    clock = Clock()
    document = dict(certificate) if isinstance(certificate, Mapping) else read_json(locate(certificate))
    try:
        found = verdict(to_dict(instance), document)
    except Damaged as error:
        place = "" if isinstance(certificate, Mapping) else f"{certificate}: "
        raise InputError(f"{place}{error} Write the certificate again with --certificate.") from None
    known = {item.name: found.pop(item.name) for item in fields(CheckResult) if item.name in found}
    return CheckResult(**known, details=found, seconds=clock.elapsed)
