"""Keeps a command from writing its output over one of its own inputs."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from itertools import combinations
from pathlib import Path

from stvopt.runtime.errors import InputError

PathLike = str | os.PathLike[str]
_OUTPUTS: ContextVar[tuple[PathLike, ...]] = ContextVar("outputs", default=())


def _same_file(one: PathLike, other: PathLike) -> bool:
    """By any name or link. A terminal or a pipe loses nothing by being both read and written."""
    with contextlib.suppress(OSError):
        return Path(one).is_file() and Path(one).samefile(other)
    return False


@contextlib.contextmanager
def writing_later(outputs: Iterable[PathLike | None], updates: PathLike | None = None) -> Iterator[None]:
    """Refuse to read any of the ``outputs`` in the block, but for the file that the command ``updates``."""
    paths = [path for path in outputs if path is not None]
    for one, other in combinations(paths, 2):
        if _same_file(one, other) or (
            not Path(one).exists() and Path(one).resolve() == Path(other).resolve()
        ):
            raise InputError(f"{one} is named for two outputs; give each a file of its own.")
    token = _OUTPUTS.set(tuple(path for path in paths if updates is None or not _same_file(path, updates)))
    try:
        yield
    finally:
        _OUTPUTS.reset(token)


def check_input(path: PathLike) -> None:
    """Every reader calls this before it opens a file, so that the refusal comes before any work."""
    for output in _OUTPUTS.get():
        if _same_file(path, output):
            raise InputError(
                f"{path} is an input, and saving to {output} would replace it with another kind of file. "
                "Give the output another name."
            )
