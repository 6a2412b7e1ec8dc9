"""Small, seeded versions of the simulations in benchmarks/level.py."""

import numpy as np
import pytest

import jusd
from benchmarks import level, scenarios

each_noise = pytest.mark.parametrize("kind", scenarios.NOISES)


@each_noise
@pytest.mark.parametrize(("n", "m"), [(100, 6), (1600, 6), (1600, None)])
def test_false_reports(kind, n, m, rng):
    assert level.false_reports(level.pure_noise(kind, n), 80, rng, m=m) <= 0.05


def test_the_plugin_recipe_does_break_the_level(rng):
    draw = level.pure_noise("ma1neg", 1600)
    assert level.false_reports(draw, 60, rng, m=6, noise="plugin") > 0.2


@pytest.mark.parametrize("coefficient", [0.5, 0.8])
def test_false_reports_in_autoregressive_noise(coefficient, rng):
    assert level.false_reports(lambda rng: scenarios.ar1(coefficient, 1600, rng), 80, rng) <= 0.1


@each_noise
@pytest.mark.parametrize(("m", "target"), [(6, 0.95), (None, 0.9)])
def test_six_jumps(kind, m, target, rng):
    exactly, more, held = level.six_jumps(kind, 100, rng, m=m)
    assert exactly >= target
    assert more <= 0.05
    assert held >= 0.95


@each_noise
def test_the_chosen_order_ignores_the_jumps(kind, rng):
    noise = 0.5 * scenarios.noise(kind, 20_000, rng)
    plain, jumping = jusd.fit(noise), jusd.fit(noise + scenarios.paper_signal(20_000))
    assert jumping.m == plain.m
    assert abs(plain.m - (len(scenarios.NOISES[kind]) - 1)) <= 2


def test_a_busy_trace_gives_the_count_of_known_noise(rng):
    assert np.all(np.abs(level.busy_ratios(40_000, 8, rng) - 1) <= 0.03)


def test_events_too_brief_to_find_stay_out_of_the_noise(rng):
    fit = jusd.fit(scenarios.workload("busy", 300_000, rng), m=6)
    np.testing.assert_allclose(fit.autocovariance, scenarios.autocovariance("bessel"), atol=0.015)


def test_a_long_series_pays_little_for_the_estimate():
    ours = level.smallest_jump("bessel", 10_000, 6, np.random.default_rng(0), m=6)
    known = level.known("bessel")
    assert ours < 1.08 * level.smallest_jump("bessel", 10_000, 6, np.random.default_rng(0), **known)


def test_a_given_long_run_variance_of_zero_is_raised_on_a_long_series_alone(rng):
    y = np.repeat([0.0, 0.1], 30_000) + scenarios.noise((1, -1), 60_000, rng)
    fit = jusd.fit(y, noise=[1, -0.5], q=4.5)
    np.testing.assert_allclose(fit.change_points, [30_000], atol=100)
    assert "long-run variance" in fit.warnings[0]
    assert jusd.fit(y[:50_000], noise=[1, -0.5], q=4.5).autocovariance.tolist() == [1, -0.5]
