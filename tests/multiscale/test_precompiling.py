"""A second process compiles the segmenter, where that is safe."""

import subprocess
import sys

import joblib
import numba
import pytest

from jusd.multiscale import precompiling

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

NEW_INSTALL = """
import joblib, numpy
from numba.core import event
from jusd.multiscale import precompiling
from jusd.multiscale.segmenter import Segmenter

with joblib.parallel_config(n_jobs=2), precompiling.segmenter_alongside(True):
    pass
with event.install_recorder("numba:compile") as compiled:
    Segmenter(numpy.repeat([-1.0, 1.0], 50), "all").solve(numpy.ones(100))
print(len(compiled.buffer))
"""


@pytest.mark.slow
def test_the_first_process_has_nothing_left_to_compile(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    done = subprocess.run([sys.executable, "-c", NEW_INSTALL], capture_output=True, text=True)
    assert done.stdout == "0\n", done.stderr


@pytest.mark.parametrize(
    ("executable", "n_jobs"),
    [(sys.executable, 1), (None, 2), ("/bin/sh", 2), ("/missing/python", 2)],
)
def test_no_process_starts_on_one_core_or_without_an_interpreter(executable, n_jobs, monkeypatch):
    monkeypatch.setattr(sys, "executable", executable)
    with joblib.parallel_config(n_jobs=n_jobs):
        assert precompiling._started() is None
