"""The one place that turns a file's bytes into text."""

import codecs
import contextlib
import re
from pathlib import Path

from stvopt.io.flags import applied
from stvopt.io.inputs import PathLike as PathLike
from stvopt.io.inputs import check_input
from stvopt.io.notes import warn
from stvopt.runtime.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNMARKED_UTF16 = ((rb"([^\0]\0){4}", "utf-16-le"), (rb"(\0[^\0]){4}", "utf-16-be"))
_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"%PDF", b"\x89PNG", b"PAR1")
_OTHER_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Western words have an accent here and there; other scripts make runs of them, or of rare signs.
_OTHER_SCRIPT = re.compile(
    "[\udc81-\udc83\udc86-\udc89\udc8d\udc8f\udc90\udc9d]|[^\0-\x7f]{3}[\udc80-\udcff]|[\udc80-\udcff][^\0-\x7f]{3}"
)


def read_bytes(path: PathLike) -> bytes:
    check_input(path)
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """A file's text: by its byte-order mark, else ``encoding``, else as UTF-8, else as Windows-1252."""
    data = read_bytes(path)
    if data.startswith(_PACKED):
        raise InputError(
            f"{path} is not a text file. Unpack it, or save it as .csv or .xlsx under that suffix."
        )
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    wide = next((name for pattern, name in _UNMARKED_UTF16 if re.match(pattern, data)), None)
    chosen = marked or (None if data.startswith(codecs.BOM_UTF8) else encoding) or wide
    if not (marked or data.startswith(codecs.BOM_UTF8)):
        applied("--encoding")
    try:
        return data.decode(chosen or "utf-8").lstrip("\ufeff")
    except LookupError:
        raise InputError(f"unknown encoding {chosen!r}; use a name such as utf-8, cp1252 or gbk.") from None
    except UnicodeDecodeError as error:
        place = f"{path}, line {len(data[: error.start + 1].splitlines())}"
        if chosen:
            raise InputError(f"{place}: this is not {chosen} text; save the file as UTF-8.") from None
        return _as_western(data, error.start, place)


def _as_western(data: bytes, fault: int, place: str) -> str:
    text = data.decode("utf-8-sig", "surrogateescape")
    cuts = rb'[,;\t"\r\n]'
    word = re.split(cuts, data[max(0, fault - 30) : fault])[-1] + re.split(cuts, data[fault : fault + 200])[0]
    if _OTHER_SCRIPT.search(text):
        readings = []
        for page in _OTHER_PAGES:
            with contextlib.suppress(UnicodeDecodeError):
                readings.append(f" In {page} it reads {word.decode(page)[:40]!r}.")
        raise InputError(
            f"{place}: this is not UTF-8 text. Save the file as UTF-8, or name its code page with --encoding."
            + "".join(readings)
        )
    warn(
        f"{place}: this is not UTF-8, so it was read as Windows-1252: {word.decode('cp1252', 'replace')!r}. "
        "If that is wrong, name the code page with --encoding."
    )
    return _STRAY_BYTE.sub(lambda found: bytes([ord(found[0]) & 0xFF]).decode("cp1252"), text)


def beside(path: PathLike, *names: str) -> Path | None:
    """The file of one of these names, in any letter case, in the same folder as ``path``."""
    wanted = [name.lower() for name in names]
    with contextlib.suppress(OSError):
        return next(
            (file for file in sorted(Path(path).parent.iterdir()) if file.name.lower() in wanted), None
        )
    return None
