"""A second process compiles the segmenter on a new install, and leaves nothing behind."""

import os
import subprocess
import sys
import time
from pathlib import Path

import joblib
import numba
import numpy as np
import psutil
import pytest

import jusd
from jusd.jumps import precompiling
from jusd.support import jit

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

NEW_INSTALL = """
import joblib, psutil
from numba.core import event
from jusd import cli

with joblib.parallel_config(n_jobs=2), event.install_recorder("numba:compile") as compiled:
    cli.main(["fit", "y.txt", "-m", "1", "--table", "found.csv"])
names = {each.data["dispatcher"].py_func.__name__ for _, each in compiled.buffer}
print("relocate" in names, names & {"sweep", "place_changes"}, psutil.Process().children())
"""
WAITING = """
import joblib, sys
from jusd.jumps import precompiling

with joblib.parallel_config(n_jobs=2), precompiling.meanwhile(True):
    print("started", flush=True)
    sys.stdin.read()
"""
POOLED = """
import joblib, multiprocessing
from jusd.jumps import precompiling

def would_help():
    with joblib.parallel_config(n_jobs=2):
        return precompiling._would_help()

if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        print(would_help(), pool.apply(would_help))
"""


@pytest.fixture
def new_install(tmp_path, monkeypatch):
    """Programs that are started now find no machine code, and keep theirs in a relative folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", "kept")


@pytest.fixture
def uncompiled(monkeypatch):
    monkeypatch.setattr(jit, "is_uncompiled", lambda kernel: True)


def output(program):
    Path("program.py").write_text(program)
    done = subprocess.run([sys.executable, "program.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


@pytest.mark.slow
def test_the_command_shares_the_work_and_keeps_it_where_it_was_told_to(new_install, rng):
    np.savetxt("y.txt", np.repeat([0, 5], 500) + rng.standard_normal(1000))
    assert output(NEW_INSTALL) == "True set() []"
    assert list(Path("kept").rglob("placement.place_changes*.nbc"))
    assert not (Path(jusd.__file__).parents[1] / "kept").exists()


@pytest.mark.slow
def test_a_worker_of_a_pool_starts_none(new_install):
    assert output(POOLED) == "True False"


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="a venv's interpreter is a launcher there")
def test_it_ends_with_a_program_that_is_killed(new_install):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WAITING], **pipes) as program:
        program.stdout.readline()
        (compiler,) = psutil.Process(program.pid).children()
        program.kill()
    while is_at_work(compiler):
        time.sleep(0.05)
    assert not list(Path("kept").rglob("placement.place_changes*"))


def is_at_work(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_it_ends_with_a_call_that_is_interrupted(uncompiled):
    before = set(psutil.Process().children())
    with (
        pytest.raises(KeyboardInterrupt),
        joblib.parallel_config(n_jobs=2),
        precompiling.meanwhile(True),
        precompiling.meanwhile(True),
    ):
        started = set(psutil.Process().children()) - before
        raise KeyboardInterrupt
    assert [each.is_running() for each in started] == [False]


@pytest.mark.parametrize(
    ("executable", "n_jobs"),
    [(sys.executable, 1), (None, 2), ("/bin/sh", 2), ("/missing/python", 2)],
)
def test_none_starts_on_one_core_or_without_an_interpreter(
    executable, n_jobs, uncompiled, monkeypatch
):
    before = set(psutil.Process().children())
    monkeypatch.setattr(sys, "executable", executable)
    with joblib.parallel_config(n_jobs=n_jobs), precompiling.meanwhile(True):
        assert set(psutil.Process().children()) <= before
