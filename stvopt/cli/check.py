"""``stvopt check``, and the option with which other commands write what it reads."""

from pathlib import Path
from typing import Annotated

import typer

from stvopt.cli.instance_options import reads_instance
from stvopt.cli.options import AsJson, _writable
from stvopt.cli.output import finish
from stvopt.methods.certificates import check
from stvopt.network.instance import Instance

Certificate = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_writable, help="Save the proof here, for stvopt check."),
]


@reads_instance
def command(
    instance: Instance,
    proof: Annotated[Path, typer.Argument(metavar="CERTIFICATE", help="A file that --certificate wrote.")],
    as_json: AsJson = False,
) -> None:
    """Verify a certificate in exact arithmetic, and print the bound that it proves.

    Give the instance with the same options as when it was solved. Exits with 1 if nothing is proved.
    """
    result = check(instance, proof)
    finish(result, as_json, None, answered=result.valid)
