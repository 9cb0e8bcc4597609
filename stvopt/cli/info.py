"""``stvopt info``."""

from stvopt.cli.instance_options import reads_instance
from stvopt.cli.options import AsJson, Output
from stvopt.cli.output import finish
from stvopt.methods.data.info import info
from stvopt.network.instance import Instance


@reads_instance
def command(instance: Instance, as_json: AsJson = False, output: Output = None) -> None:
    """Describe an instance: its size, its task and the range of each attribute."""
    finish(info(instance), as_json, output)
