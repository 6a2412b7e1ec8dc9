import numpy as np
import pytest

import jusd
from benchmarks import browser as browsers
from tests.reporting.reader import Reader


@pytest.fixture(scope="session")
def values():
    """Four jumps, two of them around an event of one sample at 12,345."""
    signal = np.repeat([0.0, 5, -9, 5, 2], [5000, 7345, 1, 3654, 4000])
    return signal + 0.5 * np.random.default_rng(0).standard_normal(signal.size)


@pytest.fixture(scope="session")
def fit(values):
    return jusd.fit(jusd.Recording(values, 10_000, "pA", "current", start=1000), m=0)


@pytest.fixture(scope="session")
def sweeps():
    rng = np.random.default_rng(0)
    states = {name: np.repeat(np.tile([0, 1], 30), rng.integers(8, 40, 60)) for name in "ab"}
    return {name: 4 * each + 0.3 * rng.standard_normal(each.size) for name, each in states.items()}


@pytest.fixture(scope="session")
def ideal(sweeps):
    return jusd.idealize(sweeps, 2, rate=1000)


@pytest.fixture(scope="session")
def pore():
    """Nine events, of which the fourth is the deepest."""
    current = 100 + np.random.default_rng(0).standard_normal(20_000)
    for k, depth in enumerate([20, 24, 18, 45, 22, 26, 19, 23, 21], 1):
        current[2000 * k : 2000 * k + 20 + 10 * k] -= depth
    return current


@pytest.fixture(scope="session")
def events(pore):
    return jusd.find_events(pore, rate=100_000)


@pytest.fixture(scope="session")
def browser():
    if browsers.programs() is None:
        pytest.skip(browsers.MISSING)
    with browsers.chromium(logs=True) as driver:
        yield driver


@pytest.fixture
def page(browser, tmp_path):
    """Whatever a test does, the page must raise no error and ask for nothing."""
    browsers.resize(browser, 800, 560)
    reader = Reader(browser, tmp_path)
    yield reader
    assert reader.requests() == []
    assert [each for each in browser.get_log("browser") if each["level"] == "SEVERE"] == []
    browser.execute_script("localStorage.clear()")
