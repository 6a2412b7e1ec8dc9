import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import jusd
from benchmarks import scenarios
from jusd.calibration import shipped

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

#: Slow besides the tests that are marked so: whatever starts with one of these, below tests/.
SLOW = (
    "calibration/test_cache.py::test_a_kill",
    "calibration/test_cache.py::test_cold_warm",
    "calibration/test_cache.py::test_processes",
    "calibration/test_cache.py::test_the_shared_q",
    "calibration/test_cache.py::test_thirty_traces",
    "calibration/test_calibration.py::test_ctrl_c",
    "calibration/test_calibration.py::test_processes",
    "calibration/test_calibration.py::test_the_generator",
    "calibration/test_calibration.py::test_the_standard_error",
    "cli/test_cli.py::test_demo",
    "cli/test_cli.py::test_summary_table_and_figures",
    "noise/test_moments.py::test_moments_agree_with_simulation",
    "noise/test_repair.py::test_the_two_methods_agree",
    "noise/test_toeplitz.py::test_a_large_matrix",
    "noise/test_toeplitz.py::test_equals_an_independent_solution",
    "project/test_benchmarks.py",
    "project/test_docs.py::test_examples",
    "project/test_docs.py::test_notebook",
    "diagnostics/test_of_fit.py::test_sound_data_rarely_warn",
    "detection/test_level.py",
    "jumps/test_batch.py::test_a_dask_cluster",
    "jumps/test_batch.py::test_pooling",
    "jumps/test_fit.py::test_noise_whose_spectrum",
    "jumps/test_fit.py::test_the_pvalue_is_the_least_alpha",
    "jumps/test_recordings.py",
)


def pytest_itemcollected(item):
    if item.nodeid.removeprefix("tests/").startswith(SLOW):
        item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's cache folder. Parallel workers share their simulations."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "simulations"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUSD_CACHE_DIR", str(folder))
        yield


@pytest.fixture(scope="session")
def recordings():
    """The folder of other people's recordings, which is not part of the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "recordings"
    folder = Path(os.environ.get("JUSD_RECORDINGS", default))
    if not folder.is_dir():
        pytest.skip("no real recordings: set JUSD_RECORDINGS to their folder")
    return folder


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    """A cache folder of the test's own, with the counts at zero."""
    folder = tmp_path / "cache"
    monkeypatch.setenv("JUSD_CACHE_DIR", str(folder))
    jusd.clear_cache()
    return folder


@pytest.fixture
def nothing_shipped(monkeypatch):
    """But for the contrasts' simulations, which would take minutes."""
    find = shipped.find
    monkeypatch.setattr(shipped, "find", lambda each: None if each.scales == "all" else find(each))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def trace(rng):
    """The six-jump signal in filtered noise."""
    return scenarios.paper_signal() + 0.4 * scenarios.noise("bessel", 1600, rng)
