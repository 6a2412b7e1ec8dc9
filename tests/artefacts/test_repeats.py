"""Data whose values repeat, in which the noise could be estimated as zero."""

import numpy as np
import pytest

import jusd
from benchmarks import scenarios

each_order = pytest.mark.parametrize("m", [None, 6])


def stepped(n, rng, deviation=1.0):
    return 4.0 * (np.arange(n) >= n // 2) + deviation * rng.standard_normal(n)


def forward_filled(y, rng):
    return y[np.maximum.accumulate(np.arange(y.size) * (rng.random(y.size) < 0.25))]


ONE_STEP = {
    "held five times": ("held", lambda rng: np.repeat(stepped(200, rng), 5)),
    "held twice": ("held", lambda rng: np.repeat(stepped(500, rng), 2)),
    "resampled": ("held", lambda rng: stepped(400, rng)[(np.arange(1000) / 2.5).astype(int)]),
    "forward-filled": ("held", lambda rng: forward_filled(stepped(1000, rng), rng)),
    "rounded and held": ("held", lambda rng: np.repeat(np.round(2 * stepped(200, rng)), 5)),
    "rounded": ("coarse", lambda rng: np.round(stepped(1000, rng, 0.2))),
    "rounded near a boundary": ("coarse", lambda rng: np.round(0.3 + stepped(1000, rng, 0.2))),
}


@each_order
@pytest.mark.parametrize("name", ONE_STEP)
def test_one_step_is_found_and_the_cause_named(name, m, rng):
    opening, draw = ONE_STEP[name]
    fit = jusd.fit(draw(rng), m, q=1.6)
    np.testing.assert_allclose(fit.change_points, [500], atol=12)
    assert fit.warnings[0].startswith(opening)


def test_smooth_noise_that_is_rounded_at_a_boundary(rng):
    fit = jusd.fit(np.round(0.4 + 0.2 * scenarios.noise("bessel", 5000, rng)))
    assert fit.change_points.size == 0


@each_order
def test_a_silent_stretch_is_left_out_of_the_noise(m, rng):
    fit = jusd.fit(np.append(np.zeros(3000), rng.standard_normal(1000)), m, q=1.7)
    assert fit.change_points.size == 0
    assert fit.autocovariance[0] == pytest.approx(1, abs=0.15)
    assert fit.warnings[0].startswith("a stretch without noise: 3,000 samples")


def test_sparse_counts_are_named(rng):
    assert "sparse counts" in jusd.fit(rng.poisson(0.02, 2000)).warnings[0]


def test_smuce_reads_held_values_once_too(rng):
    fit = jusd.smuce(np.repeat(rng.standard_normal(200), 5), q=1.6)
    assert fit.warnings[0].startswith("held values")
    assert not fit.change_points.size


@each_order
@pytest.mark.parametrize(
    ("draw", "ambiguous"),
    [
        (lambda rng: np.repeat(np.arange(40.0), 5), False),
        (lambda rng: np.repeat(rng.standard_normal(8), 50), False),
        (lambda rng: np.repeat(rng.standard_normal(40), 25), True),
        (lambda rng: scenarios.two_states(1000, 20, rng), True),
        (lambda rng: np.repeat([0.0, 1] * 400, rng.geometric([1 / 8, 1 / 30] * 400)), True),
    ],
)
def test_steps_without_noise_are_returned_as_they_are(draw, ambiguous, m, rng):
    y = draw(rng)
    fit = jusd.fit(y, m, q=1.6)
    np.testing.assert_array_equal(fit.fitted, y)
    assert any(text.startswith("no noise") for text in fit.warnings) == ambiguous


def test_bursts_without_noise_are_steps(rng):
    closed = rng.geometric(np.where(rng.random(200) < 0.8, 1 / 8, 1 / 400))
    y = np.repeat(np.arange(400) % 2, np.column_stack((closed, rng.geometric(1 / 50, 200))).ravel())
    assert jusd.fit(y).change_points.size == 399
