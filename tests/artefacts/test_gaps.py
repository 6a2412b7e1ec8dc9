"""``nan_policy="omit"``."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jusd
from benchmarks import scenarios
from jusd.artefacts.gaps import Kept
from tests.helpers import assert_same_fit


@pytest.fixture
def y(rng):
    y = np.repeat([0.0, 9, 3], [300, 400, 300]) + rng.standard_normal(1000)
    y[[0, 1, 50, 500, 999]] = y[280:330] = np.nan
    return y


@pytest.mark.parametrize("control", ["fwer", "fdr"])
def test_indices_stay_true_and_an_interval_covers_its_gap(y, control):
    fit = jusd.fit(y, nan_policy="omit", control=control)
    assert fit.breakpoints == [330, 700, 1000]
    assert fit.intervals[0, 0] <= 280
    assert fit.intervals[0, 1] >= 330
    assert_allclose(fit.levels, [np.nanmean(part) for part in np.split(y, [330, 700])])
    assert_array_equal(np.isnan(fit.residuals), np.isnan(y))
    assert np.all((fit.band[280:330, 0] < 0.1) & (fit.band[280:330, 1] > 8.9))
    assert "missing: 55 samples in 5 gaps" in str(fit)


def test_masks_and_pandas_missing_values_are_gaps(y):
    expected = jusd.fit(y, nan_policy="omit")
    masked = np.ma.masked_array(np.nan_to_num(y, nan=np.inf), np.isnan(y))
    for given in (masked, pd.Series(y, dtype="Float64")):
        assert_same_fit(jusd.fit(given, nan_policy="omit"), expected)


def test_without_gaps_nothing_changes(trace):
    assert_same_fit(jusd.fit(trace, m=6, nan_policy="omit"), jusd.fit(trace, m=6))


@pytest.mark.parametrize("time", [402.5, 430.0, 455.0])
def test_a_filtered_jump_in_a_gap(time, rng):
    y = scenarios.filtered([(time, 20), (700.3, -20)], 1000, rng)
    y[400:460] = y[703] = np.nan
    fit = jusd.fit(y, filter=jusd.Bessel(4, 0.1), nan_policy="omit")
    assert fit.change_points.size == 2
    assert fit.intervals[0, 0] <= time <= fit.intervals[0, 1]
    assert fit.positions[1] == pytest.approx(700.3, abs=0.3)


def test_known_noise_is_thinned_by_the_gaps(rng):
    gamma, at = np.array([1, -0.5]), np.flatnonzero(rng.random(400) < 0.8)
    matrix = np.append(gamma, np.zeros(400))[np.abs(at[:, None] - at)]
    assert_allclose(Kept(at, 400).autocovariance(gamma), [1, np.trace(matrix, 1) / at.size])
    gamma, y = scenarios.autocovariance("ma1neg"), scenarios.noise("ma1neg", 5000, rng)
    y[rng.random(5000) < 0.3] = np.nan
    fit = jusd.fit(y, noise=gamma, nan_policy="omit")
    assert fit.change_points.size == 0
    assert_array_equal(fit.autocovariance, gamma)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([np.nan] * 30, "only missing"),
        ([1, 2, 3] + [np.nan] * 30, "too short: 3 samples"),
        ([1, np.inf, np.nan] * 10, "infinite"),
    ],
)
def test_what_is_still_refused(values, message):
    with pytest.raises(ValueError, match=message):
        jusd.fit(values, m=2, nan_policy="omit")
