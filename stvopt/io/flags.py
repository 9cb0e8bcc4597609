"""Keeps account of the reading options, so that none is ignored in silence.

Every option that differs from its default is owed. The code that honours one says so with `applied`, and
whatever is left at the end draws a warning. So a new option, or a new reader, is loud until it is wired up.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import Field, dataclass, field, fields
from typing import Any

from stvopt.io.notes import warn


@dataclass
class _Account:
    owed: set[str]
    applied: set[str] = field(default_factory=set)


_OPEN: ContextVar[tuple[_Account, ...]] = ContextVar("accounts", default=())


def option(flag: str, needs: str) -> dict[str, str]:
    """The metadata of an option's field: its flag, and what a file must have for it to apply."""
    return {"flag": flag, "needs": needs}


def _spelt(item: Field[Any], value: Any) -> list[str]:
    flag = item.metadata["flag"]
    if isinstance(value, Mapping):
        return [f"{flag} {role}={header}" for role, header in value.items()]
    if isinstance(value, list | tuple):
        return [f"{flag} {entry}" for entry in value]
    return [flag] if value else []


def applied(*flags: str) -> None:
    """Record that these flags, if they were given, have been honoured."""
    for account in _OPEN.get():
        account.applied.update(flags)


@contextmanager
def accounting(place: object, *options: Any) -> Iterator[None]:
    """Warn of each of the ``options`` that nothing in the block applied, unless an outer block owes it."""
    outer = _OPEN.get()
    given = {
        flag: item.metadata["needs"]
        for group in options
        if group is not None
        for item in fields(group)
        for flag in _spelt(item, getattr(group, item.name))
        if not any(flag in account.owed for account in outer)
    }
    token = _OPEN.set((*outer, account := _Account(set(given))))
    try:
        yield
    finally:
        _OPEN.reset(token)
    for flag, needs in given.items():
        if flag not in account.applied:
            warn(f"{place}: {flag} has no effect here; it needs {needs}.")
