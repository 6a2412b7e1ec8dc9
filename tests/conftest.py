import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import jusd
from benchmarks import scenarios

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's cache folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUSD_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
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
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def trace(rng):
    """The six-jump signal in filtered noise."""
    return scenarios.paper_signal() + 0.4 * scenarios.noise("bessel", 1600, rng)
