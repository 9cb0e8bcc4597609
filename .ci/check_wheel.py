"""Checks an installed wheel: its one top-level name, its modules, and the verdict of the main job."""

import importlib
import json
import sys
import zipfile
from pathlib import Path

wheel, verdict_file = sys.argv[1:]
names = zipfile.ZipFile(wheel).namelist()
tops = {name.partition("/")[0] for name in names if ".dist-info/" not in name}
assert tops == {"stvopt"}, tops

for name in names:
    if name.endswith(".py") and not name.endswith("__main__.py"):
        importlib.import_module(name.removesuffix(".py").removesuffix("/__init__").replace("/", "."))

verdict = json.loads(Path(verdict_file).read_text())
assert verdict["valid"], verdict
assert verdict["optimal"], verdict
print("The wheel installs only stvopt, imports without extras, and proves the demo optimal.")
