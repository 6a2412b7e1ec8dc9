import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz

from benchmarks import scenarios
from jusd.noise import differences, interior_point, repair, touch_points

sequences = st.lists(st.integers(-20, 20), min_size=1, max_size=10).map(lambda v: np.array(v) / 10)


def lowest_by_roots(gamma):
    polynomial = Chebyshev([gamma[0], *(2 * gamma[1:])])
    return polynomial(np.clip([-1, 1, *polynomial.deriv().roots().real], -1, 1)).min()


def estimate(m, seed):
    noise = scenarios.noise("bessel", 1600, np.random.default_rng(seed))
    return differences.optimal(noise, m)


def assert_is_projection(nearest, gamma):
    """The three conditions that single out the projection onto a cone."""
    size, change = repair.norm(gamma), nearest - gamma
    assert lowest_by_roots(nearest) >= -1e-13 * size
    assert np.linalg.eigvalsh(toeplitz(change))[0] >= -1e-7 * size
    assert abs(2 * change @ nearest - change[0] * nearest[0]) <= 1e-7 * size**2


@given(sequences)
def test_lowest_spectrum_equals_that_from_the_roots(gamma):
    assert repair.lowest_spectrum(gamma) == pytest.approx(lowest_by_roots(gamma), abs=1e-12)


@pytest.mark.parametrize("separation", [1e-1, 1e-2, 3e-3, 1e-3])
@pytest.mark.parametrize("centre", [0.0, 0.7, np.pi])
def test_lowest_spectrum_with_two_zeros_close_together(centre, separation):
    pairs = [[1, -2 * np.cos(centre + shift), 1] for shift in (separation, 2 * separation)]
    gamma = scenarios.autocovariance(np.convolve(*pairs))
    assert repair.lowest_spectrum(gamma) == pytest.approx(0, abs=1e-12)


@given(sequences)
def test_projection_is_optimal_and_final(gamma):
    nearest = repair.project(gamma)
    assert_is_projection(nearest, gamma)
    assert_array_equal(repair.project(nearest), nearest)


@pytest.mark.parametrize("m", [6, 12, 24, 25, 60, 200])
def test_projection_of_an_estimate(m):
    gamma = estimate(m, seed=m)
    assert repair.lowest_spectrum(gamma) < 0
    assert_is_projection(repair.project(gamma), gamma)


@pytest.mark.parametrize("seed", range(10))
def test_the_two_methods_agree(seed):
    gamma = estimate(6 + seed, seed)
    unit = gamma / repair.norm(gamma)
    assert_allclose(touch_points.propose(unit), interior_point.solve(unit), atol=1e-7)


@pytest.mark.parametrize(
    ("gamma", "expected"),
    [
        ([1, 0.8], [1.2, 0.6]),
        ([1, -0.8], [1.2, -0.6]),
        ([0, 0.3], [0.2, 0.1]),
        ([0, 0, 0], [0, 0, 0]),
        ([-1], [0]),
        ([-1, -1], [0, 0]),
    ],
)
def test_projections_known_by_hand(gamma, expected):
    assert_allclose(repair.project(np.array(gamma, dtype=float)), expected, rtol=1e-12)


@pytest.mark.parametrize("weights", ["white", "bessel", (1, 1), (1, 4, 6, 4, 1), (1,) * 201])
def test_a_valid_sequence_is_unchanged(weights):
    gamma = scenarios.autocovariance(weights)
    assert_array_equal(repair.project(gamma), gamma)


@pytest.mark.parametrize("excess", [1e-13, 1e-10, 1e-6])
@pytest.mark.parametrize("weights", [(1, 4, 6, 4, 1), (1,) * 12, (1,) * 40])
def test_a_barely_invalid_sequence_barely_moves(weights, excess):
    gamma = scenarios.autocovariance(weights)
    gamma[0] -= excess
    nearest = repair.project(gamma)
    assert_is_projection(nearest, gamma)
    assert_allclose(nearest, gamma, rtol=0, atol=excess + 1e-11)


@pytest.mark.parametrize("scale", [1e-200, 1e-28, 1e28, 1e200])
@pytest.mark.parametrize("m", [6, 30])
def test_projection_scales_with_its_input(m, scale):
    gamma = estimate(m, seed=m)
    assert_allclose(repair.project(gamma * scale) / scale, repair.project(gamma), atol=1e-9)
