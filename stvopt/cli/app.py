"""The entry point: picks the command, and turns errors into messages and exit statuses."""

import importlib
import logging
import os
import sys
import threading
import warnings
from collections.abc import Sequence

import typer

from stvopt.cli.output import notice
from stvopt.runtime.errors import InputError, MissingExtraError, SolverError

# Each is a module of this package with a function called `command`.
COMMANDS = (
    "flow", "verify", "check", "route", "bound", "sensitivity", "compare", "library", "report",
    "info", "convert", "fit", "generate", "export", "bench",
)  # fmt: skip
NO_ANSWER, BAD_INPUT, INTERRUPTED = 1, 2, 130


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notice(record.getMessage())


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"stvopt {version('stvopt')}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Print the version."),
) -> None:
    """Paths and flows in networks whose times, costs and capacities are random and change over time.

    Exit status: 0 an answer; 1 infeasible, invalid or no answer within a limit; 2 bad input.
    """


def _application(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )
    app.callback()(_root)
    # Loading only the command that is asked for keeps start-up short.
    for name in arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS:
        app.command(name)(importlib.import_module(f"stvopt.cli.{name}").command)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    logger, handler = logging.getLogger("stvopt"), _Notices()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: notice(f"warning: {message}")
            _application(arguments)(list(arguments), prog_name="stvopt")
    except SystemExit as ending:
        return int(ending.code or 0)
    except (InputError, MissingExtraError) as error:
        notice(f"error: {error}")
        return BAD_INPUT
    except SolverError as error:
        notice(f"error: {error}")
        return NO_ANSWER
    except MemoryError:
        notice("error: out of memory. Use longer steps, an earlier deadline or a smaller network.")
        return NO_ANSWER
    except KeyboardInterrupt:
        return INTERRUPTED
    finally:
        logger.removeHandler(handler)
    return 0


def main() -> None:
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has left, as `head` does; Python would complain again when it closes the stream.
        os._exit(NO_ANSWER)
    if any(thread.name.startswith("stvopt-") for thread in threading.enumerate()):
        # A solve that overran its limit is still unwinding, and Python would wait for it.
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
