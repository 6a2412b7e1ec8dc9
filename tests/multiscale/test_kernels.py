"""Every kernel equals its brute-force twin."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks import scenarios
from jusd.multiscale.lengths import sum_variances
from jusd.multiscale.scan import scan_series
from jusd.multiscale.segmenter import Segmenter
from jusd.noise import within
from jusd.noise.model import NoiseModel
from tests import twins

WEIGHTS = [
    *scenarios.NOISES.values(),
    (1, -1),
    (1, -2, 1),
    (1, 0, 0, 0, 0, 0.9),
    (1,) * 25,
    tuple(np.cos(0.6 * np.arange(40))),
]
SHAPES = ["flat", "steps", "faint", "ramp", "wave", "walk"]


def make_series(n, theta, shape, texture, seed):
    rng = np.random.default_rng(seed)
    time = np.linspace(0, 1, n)
    size = rng.choice([0.5, 1.5, 4.0])
    y = {
        "flat": 0 * time,
        "steps": 3 * size * rng.standard_normal(n + 1)[np.cumsum(rng.random(n) < 0.05)],
        "faint": size * (np.cumsum(rng.random(n) < 4 / n) % 2),
        "ramp": 3 * size * time,
        "wave": size * np.sin(rng.uniform(3, 20) * time),
        "walk": size * np.cumsum(rng.standard_normal(n)) / np.sqrt(n),
    }[shape]
    if texture != "clean":
        y = y + scenarios.noise(theta, n, rng) * (0.2 if texture == "quiet" else 1)
    return np.round(y) if texture == "ties" else y


@st.composite
def problems(draw):
    n = draw(st.integers(1, 12) | st.integers(13, 400))
    theta = draw(st.sampled_from(WEIGHTS))
    texture = draw(st.sampled_from(["noisy", "ties", "quiet", "clean"]))
    y = make_series(n, theta, draw(st.sampled_from(SHAPES)), texture, draw(st.integers(0, 10**6)))
    return y, scenarios.autocovariance(theta), draw(st.sampled_from(["all", "all", "dyadic"]))


def assert_solves(y, widths, scales):
    segmenter = Segmenter(y, scales)
    edges, shifts, intervals, band = segmenter.solve(widths)
    count, cost, true_intervals, true_band, (low, high) = twins.segment(y, widths, scales)
    assert edges.size - 2 == count
    np.testing.assert_array_equal(intervals, true_intervals)
    np.testing.assert_allclose(band.at_samples(), true_band, atol=1e-9)
    levels = np.array([y[i:j].mean() for i, j in itertools.pairwise(edges)]) + shifts
    assert np.all(levels >= low[edges[:-1], edges[1:]] - 1e-9)
    assert np.all(levels <= high[edges[:-1], edges[1:]] + 1e-9)
    assert np.sum((y - np.repeat(levels, np.diff(edges))) ** 2) == pytest.approx(cost, abs=1e-6)
    assert (segmenter.level_gap(widths) >= 0) == (count == 0)


@pytest.mark.parametrize("theta", WEIGHTS)
def test_sum_variances(theta):
    gamma, lengths = scenarios.autocovariance(theta), np.arange(1, 90)
    expected = [twins.sum_variance(gamma, length) for length in lengths]
    np.testing.assert_allclose(sum_variances(gamma, lengths), expected, atol=1e-12)


@pytest.mark.slow
@settings(max_examples=400)
@given(problems())
def test_statistic(problem):
    y, gamma, scales = problem
    found = scan_series(y, gamma, scales)
    assert found == pytest.approx(twins.statistic(y, gamma, scales), abs=1e-9)


@pytest.mark.slow
@settings(max_examples=700)
@given(problems(), st.sampled_from([-2.2, -1.5, -0.3, 0.0, 0.7, 1.6, 3.0]))
def test_segmentation(problem, q):
    y, gamma, scales = problem
    widths = twins.half_widths(y.size, gamma, q)
    assume(widths[0] > 0)
    assert_solves(y, widths, scales)


@settings(max_examples=150)
@given(problems(), st.integers(0, 10**6))
def test_segmentation_with_ragged_widths(problem, seed):
    y, gamma, scales = problem
    ragged = np.random.default_rng(seed).uniform(0.6, 1.4, y.size)
    assert_solves(y, twins.half_widths(y.size, gamma, 1.0) * ragged, scales)


@settings(max_examples=150)
@given(problems(), st.integers(0, 400), st.integers(0, 400))
def test_level_gap_of_a_stretch(problem, first, second):
    y, gamma, scales = problem
    start, last = sorted((first % y.size, second % y.size))
    widths = twins.half_widths(y.size, gamma, 1.0)[: last + 1 - start]
    low, high = twins.all_bounds(y[start : last + 1], widths, scales)
    found, expected = Segmenter(y, scales).level_gap(widths, start, last + 1), high - low
    assert found < 0 if expected[0, -1] < 0 else found == pytest.approx(expected[0, -1], abs=1e-9)


@pytest.mark.parametrize(("start", "stop"), [(-1, 3), (3, 3), (8, 11), (0, 6)])
def test_level_gap_refuses_a_stretch_that_it_cannot_cover(start, stop):
    with pytest.raises(ValueError, match="no stretch"):
        Segmenter(np.zeros(10), "all").level_gap(np.ones(5), start, stop)


@pytest.mark.slow
@pytest.mark.parametrize("scales", ["all", "dyadic"])
@pytest.mark.parametrize("texture", ["noisy", "quiet", "clean"])
@pytest.mark.parametrize("shape", SHAPES)
def test_longer_series_with_wide_windows(shape, texture, scales):
    n, gamma = 1500, scenarios.autocovariance("bessel")
    y = make_series(n, "bessel", shape, texture, seed=len(shape) + len(texture))
    assert_solves(y, twins.half_widths(n, gamma, 0.8), scales)
    found = scan_series(y, gamma, scales)
    assert found == pytest.approx(twins.statistic(y, gamma, scales), abs=1e-9)


@given(problems(), st.sets(st.integers(1, 400), max_size=6), st.integers(0, 3), st.integers(0, 30))
def test_lagged_products(problem, changes, guard, last_lag):
    y = problem[0]
    edges = np.array([0, *sorted(change for change in changes if change < y.size), y.size])
    spans = within.inner_spans(edges, guard)
    expected = twins.lagged_products(y, spans, last_lag)
    np.testing.assert_allclose(within.lagged_products(y, spans, last_lag), expected, atol=1e-8)


def test_lagged_products_across_tiles():
    y = np.random.default_rng(0).standard_normal(5000)
    centred = y - y.mean()
    found = within.lagged_products(y, np.array([[0, y.size]]), 9).sums
    np.testing.assert_allclose(found, [centred[h:] @ centred[: y.size - h] for h in range(10)])


def test_half_widths_across_tiles():
    n, gamma = 70_000, 4 * scenarios.autocovariance("ma1neg")
    found = NoiseModel(gamma).half_widths(n, 1.5, 0.0)
    np.testing.assert_allclose(found, twins.half_widths(n, gamma, 1.5))
