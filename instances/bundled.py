"""The instances that ship with the package."""

from pathlib import Path

from stvopt.io.files import read_instance
from stvopt.io.text import PathLike
from stvopt.network.instance import Instance
from stvopt.runtime.errors import InputError, unknown_name

_CASES = Path(__file__).parent / "cases"
LIBRARY = Path(__file__).parent / "library"
RECORDS = LIBRARY / "records.json"


def names() -> list[str]:
    """The names of the bundled examples. `stvopt.library` lists the benchmark instances.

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


def _files() -> dict[str, Path]:
    """Every bundled instance, plan and certificate, by name."""
    found = (*sorted(_CASES.glob("*.json")), *sorted(LIBRARY.glob("*.json")))
    return {path.stem: path for path in found if path != RECORDS}


def _instance_names() -> list[str]:
    return [name for name in _files() if "." not in name]


def load(name: str) -> Instance:
    """The bundled instance of that name.

    Parameters
    ----------
    name
        One of `names`, or of the library's.

    Returns
    -------
    Instance
        The bundled instance, even where a file has the same name.

    Examples
    --------
    >>> stvopt.instances.load("min-cost").sinks
    ('5',)
    """
    if name not in _instance_names():
        raise unknown_name("bundled instance", name, _instance_names())
    return read_instance(_files()[name])


def locate(path: PathLike) -> PathLike:
    """The file itself if it exists, or else the bundled file of that name."""
    bundled = _files().get(str(path))
    if Path(path).exists() and not (bundled and Path(path).is_dir()):
        return path
    if bundled:
        return bundled
    if Path(path).suffix or len(Path(path).parts) > 1:
        raise InputError(f"cannot read {path}: there is no such file. Check the path.")
    raise unknown_name("file or bundled name", str(path), _instance_names())
