"""Runs every example of the manual, each page in an empty folder.

A python block is run, and a text block straight after it is its output. In an sh block, each line that starts
with ``stvopt`` is run, and ends with status 0 unless it says ``# exit N``; a text block straight after it is
the last line's output, but for the seconds. ``<!-- file: NAME -->`` saves the next block as a file.
"""

import re
import shlex
import sys
import types
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"(?:<!-- file: (?P<file>\S+) -->\s*)?^```(?P<kind>\w*)\n(?P<code>.*?)^```\n"
    r"(?:\s*^```text\n(?P<output>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def lines(text):
    return [line.rstrip() for line in text.strip().splitlines() if not line.startswith("seconds ")]


@pages
def test_examples(page, cli, capsys, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    script = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, script.__name__, script)
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        printed = None
        if block["file"]:
            Path(block["file"]).parent.mkdir(parents=True, exist_ok=True)
            Path(block["file"]).write_text(block["code"], encoding="utf-8")
        elif block["kind"] == "python":
            exec(compile(block["code"], page.name, "exec"), vars(script))
            printed = capsys.readouterr().out
        elif block["kind"] == "sh":
            for line in re.findall(r"^stvopt .*", block["code"].replace("\\\n", " "), re.MULTILINE):
                outcome = cli(*shlex.split(line, comments=True)[1:])
                status = re.search(r"# exit (\d+)", line)
                assert outcome.status == (int(status[1]) if status else 0), (line, outcome.err)
                printed = outcome.out or outcome.err
        if printed is not None and block["output"]:
            assert lines(printed) == lines(block["output"])


@pages
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
