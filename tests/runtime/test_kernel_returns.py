"""Ctrl-C crashes numba while it builds a tuple of arrays for Python, so no kernel may return one there."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SCALARS = {"tuple", "int", "float", "bool", "None"}


def is_compiled(node):
    marks = [ast.unparse(mark) for mark in getattr(node, "decorator_list", ())]
    return isinstance(node, ast.FunctionDef) and any(re.search("kernel|inlined|njit", mark) for mark in marks)


def names_used_by_python(node):
    if not is_compiled(node):
        if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load):
            yield node.id if isinstance(node, ast.Name) else node.attr
        for child in ast.iter_child_nodes(node):
            yield from names_used_by_python(child)


def unsafe_kernels(sources):
    """Judges by the annotations, which mypy holds to the code."""
    trees = {module: ast.parse(text) for module, text in sources.items()}
    tops = [(module, node) for module, tree in trees.items() for node in tree.body]
    records = {n.name for _, n in tops if isinstance(n, ast.ClassDef) and n.bases}
    records |= {ast.unparse(n.targets[0]) for _, n in tops if re.match(r"\w+ = (tuple|list)\[", start(n))}
    unsafe = []
    for module, node in tops:
        words = set(re.findall(r"\w+", ast.unparse(node.returns))) if is_compiled(node) else set()
        if words & records or (words & {"tuple", "list"} and words - SCALARS):
            imports = re.compile(rf"import .*\b{module.rpartition('.')[2]}\b|{module} import")
            users = [
                trees[other] for other, text in sources.items() if other == module or imports.search(text)
            ]
            if any(node.name in names_used_by_python(tree) for tree in users):
                unsafe.append(f"{module}.{node.name}")
    return unsafe


def start(node):
    return ast.unparse(node) if isinstance(node, ast.Assign) else ""


def test_the_search_tells_safe_kernels_from_unsafe_ones():
    kernels = """
class Pair(NamedTuple): ...
@kernel
def inner() -> tuple[Ints, int]: ...
@kernel
def counts() -> tuple[int, float]: inner()
@kernel
def arrays() -> tuple[Ints, int]: ...
@kernel
def named() -> Pair: ...
"""
    caller = "from a import arrays, counts, named\ndef run(): arrays(), counts(), named()"
    assert unsafe_kernels({"a": kernels, "b": caller}) == ["a.arrays", "a.named"]


def test_no_kernel_hands_python_a_tuple_of_arrays():
    paths = [path for top in ("stvopt", "solvers", "models") for path in (ROOT / top).rglob("*.py")]
    sources = {".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text() for path in paths}
    assert unsafe_kernels(sources) == []
