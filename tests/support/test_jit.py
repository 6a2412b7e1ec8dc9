"""Kept machine code is used when it is sound and current, and otherwise costs one compilation."""

import gc
import importlib
import sys

import numba
import pytest
from numba.core import caching, event

from jusd.support import linking

CALLER = """
from jusd.support.jit import kernel
from toy import helper
from toy.constants import OFFSET

@kernel()
def outer(x):
    return helper.inner(x) + OFFSET
"""
HELPER = """
from jusd.support.jit import kernel

@kernel(inline=True)
def inner(x):
    return 2 * x
"""

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


class Toy:
    """A package with a kernel that takes a helper and a constant from other files."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        self.write(__init__="", caller=CALLER, helper=HELPER, constants="OFFSET = 1", other=HELPER)

    def write(self, **sources):
        for name, source in sources.items():
            (self.folder / f"{name}.py").write_text(source)

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def run(self):
        """As in a new process: the kernel's answer for 10, and whether it had to be compiled."""
        self.forget()
        with event.install_recorder("numba:compile") as recorder:
            answer = importlib.import_module("toy.caller").outer(10)
        return answer, bool(recorder.buffer)

    def kept(self, pattern):
        (path,) = self.folder.glob(f"__pycache__/{pattern}")
        return path


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    package = Toy(tmp_path / "toy")
    yield package
    package.forget()


def test_only_an_edit_to_what_a_kernel_uses_recompiles_it(toy):
    assert toy.run() == (21, True)
    toy.write(other=HELPER.replace("2", "7"))
    assert toy.run() == (21, False)
    toy.write(helper=HELPER.replace("2", "3"))
    assert toy.run() == (31, True)
    toy.write(constants="OFFSET = 5")
    assert toy.run() == (35, True)
    assert toy.run() == (35, False)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", ["emptied", "halved", "overwritten"])
def test_a_damaged_file_costs_one_compilation(toy, pattern, damage):
    toy.run()
    whole = toy.kept(pattern).read_bytes()
    half = whole[: len(whole) // 2]
    damaged = {"emptied": b"", "halved": half, "overwritten": half + b"\xff" * 64}[damage]
    toy.kept(pattern).write_bytes(damaged + whole[len(damaged) :] * (damage == "overwritten"))
    assert toy.run() == (21, True)
    assert toy.run() == (21, False)


def test_a_full_disk_leaves_no_stale_code(toy, monkeypatch):
    def fail(*arguments):
        raise OSError(28, "No space left on device")

    toy.run()
    toy.write(caller=CALLER.replace("+", "-"))
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", fail)
    assert toy.run() == (19, True)
    assert toy.run() == (19, True)


def test_without_a_writable_folder(toy, monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert toy.run() == (21, True)


def test_a_numba_with_other_internals_compiles_plainly(toy, monkeypatch):
    monkeypatch.setattr(caching.FunctionCache, "__init__", lambda self, function: None)
    monkeypatch.delattr(numba.core.cpu, "CPUTargetOptions")
    assert toy.run() == (21, True)
    assert not list(toy.folder.glob("__pycache__/*.nb?"))


def test_without_the_private_compiler_kernels_still_call_each_other(toy, monkeypatch):
    monkeypatch.setattr(linking, "_quick_flags", None)
    assert toy.run() == (21, True)


def test_a_callee_takes_keywords_and_defaults(toy):
    toy.write(helper=HELPER.replace("(x)", "(x, factor=4)").replace("2", "factor"))
    assert toy.run() == (41, True)
    toy.write(caller=CALLER.replace("inner(x)", "inner(x, factor=5)"))
    assert toy.run() == (51, True)


def test_a_mistake_in_a_callee_is_explained(toy):
    toy.write(helper=HELPER.replace("2 * x", "x.nothing"))
    with pytest.raises(numba.TypingError, match="nothing"):
        toy.run()


def test_compiling_leaves_the_collector_on(toy):
    toy.write(caller=CALLER + "outer.__wrapped__.__module__ = 'jusd.support'")
    assert toy.run() == (21, True)
    assert gc.isenabled()
