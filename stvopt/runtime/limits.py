"""The limit on the size of a time expansion."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from stvopt.runtime.errors import InputError, SizeLimitError

DEFAULT_MAX_CELLS = 20_000_000
_max_cells = ContextVar("max_cells", default=DEFAULT_MAX_CELLS)


@contextmanager
def cell_limit(max_cells: int) -> Iterator[None]:
    """Set the limit on the size of a time expansion inside a ``with`` block.

    Parameters
    ----------
    max_cells
        The most cells to allow: arcs or nodes, times steps.

    Returns
    -------
    context manager
        A context manager, which restores the earlier limit on leaving.

    Examples
    --------
    >>> with stvopt.cell_limit(10**9):
    ...     print(stvopt.flow(stvopt.read("min-cost"), "cost").value)
    134.0
    """
    if max_cells < 1:
        raise InputError(f"the cell limit is {max_cells}; give 1 or more.")
    token = _max_cells.set(max_cells)
    try:
        yield
    finally:
        _max_cells.reset(token)


def current_cell_limit() -> int:
    return _max_cells.get()


def check_cells(width: int, steps: int, what: str = "arcs") -> None:
    """Refuse a table of ``width`` by ``steps`` that is above the limit. Call it before allocating."""
    cells, limit = max(1, int(width)) * int(steps), _max_cells.get()
    if cells > limit:
        raise SizeLimitError(
            f"{width:,} {what} over {steps:,} steps make {cells:,} cells, above the limit of {limit:,}. "
            "Use longer steps or an earlier deadline or horizon, or raise the limit with --max-cells "
            "(in Python, stvopt.cell_limit)."
        )
