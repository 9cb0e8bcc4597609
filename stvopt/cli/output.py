"""What the commands print: tables and progress bars for people, JSON for programs."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from stvopt.io.files import write
from stvopt.io.json_files import dumps
from stvopt.results.gaps import relative_gap
from stvopt.results.result import Result, as_text, columns_of
from stvopt.runtime.clock import OnProgress, Progress

ROWS_SHOWN = 20
_CONTROL_CODES = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160)) if code != ord("\n")}


def printable(text: str) -> str:
    """Users' text with its control codes spelt out, so that a name cannot drive the terminal."""
    return text.translate(_CONTROL_CODES)


def notice(message: str) -> None:
    print(printable(message), file=sys.stderr)


def finish(
    result: Result,
    as_json: bool,
    output: Path | None,
    *,
    answered: bool = True,
    rows: int | None = ROWS_SHOWN,
    preview: tuple[list[dict[str, Any]], int] | None = None,
) -> None:
    """Print and save a result, then exit with 1 unless it is an answer.

    ``preview`` is the rows to print in place of the result's own, and the number of all.
    """
    try:
        if output is not None:
            write(result, output)
    finally:
        # Printed even when saving fails, so that the work is not lost.
        if as_json:
            sys.stdout.write(dumps(result.to_dict()))
        else:
            print(printable(str(result)))
            shown, count = preview or result._preview(rows)
            print_table(shown, rows, count)
    if not answered:
        raise typer.Exit(1)


def print_table(records: list[dict[str, Any]], rows: int | None = ROWS_SHOWN, count: int = 0) -> None:
    """Print up to ``rows`` records (None: all of them). ``count`` is their number, if some were left out."""
    if not (shown := records[:rows]):
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    columns = [name for name in columns_of(shown) if any(row.get(name) is not None for row in shown)]
    for name in columns:
        numeric = all(isinstance(row.get(name), int | float | None) for row in shown)
        table.add_column(Text(printable(name)), justify="right" if numeric else "left", overflow="fold")
    for row in shown:
        table.add_row(*(Text(printable(as_text(row.get(name), name))) for name in columns))
    print()
    Console(width=None if sys.stdout.isatty() else 160).print(table)
    if (count := count or len(records)) > len(shown):
        print(f"{len(shown)} of {count:,} rows; --json or -o FILE gives them all.")


@contextmanager
def progress_bar(label: str) -> Iterator[OnProgress | None]:
    """A callback that draws a bar on standard error, or None where that is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[facts]}", markup=False),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None, facts="")

        def draw(moment: Progress) -> None:
            facts = {
                "value": moment.value,
                "bound": moment.bound,
                "gap": relative_gap(moment.value, moment.bound),
            }
            text = as_text({name: fact for name, fact in facts.items() if fact is not None})
            total = None if moment.fraction is None else 1
            description = printable(moment.stage or label)
            bar.update(task, description=description, total=total, completed=moment.fraction, facts=text)

        yield draw
