import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import comb

from benchmarks import scenarios
from jusd.noise.factor import moving_average
from jusd.noise.repair import project

WEIGHTS = {
    **scenarios.NOISES,
    "sum": (1, 1),
    "difference": (1, -1),
    "binomial": (1, 4, 6, 4, 1),
    "long binomial": comb(40, np.arange(41)),
    "twelve ones": (1,) * 12,
    "201 ones": (1,) * 201,
    "trailing zeros": (2, 1, 0, 0),
    "echo": (1, 0, 0, 0, 0, -1),
    "order 1000": np.random.default_rng(0).standard_normal(1001),
}


def assert_factors(gamma):
    theta = moving_average(gamma)
    assert theta.shape == gamma.shape
    products = [theta[lag:] @ theta[: theta.size - lag] for lag in range(theta.size)]
    assert_allclose(products, gamma, rtol=0, atol=1e-9 * gamma[0])


@pytest.mark.parametrize("name", WEIGHTS)
def test_weights_reproduce_the_autocovariance(name):
    assert_factors(scenarios.autocovariance(WEIGHTS[name]))


@pytest.mark.parametrize("scale", [1e-28, 1e28])
def test_any_scale(scale):
    assert_factors(scale * scenarios.autocovariance((1, 4, 6, 4, 1)))


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=14))
def test_any_projection_can_be_factored(values):
    assert_factors(project(np.array(values, dtype=float)))


def test_a_long_projection_can_be_factored():
    assert_factors(project(np.random.default_rng(1).standard_normal(201)))


def test_the_minimum_phase_weights_are_chosen():
    assert_allclose(moving_average(np.array([5.0, -2.0])), [2, -1], rtol=1e-12)
    assert_allclose(moving_average(np.array([2.0, 1.0])), [1, 1], rtol=1e-5)
    gamma = scenarios.autocovariance(np.random.default_rng(2).standard_normal(15))
    assert np.abs(np.roots(moving_average(gamma))).max() < 1


def test_no_noise_has_zero_weights():
    assert_array_equal(moving_average(np.zeros(3)), np.zeros(3))
