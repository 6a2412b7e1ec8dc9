import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jusd.reporting.series import PIECE, Series, fair_share


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(1, 3000), st.integers(0, 3000), st.integers(0, 8), st.integers(0, 4))
def test_thinning_keeps_each_extreme_and_the_right_samples(n, most, count, doublings):
    rng = np.random.default_rng(n)
    values, marks = rng.standard_normal(n), np.unique(rng.integers(0, n, count))
    values[n // 3 : n // 2] = np.nan
    series = Series.of(values).thinned(marks, 2 * most, PIECE)
    series = series.thinned(marks, most, PIECE << doublings)

    assert series.samples.size <= most
    kept = np.repeat(series.detailed, np.diff(series.edges))
    np.testing.assert_array_equal(series.samples, values[kept])
    pieces = np.split(values, series.edges[1:-1])
    np.testing.assert_array_equal(series.lows, [np.fmin.reduce(each) for each in pieces])
    np.testing.assert_array_equal(series.highs, [np.fmax.reduce(each) for each in pieces])
    assert series.covered(marks) == kept[marks].sum()
    if most >= min(n, PIECE * marks.size):
        assert kept[marks].all()


@settings(max_examples=25)
@given(st.lists(st.integers(0, 100), min_size=1, max_size=6), st.integers(0, 300))
def test_the_share_is_the_largest_that_fits(sizes, total):
    fitting = [cap for cap in range(max(sizes) + 1) if np.minimum(sizes, cap).sum() <= total]
    assert fair_share(sizes, total) == max(fitting)
