"""A second process compiles the largest kernels, and meanwhile they run as Python."""

import subprocess
import sys

import joblib
import numba
import numpy as np
import pytest

import jusd
from benchmarks import scenarios
from jusd.jumps import precompiling
from jusd.support import jit
from tests.helpers import assert_same_fit

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

NEW_INSTALL = """
import joblib, numpy, jusd
from numba.core import event
from jusd.jumps import precompiling

y = numpy.repeat([0.0, 5.0], 3000) + numpy.random.default_rng(0).normal(size=6000)
with joblib.parallel_config(n_jobs=2), event.install_recorder("numba:compile") as compiled:
    print(jusd.fit(y[2500:3500], m=1).change_points)
    precompiling._helper().wait()
    print(jusd.fit(y, m=1).change_points)
modules = {each.data["dispatcher"].py_func.__module__ for _, each in compiled.buffer}
print(modules & set(precompiling.EXACT))
"""


@pytest.mark.slow
def test_the_first_process_compiles_none_of_them(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    done = subprocess.run([sys.executable, "-c", NEW_INSTALL], capture_output=True, text=True)
    assert done.stdout == "[500]\n[3000]\nset()\n", done.stderr


CASES = {
    "filtered noise": lambda steps, rng: steps + 0.4 * scenarios.noise("bessel", steps.size, rng),
    "negative correlation": lambda steps, rng: steps + scenarios.noise((1, -1), steps.size, rng),
    "no noise": lambda steps, rng: steps,
    "constant": lambda steps, rng: 0 * steps,
    "a ramp": lambda steps, rng: np.arange(100.0),
    "coarse": lambda steps, rng: np.round(steps + 0.3 * rng.standard_normal(steps.size)),
}


@pytest.mark.parametrize("name", CASES)
def test_as_python_they_give_the_same_fit(name, rng):
    y = CASES[name](scenarios.paper_signal(300), rng)
    with jit.interpreted(precompiling.EXACT):
        found = jusd.fit(y, q=1.5)
    assert_same_fit(found, jusd.fit(y, q=1.5))


@pytest.mark.parametrize(
    ("executable", "n_jobs"),
    [(sys.executable, 1), (None, 2), ("/bin/sh", 2), ("/missing/python", 2)],
)
def test_no_process_starts_on_one_core_or_without_an_interpreter(executable, n_jobs, monkeypatch):
    monkeypatch.setattr(sys, "executable", executable)
    with joblib.parallel_config(n_jobs=n_jobs):
        assert precompiling._started() is None
