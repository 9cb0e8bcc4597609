"""Optional libraries, imported on use."""

import importlib
from types import ModuleType

from stvopt.runtime.errors import MissingExtraError


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]}, which the extra stvopt[{extra}] brings. "
            f'In the stvopt folder, run: pip install ".[{extra}]"'
        ) from error
