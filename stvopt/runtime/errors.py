"""The exceptions and the warning that the library raises, and the phrases that they share."""

import difflib
from collections.abc import Iterable

_NAMES_SHOWN = 12


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the mend."""


class SizeLimitError(InputError):
    """A job above a stated size limit. The message says how to raise the limit."""


class MissingExtraError(ImportError):
    """An optional library that is not installed. The message gives the install command."""


class SolverError(RuntimeError):
    """A solver failed in a way that says nothing about the instance."""


class InputWarning(UserWarning):
    """Input that was used, but on an assumption that the user should know of."""


def unknown_name(kind: str, name: object, known: Iterable[str], place: str = "") -> InputError:
    """The error for a name that does not exist, with the nearest one and those that do."""
    names = list(known)
    message = f"{place + ': ' if place else ''}unknown {kind} {name!r}."
    if near := difflib.get_close_matches(str(name).strip().lower(), names[:5000], n=1):
        message += f" Did you mean {near[0]!r}?"
    if not names:
        return InputError(f"{message} There are none.")
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return InputError(f"{message} Use one of: {', '.join(names[:_NAMES_SHOWN])}{more}.")
