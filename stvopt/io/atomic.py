"""Output files are written whole or not at all."""

import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from stvopt.io.text import PathLike
from stvopt.runtime.errors import InputError


def _open_descriptor(path: PathLike) -> int | None:
    """The stream of this process that ``path`` names, as /dev/stdout does, or that is redirected to it."""
    named = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", os.fspath(path))
    for descriptor in (int(named[1]),) if named else (1, 2):
        with suppress(OSError):
            if os.path.samestat(Path(path).stat(), os.fstat(descriptor)):
                return descriptor
    return None


@contextmanager
def _appending(descriptor: int, suffix: str) -> Iterator[Path]:
    """Opening the stream anew would empty a log that the shell is appending to."""
    with tempfile.TemporaryDirectory() as folder:
        yield (scratch := Path(folder, f"output{suffix}"))
        sys.stdout.flush()
        sys.stderr.flush()
        with scratch.open("rb") as source, open(descriptor, "wb", closefd=False) as stream:
            shutil.copyfileobj(source, stream)


def check_writable(path: PathLike) -> None:
    """Refuse a hopeless output path now, before a long solve rather than after it."""
    target = Path(path)
    if _open_descriptor(path) is not None:
        return
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder. Give a file's name.")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {target.parent} does not exist. Create it first.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied. Choose another place.")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes ``path`` if the block succeeds."""
    check_writable(path)
    try:
        if (descriptor := _open_descriptor(path)) is not None:
            with _appending(descriptor, Path(path).suffix) as scratch:
                yield scratch
            return
        if Path(path).exists() and not Path(path).is_file():
            # A device or a pipe must be written to, not replaced.
            yield Path(path)
            return
        target = Path(path).resolve()
        scratch = target.with_name(f".{secrets.token_hex(6)}{Path(path).suffix}")
        try:
            yield scratch
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Any earlier file is unchanged.") from None


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
