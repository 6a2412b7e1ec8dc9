import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jusd.noise.estimation import (
    as_autocovariance,
    autocovariance,
    autocovariance_moments,
    difference_estimate,
    difference_moments,
    ma_coefficients,
    nearest_autocovariance,
    nearest_toeplitz,
)
from tests.helpers import DATA

FILTERS = json.loads((DATA / "bessel.json").read_text())
Y = np.random.default_rng(0).integers(0, 200, 100).astype(float)


@pytest.mark.parametrize(
    "y",
    [Y.tolist(), pd.Series(Y), Y[:, None], Y.astype("u1"), Y.astype(">f4"), np.repeat(Y, 2)[::2]],
)
def test_any_container_gives_the_same_estimate(y):
    assert_array_equal(autocovariance(y, 3), autocovariance(Y, 3))


@pytest.mark.parametrize(
    ("function", "values"),
    [
        (lambda y: autocovariance(y, 3, correlation=True), Y),
        (lambda weights: difference_estimate(Y, weights, 2), [1.0, -0.9999]),
        (lambda signal: autocovariance_moments(signal, [1, 0.4]), Y),
        (nearest_autocovariance, [1.0, 0.9]),
        (ma_coefficients, [1.0, 0.51]),
        (nearest_toeplitz, [[1.0, 2.0], [2.0, 1.0]]),
    ],
)
def test_the_input_is_not_altered(function, values):
    given = np.array(values)
    function(given)
    assert_array_equal(given, values)


def test_correlations_are_divided_by_the_variance():
    estimate = autocovariance(Y, 3, "rice")
    assert_array_equal(autocovariance(Y, 3, "rice", correlation=True), estimate / estimate[0])


def test_constant_data_has_no_noise():
    assert_array_equal(autocovariance(np.full(30, 0.1), 6), np.zeros(7))


def test_rounded_weights_still_remove_a_constant():
    weights = (0.1942, 0.2809, 0.3832, -0.8582)
    assert difference_estimate(Y + 1e9, weights, 1) == difference_estimate(Y, weights, 1)


@pytest.mark.parametrize(
    "gamma",
    [
        FILTERS[0]["autocorrelation"][:7],
        *(case["autocorrelation"] for case in FILTERS),
        *(np.round(case["autocorrelation"], 2) for case in FILTERS),
        np.array([1, 0.54]) * 1e-28,
    ],
)
def test_a_slightly_invalid_autocovariance_is_kept_and_factored_after_repair(gamma):
    assert_array_equal(as_autocovariance(gamma), gamma)
    theta = ma_coefficients(gamma)
    products = np.correlate(theta, theta, "full")[theta.size - 1 :]
    assert_allclose(products, nearest_autocovariance(gamma), rtol=0, atol=1e-9 * gamma[0])


@pytest.mark.parametrize(
    "gamma", [[1, 0.9], [1, -0.8], [1, 2], [1, 0.56], FILTERS[2]["autocorrelation"][:7]]
)
def test_a_far_from_valid_autocovariance_is_refused(gamma):
    with pytest.raises(ValueError, match=r"noise is far from.*nearest_autocovariance\(noise\)"):
        as_autocovariance(gamma, "noise")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: autocovariance([1, np.nan, 3, 4], 0), ValueError, "NaN.*index 1"),
        (lambda: autocovariance(Y, -1), ValueError, "at least 0"),
        (lambda: autocovariance(Y, 2.5), TypeError, "whole number"),
        (lambda: autocovariance(Y, 2, "hall"), ValueError, "one of 'optimal'"),
        (lambda: autocovariance(Y, 2, "rice", d=1), ValueError, "no free weight"),
        (lambda: autocovariance(Y, 2, d=np.nan), ValueError, "d must be a finite"),
        (lambda: autocovariance(Y * 1e200, 2), ValueError, "overflow.*larger unit"),
        (lambda: autocovariance(np.ones(9), 2, correlation=True), ValueError, "variance is zero"),
        (lambda: difference_estimate(Y, (1, 1), 1), ValueError, "sum to zero"),
        (lambda: difference_estimate(Y, (1,), 1), ValueError, "sum to zero"),
        (lambda: difference_estimate(Y, (0, 0), 1), ValueError, "all zero"),
        (lambda: difference_estimate(Y, (1, -1), 0), ValueError, "gap must be at least 1"),
        (lambda: difference_estimate(Y, (1, -2, 1), 50), ValueError, "too short.*span 101"),
        (lambda: autocovariance_moments(1600, [1]), TypeError, "signal must be a sequence"),
        (lambda: autocovariance_moments(Y, [1, 0.9]), ValueError, "far from a valid"),
        (lambda: difference_moments(Y, [0, 1], (1, -1), 1), ValueError, "greater than zero"),
        (lambda: ma_coefficients([1, 0.9]), ValueError, "far from a valid"),
        (lambda: ma_coefficients([-1]), ValueError, "greater than zero"),
        (lambda: nearest_autocovariance(np.ones(1002)), ValueError, "at most 1000"),
        (lambda: nearest_toeplitz([1, 0.9]), ValueError, "square.*nearest_autocovariance"),
        (lambda: nearest_toeplitz([[1, 0], [1]]), ValueError, "different lengths"),
        (lambda: nearest_toeplitz([[1, np.inf], [0, 1]]), ValueError, "infinite.*index 1"),
        (lambda: nearest_toeplitz(np.eye(2) * 1j), TypeError, "complex"),
        (lambda: nearest_toeplitz(np.broadcast_to(1.0, (6000, 6000))), ValueError, "limit"),
        (lambda: nearest_toeplitz(np.eye(2), -1), ValueError, "m must be at least 0"),
        (lambda: nearest_toeplitz(np.eye(2), tolerance=0), ValueError, "greater than zero"),
    ],
)
def test_bad_input_is_explained(call, error, message):
    with pytest.raises(error, match=message):
        call()
