"""The compiled least squares and the piecewise band equal their twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz

import jusd
from benchmarks import scenarios
from jusd.filters import filtered_steps
from jusd.multiscale.band import Band
from jusd.noise.autoregression import whiteners
from tests.filters import twins


def fitter_for(bessel):
    covariance = toeplitz(bessel.autocorrelation(bessel.m + 1))
    return filtered_steps.Fitter(filtered_steps.response_of(bessel), covariance), covariance


@pytest.mark.parametrize("count", [1, 2, 3, 8])
@pytest.mark.parametrize(("poles", "cutoff"), [(4, 0.1), (8, 0.2), (4, 0.04)])
def test_the_descent_finds_the_optimum_and_its_errors(poles, cutoff, count, rng):
    bessel = jusd.Bessel(poles, cutoff)
    times = np.cumsum(rng.uniform(0.8, 2, count)) / cutoff
    levels = np.append(0, 20 * (np.arange(count) % 2 == 0) + rng.uniform(-3, 3, count))
    jumps = list(zip(times, np.diff(levels), strict=True))
    window = scenarios.filtered(jumps, int(times[-1] + 3 / cutoff), rng, cutoff, poles)
    fitter, covariance = fitter_for(bessel)
    found = fitter.fit(window, list(times + rng.uniform(-0.1, 0.1, count) / cutoff), list(levels))

    rows = whiteners(covariance, filtered_steps._RIDGES[count > 1])
    best, errors, cost = twins.filtered_steps(window, times, levels, bessel, rows)
    assert np.abs(([*found.times, *found.levels[1:-1]] - best) / errors).max() < 0.03
    assert_allclose(found.time_errors + found.level_errors, errors, rtol=0.01)
    assert found.cost == pytest.approx(cost, rel=1e-3)
    risen = bessel.step_response(np.arange(window.size)[:, None] - found.times)
    assert_allclose(found.residuals, window - risen @ np.diff(found.levels), atol=1e-3)


@pytest.mark.parametrize("size", [1, 2, 30])
@pytest.mark.parametrize("levels", [[0, 0, 0], [0, 9, 0], [0, 1e6, 1]])
def test_a_window_without_the_steps_gives_finite_ordered_ones(size, levels):
    found = fitter_for(jusd.Bessel(4, 0.1))[0].fit(np.zeros(size), [-1.0, -0.5], levels)
    assert np.isfinite([*found.times, *found.levels, *found.time_errors, found.cost]).all()
    assert found.times[1] - found.times[0] >= 1 - 1e-9


@pytest.mark.parametrize("count", [0, 1, 2, 9])
def test_the_band_of_steps(count, rng):
    for _ in range(30):
        changes = np.sort(rng.choice(np.arange(1, 40), count, replace=False))
        intervals = np.clip(changes[:, None] + rng.integers(9, size=(count, 2)) * [-1, 1], 1, 39)
        edges, ranges = np.array([0, *changes, 40]), np.sort(rng.integers(6, size=(count + 1, 2)))
        found = Band.of_steps(edges, ranges.astype(float), intervals)
        expected = Band.from_samples(twins.band_of_steps(edges, ranges, intervals))
        for ours, theirs in zip(found, expected, strict=True):
            assert_array_equal(ours, theirs)


@pytest.mark.parametrize("dwell", [20, 50])
def test_frequent_jumps_are_kept_and_none_is_added(dwell, rng):
    bessel, mean = jusd.Bessel(4, 0.1), 10 * scenarios.two_states(10_000, dwell, rng)
    truth = np.flatnonzero(np.diff(mean)) + 1
    jumps = list(zip(truth, np.diff(mean)[truth - 1], strict=True))
    y = scenarios.filtered(jumps, mean.size, rng)
    found = jusd.fit(y, noise=bessel.autocorrelation(), q=1.5, filter=bessel).positions
    distances, dwells = np.abs(found[:, None] - truth), np.diff([0, *truth, mean.size])
    assert found.size <= truth.size
    assert np.mean(distances.min(axis=1) < 3) > 0.97
    assert np.all(distances.min(axis=0)[np.minimum(dwells[1:], dwells[:-1]) >= 20] < 3)
