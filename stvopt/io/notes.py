"""What a reader tells its user. The command line prints both kinds on standard error."""

import logging
import sys
import unicodedata
import warnings
from collections.abc import Collection, Iterable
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


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def state_twins(place: object, nodes: Iterable[str], declared: Collection[str] = ()) -> None:
    """Warn of ids that differ only in case or spaces; a note is enough where the file declares both."""
    first: dict[str, str] = {}
    twins = [(twin, node) for node in nodes if (twin := first.setdefault(_folded(node), node)) != node]
    doubtful = [pair for pair in twins if not all(node in declared for node in pair)]
    for one, other in (doubtful or twins)[:1]:
        more = f" So are {len(twins) - 1:,} more such pairs." if twins[1:] else ""
        (warn if doubtful else note)(f"{place}: {one!r} and {other!r} are read as two nodes.{more}")


def listed(items: Iterable[object]) -> str:
    words = list(map(str, items))
    return ", ".join(words[:_LISTED]) + (f" and {len(words) - _LISTED:,} more" if words[_LISTED:] else "")
