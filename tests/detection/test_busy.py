"""Frequent steps are not taken for noise: small versions of benchmarks/busy.py, and more."""

import numpy as np
import pytest
from statsmodels.tsa.stattools import pacf_burg

import jusd
from benchmarks import busy, level, scenarios
from jusd.detection import code_length


@pytest.mark.parametrize(
    ("setting", "jump", "dwell"),
    [
        ("white", 100, 20),
        ("white", 5, 5),
        ("ma1neg", 3, 20),
        ("bessel", 5, 20),
        pytest.param("smeared", 10, 20, marks=pytest.mark.slow),
        pytest.param("smeared, filter=", 5, 50, marks=pytest.mark.slow),
    ],
)
def test_the_estimate_finds_what_the_known_noise_does(setting, jump, dwell, rng):
    found, too_many, _ = busy.cell(setting, jump, dwell, 1500, 16, rng)
    assert found[1:].mean(axis=1).min() >= 0.9 * found[0].mean()
    assert not too_many.any()


@pytest.mark.parametrize("m", [None, 6])
@pytest.mark.parametrize(("levels", "length"), [(11, 10), (5, 5), (300, 5)])
def test_a_staircase(levels, length, m, rng):
    y = np.repeat(100.0 * np.arange(levels), length) + rng.standard_normal(levels * length)
    fit = jusd.fit(y, m, q=1.7)
    assert fit.change_points.tolist() == list(range(length, y.size, length))
    assert m in (None, fit.m)


def test_a_long_busy_trace_is_read_from_an_excerpt(rng):
    y = 8 * scenarios.two_states(200_000, 5, rng) + rng.standard_normal(200_000)
    assert jusd.fit(y).autocovariance[0] == pytest.approx(1, abs=0.06)


def test_sharp_steps_do_not_make_smooth_noise_look_small(rng):
    y = 5 * scenarios.two_states(10_000, 8, rng) + scenarios.noise("bessel", 10_000, rng)
    assert jusd.fit(y).autocovariance[0] == pytest.approx(1, abs=0.15)


@pytest.mark.slow
def test_slow_noise_is_not_a_staircase(rng):
    assert level.false_reports(level.pure_noise((1,) * 30, 200), 150, rng, q=1.5) <= 0.12


def test_a_wandering_series_is_not_a_staircase(rng):
    walks = [rng.standard_t(2, 300).cumsum() for _ in range(20)]
    assert np.median([jusd.fit(y, q=1.6).change_points.size for y in walks]) <= 2


@pytest.mark.parametrize(
    ("setting", "jump", "dwell"), [("white", 3, 2), ("white", 3, 5), ("bessel", 3, 10)]
)
def test_steps_left_in_the_noise_earn_a_warning(setting, jump, dwell, rng):
    found, _, warned = busy.cell(setting, jump, dwell, 1500, 5, rng)
    assert found[1].max() < 0.25
    assert warned.all()


def test_the_fret_traces(recordings):
    traces = np.load(recordings.parent / "truth/fret.npz").values()
    assert sum(jusd.fit(y, q=1.6).change_points.size for y in traces) >= 1650


def test_the_well_log(recordings):
    changes = jusd.fit(np.loadtxt(recordings.parent / "truth/well_log.txt")).change_points
    marked = np.array([179, 255, 281, 311, 343, 402, 412, 422, 432])
    assert np.abs(marked[:, None] - changes).min(axis=1).max() <= 2


def test_gating_too_fast_to_prove_is_named(recordings):
    fit = jusd.fit(np.load(recordings.parent / "truth/five_channels.npz")["current"])
    assert fit.warnings[0].startswith(busy.WARNING)


def test_the_description_is_the_gaussian_likelihood_of_burgs_best_order(rng):
    y, edges = scenarios.noise("bessel", 200, rng), np.array([0, 200])
    partial = pacf_burg(y, 12)[0][1:]
    lengths = []
    for order in range(13):
        shrunk = np.var(y) * np.cumprod(np.append(1, 1 - partial[:order] ** 2))
        variances = np.append(shrunk, np.full(200 - shrunk.size, shrunk[-1]))
        lengths.append((np.log(variances).sum() + order * np.log(200)) / 2)
    found = code_length.as_steps(y, np.append(0, y.cumsum()), edges, 1e-30)
    assert found.length == pytest.approx(min(lengths))
    assert found.inflation > 1


def test_the_real_patch(recordings):
    assert jusd.fit(jusd.read(recordings / "patch.csv")).change_points.size > 100


def test_steps_behind_a_slow_filter(rng):
    times = np.cumsum(200 + rng.exponential(100, 30))
    y = scenarios.filtered([(t, 10 * (-1) ** k) for k, t in enumerate(times)], 12_000, rng, 0.02)
    assert jusd.fit(y, q=1.7).change_points.size == 30


@pytest.mark.slow
def test_noise_that_grows_with_the_level_is_not_a_changing_pace(rng):
    for _ in range(15):
        mean = 5 * scenarios.two_states(5000, 200, rng)
        y = scenarios.smeared(mean) + (0.3 + (mean > 0)) * scenarios.noise("bessel", 5000, rng)
        assert scenarios.score(mean, jusd.fit(y, q=1.7).change_points)[0] > 0.7


@pytest.mark.parametrize("seed", range(3))
def test_flicker_that_is_allowed_for_as_uneven_noise_earns_a_warning(seed):
    rng = np.random.default_rng(seed)
    bursts = np.arange(20_000) // 1000 % 4 == 1
    noise = rng.standard_normal(bursts.size)
    flicker = jusd.fit(noise + 4 * bursts * scenarios.two_states(20_000, 2, rng), allow="uneven")
    assert any(text.startswith(busy.WARNING) for text in flicker.warnings)
    assert jusd.fit(noise * (1 + bursts) + 4 * bursts, allow="uneven").warnings == ()
