"""JSON documents: parsing, format tags and writing."""

import gc
import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from stvopt.io.atomic import write_text
from stvopt.io.text import PathLike, read_text
from stvopt.network.fields import shown
from stvopt.runtime.errors import InputError


@contextmanager
def collector_paused() -> Iterator[None]:
    """The garbage collector triples the time that a large file takes, and finds nothing."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Name the file in every `InputError`."""
    try:
        with collector_paused():
            yield
    except InputError as error:
        if str(path) in str(error):
            raise
        raise type(error)(f"{path}: {error}") from None


def read_json(path: PathLike) -> dict[str, Any]:
    with reading(path):
        return parse_json(read_text(path))


def parse_json(text: str, on_arc: Callable[[dict[str, Any]], None] | None = None) -> dict[str, Any]:
    """``on_arc`` may change each object that has the key "from", as soon as it has been read."""

    def record_of(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"the key {key!r} stands twice in {shown(record)}; keep one.")
        if on_arc is not None and "from" in record:
            on_arc(record)
        return record

    try:
        document = json.loads(text, object_pairs_hook=record_of)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: this is not valid JSON ({error.msg}); mend it there.") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply or holds too long a number.") from None
    if not isinstance(document, dict):
        raise InputError('the file must hold one JSON object, with a "format" key.')
    return document


def check_format(document: Mapping[str, Any], expected: str, *later: str) -> None:
    """Refuse any format but ``expected`` and its ``later`` versions."""
    found = document.get("format")
    if found in (expected, *later):
        return
    if found is None:
        raise InputError(f'there is no "format"; add "format": "{expected}".')
    kind, _, version = str(found).partition("/")
    own_kind, _, own_version = (newest := (expected, *later)[-1]).partition("/")
    if kind == own_kind and version.isdecimal() and float(version) > int(own_version):
        raise InputError(f"the format {found!r} is newer than this release's {newest!r}; upgrade stvopt.")
    raise InputError(f"the format is {shown(found)} where {expected!r} is needed; is this the right file?")


def dumps(document: Mapping[str, Any]) -> str:
    """JSON with one line for each key, and for each object in a top-level list, so that files diff well."""
    encode = json.JSONEncoder(allow_nan=False, ensure_ascii=False, default=lambda item: item.tolist()).encode

    def entry(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]"
        return encode(value)

    return "{\n " + ",\n ".join(f"{encode(key)}: {entry(value)}" for key, value in document.items()) + "\n}\n"


def write_json(document: Mapping[str, Any], path: PathLike) -> None:
    write_text(path, dumps(document))
