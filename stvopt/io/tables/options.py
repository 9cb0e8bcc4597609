"""What a table cannot say about itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from stvopt.runtime.errors import InputError


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read a CSV, xlsx, TNTP or GMNS file. Most files need none of these.

    ``columns`` says which header plays a role, as in ``{"time": "walk_s"}``, and ``ignore`` lists headers
    to leave out. ``decimal`` is ``"."`` or ``","``, for a file where ``1,234`` could mean either.
    ``skip_bad_rows`` turns an error in a row into a warning, and leaves the row out.
    """

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    skip_bad_rows: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is {self.decimal!r}; give '.' or ','.")
        if isinstance(self.ignore, str):
            object.__setattr__(self, "ignore", (self.ignore,))
