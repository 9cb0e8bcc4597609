"""Runs saved as they end, one JSON object a line, so that an interrupted benchmark resumes."""

import json
from pathlib import Path

from stvopt.experiments.experiment import Row
from stvopt.io.atomic import check_writable
from stvopt.io.text import PathLike
from stvopt.runtime.errors import InputError

FORMAT = "stvopt-bench/1"


class Journal:
    """Maps a run's description to its measurements. With no path it keeps them in memory only."""

    def __init__(self, path: PathLike | None) -> None:
        self._path = None if path is None else Path(path)
        self._runs: dict[str, Row] = {}
        if self._path is None:
            return
        check_writable(self._path)
        lines = (
            self._path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines() if self._path.exists() else []
        )
        if not any(map(bytes.strip, lines)):
            self._append({"format": FORMAT})
        elif _parsed(next(filter(bytes.strip, lines))).get("format") != FORMAT:
            raise InputError(f"{path} is no {FORMAT} journal, so it is left as it is; name another file.")
        for record in map(_parsed, lines):
            if "run" in record and "measured" in record:
                self._runs[_key(record["run"])] = record["measured"]

    def get(self, run: Row) -> Row | None:
        return self._runs.get(_key(run))

    def add(self, run: Row, measured: Row) -> None:
        self._runs[_key(run)] = measured
        self._append({"run": run, "measured": measured})

    def _append(self, record: Row) -> None:
        if self._path is None:
            return
        try:
            with self._path.open("a+b") as file:
                file.seek(max(0, file.tell() - 1))
                # A line that a crash cut short is ended first, so that it spoils no other.
                ending = b"" if file.read() in (b"", b"\n") else b"\n"
                file.write(ending + json.dumps(record).encode() + b"\n")
        except OSError as error:
            raise InputError(
                f"cannot write {self._path}: {error.strerror}. The runs in it are kept."
            ) from None


def _key(run: Row) -> str:
    return json.dumps(run, sort_keys=True)


def _parsed(line: bytes) -> Row:
    """A line that cannot be read holds no run, which is then measured again."""
    try:
        record = json.loads(line.decode())
    except ValueError:
        return {}
    return record if isinstance(record, dict) else {}
