"""Fits of signals that a filter smeared: small versions of benchmarks/filtered.py, and more."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jusd
from benchmarks import filtered, scenarios


@pytest.mark.slow
@pytest.mark.parametrize("height", [10, 50, 200])
def test_a_jump_counts_once_and_is_timed(height, rng):
    exactly_one, within_half, held, _ = filtered.single_jump(height, 60, rng)
    assert exactly_one >= 0.95
    assert within_half >= (0.85 if height == 10 else 1)
    assert held >= 0.95


@pytest.mark.slow
@pytest.mark.parametrize(("duration", "allowed"), [(3, 1.6), (5, 0.9)])
def test_a_brief_closure_has_its_depth_and_duration(duration, allowed, rng):
    exactly_two, depth_error, duration_errors, held = filtered.closure(duration, 100, rng)
    assert exactly_two >= 0.95
    assert depth_error <= allowed
    assert abs(duration_errors.mean()) < 0.15
    assert held >= 0.95


@pytest.mark.slow
@pytest.mark.parametrize("n", [200, 2000])
def test_noise_alone(n, rng):
    fits = [jusd.fit(scenarios.filtered([], n, rng), filter=filtered.FILTER) for _ in range(60)]
    assert np.mean([fit.positions.size > 0 for fit in fits]) <= 0.05


def test_without_the_filter_a_large_jump_is_a_staircase(rng):
    assert jusd.fit(scenarios.filtered([(1000, 50)], 2000, rng), m=11).positions.size > 2


@pytest.mark.parametrize(("poles", "cutoff"), [(4, 0.1), (8, 0.2), (2, 0.25), (4, 0.04)])
def test_a_burst_keeps_its_steps(poles, cutoff, rng):
    times = 2000 + np.array([0.3, 1.0, 2.2, 2.9]) / cutoff
    jumps = list(zip(times, [40, 30, -70, 25], strict=True))
    y = scenarios.filtered(jumps, 5000, rng, cutoff, poles)
    fit = jusd.fit(y, filter=jusd.Bessel(poles, cutoff))
    assert_allclose(fit.positions, times, atol=0.05 / cutoff)
    assert_allclose(fit.levels, [0, 40, 70, 0, 25], atol=4)
    assert fit.residuals.std() == pytest.approx(1, abs=0.1)
    assert_allclose(fit.to_frame()["start"][1:], fit.positions)


@pytest.mark.parametrize("time", [2.5, 30, 1990])
def test_a_jump_near_an_end(time, rng):
    fit = jusd.fit(scenarios.filtered([(time, 50)], 2000, rng), filter=filtered.FILTER)
    assert_allclose(fit.positions, [time], atol=0.5)


def test_a_filtered_step_without_noise():
    y = 3 * filtered.FILTER.step_response(np.arange(400) - 200.4)
    assert_allclose(jusd.fit(y, filter=filtered.FILTER).positions, [200.4], atol=0.01)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((4, 1000), ValueError, "fraction of the sampling rate"),
        ((0, 0.1), ValueError, "poles"),
        ((4.5, 0.1), TypeError, "whole number"),
        ((4, 1e-5), ValueError, "downsample"),
    ],
)
def test_bad_filters(arguments, error, message):
    with pytest.raises(error, match=message):
        jusd.Bessel(*arguments)


def test_the_band_of_a_brief_closure_does_not_rise_above_the_open_level(rng):
    y = scenarios.filtered([(1000, -30), (1001.2, 30)], 2000, rng)
    fit = jusd.fit(y, filter=filtered.FILTER)
    assert fit.positions.size == 2
    assert fit.band[:, 0].min() < -30
    assert fit.band[:, 1].max() < 1
