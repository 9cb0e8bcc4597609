import importlib
import logging
import sys

import numba
import pytest
from numba.core import caching
from numba.experimental import jitclass

from stvopt.runtime import kernel_cache
from stvopt.runtime.clock import Clock, start_up

HEAD = "from stvopt.runtime.jit import kernel\n"


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A kernel that calls one in another file, which reads a constant from a third."""
    folder = tmp_path / "tiny_kernels"
    folder.mkdir()
    (folder / "__init__.py").write_text("")
    (folder / "constants.py").write_text("STEP = 1\n")
    (folder / "callee.py").write_text(
        f"{HEAD}from .constants import STEP\n@kernel\ndef f(x): return x + STEP"
    )
    (folder / "caller.py").write_text(f"{HEAD}from .callee import f\n@kernel\ndef g(x): return 2 * f(x)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    yield folder
    forget()


def forget():
    for name in [name for name in sys.modules if name.startswith("tiny_kernels")]:
        del sys.modules[name]
    kernel_cache._sources_digest.cache_clear()
    kernel_cache._say_once.cache_clear()


def new_run():
    """The answer as a new process would find it, and whether the code came from the cache."""
    forget()
    g = importlib.import_module("tiny_kernels.caller").g
    return g(1), bool(g.stats.cache_hits)


def test_a_change_to_any_source_is_noticed(package):
    assert [new_run(), new_run()] == [(4, False), (4, True)]
    (package / "constants.py").write_text("STEP = 2\n")
    assert [new_run(), new_run()] == [(6, False), (6, True)]
    (package / "callee.py").write_text(f"{HEAD}@kernel\ndef f(x): return x + 10")
    assert new_run() == (22, False)


def test_a_damaged_cache_is_mended(package):
    new_run()
    for damage in (lambda _: b"", lambda data: data[:-99], lambda data: data[:999] + b"\0?" + data[1001:]):
        for path in (package / "__pycache__").iterdir():
            path.write_bytes(damage(path.read_bytes()))
        assert [new_run(), new_run()] == [(4, False), (4, True)]


def test_kernels_run_where_nothing_can_be_written(package, monkeypatch, caplog):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    with caplog.at_level(logging.INFO, "stvopt"):
        assert new_run() == (4, False)
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_compiling_is_off_the_clock(package):
    g = importlib.import_module("tiny_kernels.caller").g
    clock, before = Clock(), start_up.seconds
    g(1)
    assert start_up.seconds - before > clock.elapsed


def test_the_users_own_compiled_code_is_left_alone(package):
    new_run()
    before, made = start_up.seconds, {}
    exec("def double(x): return 2 * x", made)

    @jitclass([("count", numba.int64)])
    class Counter:
        def __init__(self, count):
            self.count = count

    assert numba.njit(made["double"])(Counter(3).count) == 6
    assert start_up.seconds == before
