import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz

from benchmarks import scenarios
from jusd.noise.estimation import nearest_autocovariance, nearest_toeplitz
from jusd.support.errors import ConvergenceWarning

pytestmark = pytest.mark.filterwarnings("error::jusd.support.errors.ConvergenceWarning")


def banded(gamma, n):
    return toeplitz(np.pad(gamma, (0, n - len(gamma))))


def by_barrier(matrix, m):
    """Solve the convex problem another way: damped Newton steps on the band's values."""
    basis = np.array([banded(unit, len(matrix)) for unit in np.eye(m + 1)])
    gram = np.einsum("aij,bij->ab", basis, basis)
    current = np.eye(len(matrix))
    for weight in np.geomspace(1, 1e-9, 10):
        for _ in range(200):
            relative = np.linalg.inv(current) @ basis
            gradient = np.tensordot(basis, current - matrix) / weight
            gradient -= np.trace(relative, axis1=1, axis2=2)
            hessian = gram / weight + np.einsum("aij,bji->ab", relative, relative)
            step = np.linalg.solve(hessian, gradient)
            decrement = np.sqrt(step @ gradient)
            current = current - np.tensordot(step, basis, 1) / (1 + decrement)
            if decrement < 1e-2:
                break
    return current


def assert_valid(matrix, m):
    assert_array_equal(matrix, banded(matrix[0, : m + 1], len(matrix)))
    assert np.linalg.eigvalsh(matrix)[0] >= -1e-13


@pytest.mark.parametrize(("n", "m"), [(2, 1), (5, 0), (6, 2), (8, 7), (12, 4), (20, 6)])
@pytest.mark.parametrize("seed", range(3))
def test_equals_an_independent_solution(n, m, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((n, n)) + toeplitz(rng.standard_normal(n))
    nearest = nearest_toeplitz(matrix, m)
    assert_valid(nearest, m)
    assert_allclose(nearest, by_barrier(matrix, m), atol=1e-5)


@pytest.mark.parametrize("weights", ["bessel", "ma1neg", (1, 1), (1, 4, 6, 4, 1)])
def test_never_moves_further_from_a_valid_truth(weights):
    rng, gamma = np.random.default_rng(0), scenarios.autocovariance(weights)
    truth = banded(gamma, 16)
    for size in np.geomspace(1e-3, 3, 15):
        estimate = banded(gamma + size * rng.standard_normal(gamma.size), 16)
        nearest = nearest_toeplitz(estimate)
        assert_valid(nearest, gamma.size - 1)
        assert np.linalg.norm(nearest - truth) <= np.linalg.norm(estimate - truth) + 1e-7


@pytest.mark.parametrize("gamma", [[0.0], [1.0, 0.5], scenarios.autocovariance("bessel")])
def test_a_valid_matrix_stays(gamma):
    assert_allclose(nearest_toeplitz(banded(gamma, 10)), banded(gamma, 10), atol=1e-15)


def test_a_large_matrix_approaches_the_nearest_autocovariance():
    first_row = nearest_toeplitz(banded([1, 0.9], 50))[0]
    assert_allclose(first_row[:2], nearest_autocovariance([1, 0.9]), atol=5e-3)


@pytest.mark.parametrize("scale", [1e-28, 1e28])
def test_scales_with_its_input(scale):
    matrix = banded([1, 0.9, 0.1], 8)
    assert_allclose(nearest_toeplitz(matrix * scale) / scale, nearest_toeplitz(matrix), atol=1e-7)


def test_stopping_early_warns_and_stays_valid():
    with pytest.warns(ConvergenceWarning, match="2 iterations.*raise max_iterations") as caught:
        nearest = nearest_toeplitz(banded([1, 0.9], 20), max_iterations=2)
    assert caught[0].filename == __file__
    assert_valid(nearest, 1)
