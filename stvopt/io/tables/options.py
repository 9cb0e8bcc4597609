"""What a table cannot say about itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from stvopt.io.flags import option
from stvopt.runtime.errors import InputError


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read a CSV, xlsx, TNTP or GMNS file. Most files need none of these.

    ``columns`` says which header plays a role, as in ``{"time": "walk_s"}``, and ``ignore`` lists headers
    to leave out. ``decimal`` is ``"."`` or ``","``, for a file where ``1,234`` could mean either.
    ``skip_bad_rows`` turns an error in a row into a warning, and leaves the row out.
    """

    encoding: str | None = field(
        metadata=option("--encoding", "a text file without a byte-order mark"), default=None
    )
    decimal: str | None = field(metadata=option("--decimal", "a table"), default=None)
    sheet: str | None = field(metadata=option("--sheet", "a workbook"), default=None)
    columns: Mapping[str, str] = field(
        metadata=option("--column", "a table or graph with that role and header"), default_factory=dict
    )
    ignore: Sequence[str] = field(
        metadata=option("--ignore-column", "a table or graph with that header"), default=()
    )
    skip_bad_rows: bool = field(metadata=option("--skip-bad-rows", "a table"), default=False)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is {self.decimal!r}; give '.' or ','.")
        if isinstance(self.ignore, str):
            object.__setattr__(self, "ignore", (self.ignore,))
