"""What ``fit`` takes, and what it refuses."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jusd
from tests.helpers import assert_same_fit

NOISE = np.random.default_rng(1).standard_normal(200)
METHODS = {
    "refined": lambda y: jusd.fit(y, m=6),
    "chosen": jusd.fit,
    "plugin": lambda y: jusd.fit(y, m=6, noise="plugin"),
    "filter": lambda y: jusd.fit(y, filter=jusd.Bessel(4, 0.1)),
    "smuce": jusd.smuce,
}


def read_only(y):
    y = y.copy()
    y.flags.writeable = False
    return y


FORMS = {
    "list": np.ndarray.tolist,
    "series": pd.Series,
    "nullable": lambda y: pd.Series(y, dtype="Float64"),
    "frame": pd.DataFrame,
    "column": lambda y: y[:, None],
    "int16": lambda y: y.astype(np.int16),
    "float32": lambda y: y.astype(np.float32),
    "big-endian": lambda y: y.astype(">f8"),
    "read-only": read_only,
    "strided": lambda y: np.repeat(y, 2)[::2],
    "unmasked": np.ma.masked_array,
}


@pytest.fixture
def counts(trace):
    return np.round(100 * trace)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_one_answer_and_stays_as_it_was(counts, form):
    given = FORMS[form](counts)
    assert_same_fit(jusd.fit(given, m=6), jusd.fit(counts, m=6))
    assert_array_equal(np.asarray(given, dtype=float).ravel(), counts)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("factor", "offset"), [(1e-14, 0), (1e14, 0), (-1, 0), (1, 1e11)])
def test_units_sign_and_offset_do_not_matter(counts, method, factor, offset):
    plain, moved = METHODS[method](counts), METHODS[method](counts * factor + offset)
    assert_array_equal(moved.change_points, plain.change_points)
    assert_array_equal(moved.intervals, plain.intervals)
    assert_allclose((moved.levels - offset) / factor, plain.levels, atol=1e-3)
    assert moved.q == pytest.approx(plain.q, abs=1e-6)


def test_the_result_does_not_follow_later_changes_to_the_input(trace):
    fit, before = jusd.fit(trace, m=6), trace.copy()
    trace[:] = 0
    assert_allclose(fit.residuals + fit.fitted, before)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [0, 0.1, -3e11])
def test_constant_data_have_no_change(method, value):
    fit = METHODS[method](np.full(50, value))
    assert fit.breakpoints == [50]
    assert fit.intervals.shape == (0, 2)
    assert fit.levels.tolist() == [value]
    assert fit.pvalue == 1
    assert fit.warnings == ()


@pytest.mark.parametrize("method", ["refined", "chosen", "plugin", "smuce"])
def test_a_step_without_noise(method):
    fit = METHODS[method]([0.1] * 22 + [0.7] * 28)
    assert fit.change_points.tolist() == [22]
    assert fit.levels.tolist() == [0.1, 0.7]


def test_a_pulse_without_noise_may_be_shorter_than_m():
    assert jusd.fit([0] * 22 + [5] * 5 + [0] * 28, m=6).change_points.tolist() == [22, 27]


@pytest.mark.parametrize("n", [1, 2, 3])
def test_tiny_series_with_known_noise(n):
    assert jusd.fit([0, 100, 0][:n], noise=[1.0]).change_points.tolist() == [1, 2][: n - 1]


def with_value(value):
    return np.where(np.arange(200) == 17, value, NOISE)


@pytest.mark.parametrize(
    ("y", "error", "message"),
    [
        (with_value(np.nan), ValueError, 'NaN.*index 17.*nan_policy="omit"'),
        (with_value(-np.inf), ValueError, "infinite.*index 17"),
        (np.ma.masked_invalid(with_value(np.nan)), ValueError, "masked.*index 17"),
        (pd.Series(with_value(np.nan), dtype="Float64"), ValueError, "missing.*index 17"),
        ([1.0, None, 2.0], ValueError, "missing.*index 1"),
        ([], ValueError, "empty"),
        (NOISE + 1j, TypeError, "complex"),
        (NOISE.reshape(-1, 2), ValueError, "single column.*fit_many"),
        ([[1, 2], [3]], ValueError, "different lengths"),
        (NOISE[:10], ValueError, "too short: 10 samples.*m = 6"),
        (["a"] * 50, TypeError, "must hold numbers"),
        ("trace.csv", TypeError, "jusd.read"),
        (3.0, TypeError, "sequence"),
        (NOISE * 1e200, ValueError, "rescale"),
        (np.broadcast_to(0.0, 2 * 10**9), ValueError, "above the limit"),
    ],
)
def test_bad_data(y, error, message):
    with pytest.raises(error, match=message):
        jusd.fit(y, m=6)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"m": -1}, ValueError, "at least 0"),
        ({"m": 2.5}, TypeError, "whole number"),
        ({"m": True}, TypeError, "whole number"),
        ({"m": 10**6}, ValueError, "above the limit"),
        ({"alpha": 5}, ValueError, "between 0 and 1"),
        ({"alpha": 0}, ValueError, "between 0 and 1"),
        ({"alpha": np.nan}, ValueError, "finite"),
        ({"alpha": "5%"}, TypeError, "must be a number"),
        ({"alpha": 1e-9}, ValueError, "too small for .* simulations"),
        ({"noise": "white"}, ValueError, "'refined', 'plugin'"),
        ({"noise": [1, 0.9]}, ValueError, "far from a valid"),
        ({"noise": [0.0]}, ValueError, "greater than zero"),
        ({"noise": [1, 0.3, 0.1], "m": 1}, ValueError, "up to lag 2"),
        ({"scales": "odd"}, ValueError, "'all', 'dyadic'"),
        ({"q": -9}, ValueError, "allows no segment"),
        ({"rate": 0}, ValueError, "greater than zero"),
        ({"filter": (4, 0.1)}, TypeError, "jusd.Bessel"),
        ({"calibration": "saved.npz"}, TypeError, "Calibration.load"),
        ({"allow": "spikes"}, ValueError, "'hum', 'drift', 'uneven', 'outliers'"),
        ({"allow": "gaps"}, ValueError, "nan_policy"),
        ({"allow": True}, TypeError, "one name or a list"),
        ({"allow": ["auto", "hum"]}, ValueError, "alone"),
        ({"allow": "uneven", "noise": [1.0]}, ValueError, "leave out noise="),
        ({"nan_policy": "drop"}, ValueError, "'raise', 'omit'"),
        ({"min_size": 5}, TypeError, r"prune\(min_length"),
        ({"pen": 10}, TypeError, "alpha"),
        ({"n_bkps": 3}, TypeError, "prune.*pvalues"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        jusd.fit(NOISE, **options)


def test_a_slightly_invalid_autocovariance_is_used_as_given(trace):
    gamma = 0.16 * jusd.Bessel(4, 0.1).autocorrelation(4).round(2)
    assert not np.array_equal(jusd.nearest_autocovariance(gamma), gamma)
    fit = jusd.fit(trace, noise=gamma)
    assert_array_equal(fit.autocovariance, gamma)
    assert fit.change_points.size == 6


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-01-01", periods=200),
        pd.period_range("2000-01", periods=200, freq="M"),
        pd.timedelta_range("0s", periods=200, freq="ms"),
        pd.Index(np.arange(200) / 10),
        pd.RangeIndex(1800, 2000),
    ],
    ids=lambda index: type(index).__name__,
)
def test_times_that_fall_are_refused_and_the_remedy_works(index):
    series = pd.Series(NOISE + 9 * (np.arange(200) >= 50), index)
    for wrong, fault in (
        (series[::-1], "backwards"),
        (series.sample(frac=1, random_state=0), "out of order"),
    ):
        with pytest.raises(ValueError, match=f"{fault}.*sort_index"):
            jusd.fit(wrong)
        assert jusd.fit(wrong.sort_index(), m=0).change_points.tolist() == [50]
