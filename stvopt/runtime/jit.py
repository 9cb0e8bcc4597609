"""The one decorator for numba kernels."""

import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from stvopt.runtime.clock import start_up

Function = TypeVar("Function", bound=Callable[..., Any])


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Logs the first compilation of one of our kernels, so that the wait has an explanation."""

    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("stvopt."):
            self.told = True
            logging.getLogger("stvopt").info("Compiling for this machine; later runs start at once.")

    def on_end(self, ended: Any) -> None:
        """Required by numba's interface; the end needs no notice."""


class _CompileTimer(event.Listener):  # type: ignore[misc]
    """Takes the time spent compiling kernels, or loading them from the cache, off every `Clock`."""

    def on_start(self, started: Any) -> None:
        start_up.__enter__()

    def on_end(self, ended: Any) -> None:
        start_up.__exit__()


@functools.cache
def _listen() -> None:
    event.register("numba:compile", _CompileNotice())
    event.register("numba:compiler_lock", _CompileTimer())


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk."""
    _listen()
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """A small part of kernels, compiled into each caller."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
