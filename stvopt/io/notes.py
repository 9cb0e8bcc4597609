"""What a reader tells its user. The command line prints both kinds on standard error."""

import logging
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

from stvopt.runtime.errors import InputWarning

_LISTED = 8


def note(message: str) -> None:
    """State how a file was understood, on the ``stvopt`` logger."""
    logging.getLogger("stvopt").info(message)


def warn(message: str) -> None:
    """Report a guess, or data that was left out, as a warning at the caller's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("stvopt.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def listed(items: Iterable[object]) -> str:
    words = list(map(str, items))
    return ", ".join(words[:_LISTED]) + (f" and {len(words) - _LISTED:,} more" if words[_LISTED:] else "")
