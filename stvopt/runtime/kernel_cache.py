"""The disk cache of compiled kernels.

A kernel holds the code of those that it calls, and the constants that it reads. numba's own cache watches
only the kernel's file, so this one is keyed on every source of the package. A damaged entry is a miss.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize


def cache_for(function: Callable[..., Any]) -> Any:
    """A cache for numba's dispatcher: on disk, if any of numba's places can be written to."""
    try:
        cache = caching.FunctionCache(function)
    except (RuntimeError, OSError):
        return _NoCache()
    stem = Path(cache.cache_path, f"{function.__module__.rpartition('.')[2]}.{function.__name__}")
    cache._cache_file = _Entries(stem, _sources_digest(function.__module__.partition(".")[0]))
    return cache


@functools.cache
def _sources_digest(package: str) -> bytes:
    digest = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    module = sys.modules[package]
    if not hasattr(module, "__path__"):
        digest.update(Path(str(module.__file__)).read_bytes())
    for root in getattr(module, "__path__", ()):
        for folder, folders, names in os.walk(root, followlinks=True):
            folders[:] = sorted(name for name in folders if name.isidentifier() and name != "__pycache__")
            for name in sorted(name for name in names if name.endswith(".py") and name[0] != "."):
                digest.update(os.fsencode(name) + hashlib.sha256(Path(folder, name).read_bytes()).digest())
    return digest.digest()


@functools.cache
def _say_once(message: str) -> None:
    logging.getLogger("stvopt").info(message)


class _Entries:
    """One file for each signature, behind a checksum that also covers the sources. There is no index."""

    def __init__(self, stem: Path, sources: bytes) -> None:
        self._stem, self._sources = stem, sources

    def load(self, key: Any) -> Any:
        with contextlib.suppress(OSError):
            checksum, _, body = self._path(key).read_bytes().partition(b"\n")
            if checksum == self._checksum(body) and (entry := pickle.loads(body))[0] == key:
                return entry[1]
        _say_once("Compiling for this machine; later runs start at once.")
        return None

    def save(self, key: Any, data: Any) -> None:
        body, scratch = serialize.dumps((key, data)), self._stem.with_name(f"{uuid.uuid4().hex}.tmp")
        # A full disk costs only the next run's time.
        with contextlib.suppress(OSError):
            try:
                scratch.write_bytes(self._checksum(body) + b"\n" + body)
                scratch.replace(self._path(key))
            finally:
                scratch.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{self._stem.name}-*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        return Path(f"{self._stem}-{hashlib.sha256(f'{sys.version} {key}'.encode()).hexdigest()[:16]}.nbc")

    def _checksum(self, body: bytes) -> bytes:
        return hashlib.sha256(self._sources + body).hexdigest().encode()


class _NoCache(caching.NullCache):  # type: ignore[misc]
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _say_once("Compiling for this run only. To keep the code, set NUMBA_CACHE_DIR to a writable folder.")
