"""Each of the contrasts' kernels equals its twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp

from benchmarks import scenarios
from jusd.detection import elimination, least_squares, placing, sharpness
from jusd.detection.detector import Detector
from jusd.noise.model import NoiseModel
from tests.detection import twins

seeds = st.integers(0, 10_000).map(np.random.default_rng)
each_noise = pytest.mark.parametrize("kind", scenarios.NOISES)


def sums_of(y):
    return np.append(0.0, y.cumsum())


def random_edges(n, count, rng):
    return np.concatenate(([0], np.sort(rng.choice(np.arange(1, n), count, replace=False)), [n]))


def variances_of(kind, n):
    return NoiseModel(scenarios.autocovariance(kind)).contrast_variances(n, 0.0, 0.0)


@given(seeds, st.integers(0, 9), st.floats(0.1, 30))
def test_thinning_finds_the_cheapest_subset(rng, count, penalty):
    y, edges = rng.standard_normal(20).cumsum(), random_edges(20, count, rng)
    kept = least_squares.thin(sums_of(y), edges, penalty)
    assert set(kept) <= set(edges)
    cost = twins.squared_error(y, kept) + penalty * (kept.size - 2)
    assert cost == pytest.approx(twins.least_cost(y, edges, penalty))


@given(seeds, st.integers(2, 80))
def test_the_best_split(rng, n):
    y = rng.standard_normal(n)
    best = min(range(1, n), key=lambda t: twins.squared_error(y, [0, t, n]))
    assert least_squares.best_split(sums_of(y), 0, rng.integers(1, n), n) == best


@given(seeds)
def test_a_real_step_is_found_from_anywhere_in_a_long_stretch(rng):
    truth, guess = rng.integers(1, 5000, 2)
    y = 20.0 * (np.arange(5000) >= truth) + rng.standard_normal(5000)
    assert least_squares.best_split(sums_of(y), 0, guess, 5000) == truth


@given(seeds, st.integers(2, 30))
def test_sharp_changes(rng, n):
    y = rng.standard_normal(n)
    expected = [at for at in range(1, n) if twins.sharpness(y, at) > 0.7]
    assert_array_equal(sharpness.sharp_changes(sums_of(y), 0.7), expected)


@each_noise
def test_scores(kind, rng):
    y, edges = rng.standard_normal(200), random_edges(200, 30, rng)
    gamma = scenarios.autocovariance(kind)
    expected = [twins.score(y, *edges[k : k + 3], gamma, 200) for k in range(30)]
    assert_allclose(
        elimination.scores(sums_of(y), edges, variances_of(kind, 200), np.inf), expected
    )


@each_noise
def test_what_stands_is_significant_and_the_statistic_says_when_nothing_would(kind, rng):
    y = scenarios.faint("fainter", kind, rng) + scenarios.noise(kind, 1600, rng)
    gamma, variances, sums = scenarios.autocovariance(kind), variances_of(kind, 1600), sums_of(y)
    start = least_squares.candidates(sums, 4.0)
    edges = elimination.eliminate(sums, start, variances, np.inf, 2.0)[0]
    count = edges.size - 2
    assert count >= 4
    assert min(twins.score(y, *edges[k : k + 3], gamma, 1600 / count) for k in range(count)) > 2

    detector = Detector(sums, 1.0, 0.0)
    statistic = detector.statistic(variances)
    assert detector.edges(variances, statistic - 1e-9).size > 2
    assert detector.edges(variances, statistic).size == 2


@pytest.mark.parametrize("blur", [np.ones(1), placing._blur(0.86)])
def test_a_place_is_the_median_of_the_likelihood(blur, rng):
    whitener = placing._whitener(scenarios.autocovariance("bessel"))
    for _ in range(20):
        steps = np.repeat([0.0, 0.4], 50)
        y, places = steps + scenarios.noise("bessel", 100, rng), np.arange(30, 66)
        edges, evidence = placing._median_places(
            y, steps, blur, whitener, np.array([0, 50, 100]), np.array([0.4]), np.array([[30, 65]])
        )
        expected = twins.log_likelihoods(y, (0.0, 0.4), places, blur, whitener)
        assert evidence == pytest.approx(logsumexp(expected))
        shares = np.exp(expected - evidence).cumsum()
        assert edges[1] == places[np.argmax(shares >= 0.5)]


@given(seeds)
def test_an_interval_spans_the_splits_that_fit_nearly_as_well(rng):
    y = np.repeat([0.0, 1.0], 20) + rng.standard_normal(40)
    errors = np.array([twins.squared_error(y, [0, t, 40]) for t in range(1, 40)])
    intervals = np.empty((1, 2), dtype=np.int64)
    placing._profile(sums_of(y), np.array([0, 20, 40]), 5.0, intervals)
    assert_array_equal(intervals[0], np.flatnonzero(errors < errors[19] + 5)[[0, -1]] + 1)
