import gzip
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import scenarios
from jusd.noise import differences
from jusd.noise.estimation import autocovariance, difference_estimate
from tests.helpers import DATA

CASES = json.loads(gzip.decompress((DATA / "segmentations.json.gz").read_bytes()))


def ordinary(y, h):
    return np.mean((y[h:] - y[:-h]) ** 2) / 2


def second_order(y, k, d):
    return np.mean((y[: -2 * k] - (1 + d) * y[k:-k] + d * y[2 * k :]) ** 2) / (2 * (1 + d + d * d))


def herrmann(y, k, h):
    a, b = k / (h + k), h / (h + k)
    deviations = y[h:-k] - a * y[: -h - k] - b * y[h + k :]
    return ((1 + a * a + b * b) * second_order(y, k, 1) - np.mean(deviations**2)) / (2 * a)


@pytest.fixture
def y():
    return scenarios.paper_signal(1024) + scenarios.noise("bessel", 1024, np.random.default_rng(0))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_optimal_matches_the_reference(case):
    estimate = differences.optimal(np.array(case["y"], dtype=float), case["estimate"]["m"])
    assert_allclose(estimate, case["estimate"]["autocovariance"], rtol=0, atol=1e-9)


@pytest.mark.parametrize("m", [0, 1, 6])
def test_methods_follow_their_definitions(y, m):
    lagged = np.array([0, *(ordinary(y, h) for h in range(1, m + 1))])
    expected = {
        "muller-stadtmuller": ordinary(y, m + 1) - lagged,
        "rice": second_order(y, m + 1, 0) - lagged,
        "hall-van-keilegom": np.mean([ordinary(y, h) for h in range(16, 33)]) - lagged,
        "herrmann": [second_order(y, m + 1, 1), *(herrmann(y, m + 1, h) for h in range(1, m + 1))],
    }
    for method, values in expected.items():
        assert_allclose(autocovariance(y, m, method), values, atol=1e-12)
    for d in (-1, 0, 0.3, 4):
        assert_allclose(autocovariance(y, m, d=d), second_order(y, m + 1, d) - lagged, atol=1e-12)


@pytest.mark.parametrize("n", [2**15 + 14, 2**15 + 15, 100_000])
def test_a_series_of_several_blocks(n):
    y = np.random.default_rng(1).standard_normal(n)
    assert difference_estimate(y, (1, -2, 1), 7) == pytest.approx(second_order(y, 7, 1), rel=1e-12)


def test_a_difference_of_order_three(y):
    expected = np.mean(np.diff(y, 3) ** 2) / 20
    assert difference_estimate(y, (1, -3, 3, -1), 1) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("method", differences.METHODS)
def test_offset_sign_and_unit_do_not_matter(y, method):
    counts = np.round(20 * y)
    expected = autocovariance(counts, 6, method)
    assert_array_equal(autocovariance(counts + 1e11, 6, method), expected)
    assert_array_equal(autocovariance(-counts, 6, method), expected)
    assert_allclose(autocovariance(counts * 1e-14, 6, method), expected * 1e-28, rtol=1e-11)


@pytest.mark.parametrize("m", [2, 6, 11])
def test_no_other_weight_has_less_bias_from_jumps(m):
    signal = scenarios.paper_signal(100_000)
    others = [np.abs(autocovariance(signal, m, d=d)) for d in np.linspace(-3, 12, 31)]
    assert (np.abs(differences.optimal(signal, m)) <= np.min(others, axis=0) + 1e-6).all()


@pytest.mark.parametrize("method", differences.METHODS)
@pytest.mark.parametrize("m", [0, 1, 5])
def test_the_shortest_series(y, method, m):
    n = differences.least_length(method, m)
    assert np.isfinite(autocovariance(y[:n], m, method)).all()
    with pytest.raises(ValueError, match=f"too short.*at least {n}"):
        autocovariance(y[: n - 1], m, method)
