"""The instances that ship with the package."""

from pathlib import Path

from stvopt.io.files import read_instance
from stvopt.io.text import PathLike
from stvopt.network.instance import Instance
from stvopt.runtime.errors import InputError, unknown_name

_CASES = Path(__file__).parent / "cases"


def names() -> list[str]:
    """The names of the bundled instances.

    Returns
    -------
    list[str]
        What `load` and `stvopt.read` accept, sorted.

    Examples
    --------
    >>> "office" in stvopt.instances.names()
    True
    """
    return sorted(path.stem for path in _CASES.glob("*.json") if not path.stem.endswith(".plan"))


def load(name: str) -> Instance:
    """The bundled instance of that name.

    Parameters
    ----------
    name
        One of `names`.

    Returns
    -------
    Instance
        The bundled instance, even where a file has the same name.

    Examples
    --------
    >>> stvopt.instances.load("min-cost").sinks
    ('5',)
    """
    if name not in names():
        raise unknown_name("bundled instance", name, names())
    return read_instance(_CASES / f"{name}.json")


def locate(path: PathLike) -> PathLike:
    """The file itself if it exists, or else the bundled file of that name."""
    bundled = {case.stem: case for case in _CASES.glob("*.json")}.get(str(path))
    if Path(path).exists() and not (bundled and Path(path).is_dir()):
        return path
    if bundled:
        return bundled
    if Path(path).suffix or len(Path(path).parts) > 1:
        raise InputError(f"cannot read {path}: there is no such file. Check the path.")
    raise unknown_name("file or bundled name", str(path), names())
