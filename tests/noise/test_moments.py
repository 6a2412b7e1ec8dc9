from dataclasses import FrozenInstanceError
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from benchmarks import scenarios
from jusd.noise.differences import METHODS
from jusd.noise.estimation import (
    autocovariance,
    autocovariance_moments,
    difference_estimate,
    difference_moments,
)


def dense_moments(estimator, signal, gamma):
    """Read the matrices off the estimator, treated as a black box, and use them whole."""
    units = np.eye(signal.size)
    values = np.array([[np.atleast_1d(estimator(a + b)) for a in units] for b in units]).T
    alone = np.diagonal(values, axis1=1, axis2=2) / 4
    forms = (values - alone[:, :, None] - alone[:, None, :]) / 2
    noise = toeplitz(np.pad(gamma, (0, signal.size))[: signal.size])
    means = [signal @ a @ signal + np.trace(a @ noise) for a in forms]
    variances = [
        4 * signal @ a @ noise @ a @ signal + 2 * np.trace(a @ noise @ a @ noise) for a in forms
    ]
    return means, variances


def steps(n):
    return np.repeat([0.0, 3.0, -1.0, 2.0], [1, n // 2, 1, n - n // 2 - 2])


@pytest.mark.parametrize(("method", "d"), [*((name, None) for name in METHODS), ("optimal", -0.4)])
@pytest.mark.parametrize(
    ("n", "m", "noise"), [(5, 1, "bessel"), (12, 0, "white"), (26, 4, "ma1neg"), (19, 3, "bessel")]
)
def test_moments_equal_the_dense_ones(method, d, n, m, noise):
    signal, gamma = steps(n), scenarios.autocovariance(noise)
    moments = autocovariance_moments(signal, gamma, m, method, d=d)
    mean, variance = dense_moments(partial(autocovariance, m=m, method=method, d=d), signal, gamma)
    assert_allclose(moments.mean, mean, atol=1e-11)
    assert_allclose(moments.variance, variance, atol=1e-11)
    assert_allclose(moments.bias, mean - np.pad(gamma, (0, m))[: m + 1], atol=1e-11)


@pytest.mark.parametrize(("weights", "gap"), [((1, -1), 20), ((1, -3, 3, -1), 1), ((2, 0, -2), 5)])
def test_moments_of_a_general_difference(weights, gap):
    signal, gamma = steps(24), scenarios.autocovariance("bessel")
    moments = difference_moments(signal, gamma, weights, gap)
    (mean,), (variance,) = dense_moments(
        partial(difference_estimate, weights=weights, gap=gap), signal, gamma
    )
    assert_allclose([moments.mean, moments.bias, moments.variance], [mean, mean - 1, variance])


@pytest.mark.parametrize("method", METHODS)
def test_moments_agree_with_simulation(method):
    rng, traces = np.random.default_rng(0), 1500
    signal, gamma = scenarios.paper_signal(300) / 2, scenarios.autocovariance("ma1pos")
    estimates = np.array(
        [
            autocovariance(signal + scenarios.noise("ma1pos", 300, rng), 2, method)
            for _ in range(traces)
        ]
    )
    moments = autocovariance_moments(signal, gamma, 2, method)
    error = np.abs(estimates.mean(axis=0) - moments.mean)
    assert (error < 4 * moments.standard_error / np.sqrt(traces)).all()
    assert_allclose(estimates.std(axis=0), moments.standard_error, rtol=0.07)
    assert_allclose(np.mean((estimates - [*gamma, 0]) ** 2, axis=0), moments.mse, rtol=0.15)


def test_bias_on_a_long_series_has_its_closed_form():
    n, m = 600_000, 6
    signal = scenarios.paper_signal(n)
    squared_jumps = np.sum(np.diff(signal) ** 2)
    bias = autocovariance_moments(signal + 1e11, scenarios.autocovariance("bessel")).bias
    assert bias[0] == pytest.approx((m + 1) / 3 * squared_jumps / (n - 2 * (m + 1)))
    assert np.abs(bias[5:]).max() < 1e-4 * bias[0]


def test_moments_are_frozen():
    moments = autocovariance_moments(np.zeros(50), [1.0, 0.3])
    with pytest.raises(FrozenInstanceError):
        moments.bias = 0
    with pytest.raises(ValueError, match="read-only"):
        moments.variance[0] = 0
