"""The estimate from within segments, and its quick repair."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import scenarios
from jusd.noise import quick_repair, repair, within
from tests.detection.twins import covariance

LENGTHS = np.array([0, 1, 2, 3, 5, 5, 8, 13, 40])


def expected_products(gamma, last_lag):
    sums, counts = np.zeros(last_lag + 1), np.zeros(last_lag + 1)
    for length in LENGTHS[LENGTHS > 0]:
        centring = np.eye(length) - 1 / length
        matrix = centring @ covariance(gamma, length) @ centring
        sums += [np.trace(matrix, lag) for lag in range(last_lag + 1)]
        counts += np.maximum(length - np.arange(last_lag + 1), 0) * (length > 1)
    return within.Lagged(sums, counts)


@pytest.mark.parametrize("kind", scenarios.NOISES)
def test_short_segments_give_no_bias(kind):
    gamma = scenarios.autocovariance(kind)
    m, last_lag = gamma.size - 1, within.far_lag(gamma.size - 1)
    lagged = expected_products(gamma, last_lag)
    losses = within.mean_losses(LENGTHS, lagged, m)
    assert_allclose(within.autocovariance(lagged, losses, m)[0], gamma, atol=1e-10)


@pytest.mark.parametrize("m", [1, 6, 40])
def test_the_quick_repair_is_valid_and_nearly_the_nearest(m, rng):
    raw = scenarios.autocovariance((1,) * (m + 1)) + np.append(-0.05, 0.03 * rng.normal(size=m))
    quick, exact = repair.lifted(quick_repair.approach(raw)), repair.project(raw)
    assert repair.lowest_spectrum(quick) >= 0
    assert repair.norm(quick - exact) < 0.01 * repair.norm(exact)


def test_the_quick_repair_leaves_a_valid_estimate_alone():
    gamma = scenarios.autocovariance("ma1neg")
    np.testing.assert_array_equal(quick_repair.approach(gamma), gamma)
