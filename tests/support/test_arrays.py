"""The small array operations against numpy's own."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jusd.support import arrays

numbers = st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=40).map(np.array)


@given(numbers, st.floats(0, 1))
def test_quantiles_and_partial_sums(values, share):
    assert arrays.quantile(values, share) == pytest.approx(np.quantile(values, share), abs=1e-6)
    assert arrays.upper_median(values) == np.quantile(values, 0.5, method="higher")
    assert arrays.partial_sums(values).tolist() == [0, *itertools.accumulate(values)]


@given(st.lists(st.booleans(), max_size=40))
def test_runs(flags):
    groups = itertools.groupby(range(len(flags)), flags.__getitem__)
    expected = [list(indices) for flag, indices in groups if flag]
    assert [list(range(*run)) for run in arrays.runs(np.array(flags, dtype=bool))] == expected
