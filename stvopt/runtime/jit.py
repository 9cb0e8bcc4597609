"""The one decorator for numba kernels. It changes nothing for the user's own compiled functions."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

from stvopt.runtime.clock import start_up
from stvopt.runtime.kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])


class _Interruptible(CPUDispatcher):  # type: ignore[misc]
    """numba runs Python code to return an array, and turns a Ctrl-C that lands there into another error."""

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        try:
            return super().__call__(*arguments, **named)
        except SystemError as error:
            if isinstance(error.__cause__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise


def kernel(function: Function) -> Function:
    """Compile on first call, off every `Clock`, and cache on disk.

    A kernel that Python calls must not return a tuple or list that holds arrays, nor a named tuple. numba
    runs Python code to build those, and crashes if Ctrl-C lands there. A test looks for such kernels.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set.
        return function
    dispatcher.__class__ = _Interruptible
    compile_for = dispatcher.compile

    def compile_off_the_clock(signature: Any) -> Any:
        with start_up:
            return compile_for(signature)

    dispatcher.compile = compile_off_the_clock
    dispatcher._cache = cache_for(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A small part of kernels, compiled into each caller."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
