"""``Segmentation.prune``."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jusd
from tests.helpers import assert_same_fit


def fit_steps(levels, lengths):
    y = np.repeat(np.array(levels, dtype=float), lengths)
    return jusd.fit(y + 0.01 * (-1) ** np.arange(y.size), noise=[1e-4], q=2)


@pytest.mark.parametrize(
    ("levels", "lengths", "limits", "changes"),
    [
        ([0, 1, 1.4, 9], [50] * 4, {"min_jump": 1.1}, [50, 150]),  # Weakest first: 0 to 1.2 stays.
        ([0, 1, 9], [50, 3, 50], {"min_length": 5}, [53]),
        ([0, 8, 9], [50, 3, 50], {"min_length": 5}, [50]),
        ([0, 9, 0, 9, 0], [50, 3, 50, 2, 50], {"min_length": 5}, []),  # Pulses go whole.
        ([0, 9, 1], [50, 3, 50], {"min_length": 5}, [50]),
        ([9, 0, 9], [2, 50, 2], {"min_length": 5}, []),
        ([0, 9], [50, 50], {"min_length": 1000}, []),
        ([0, 9], [50, 50], {"min_length": 50, "min_jump": 8.9}, [50]),
    ],
)
def test_what_is_merged(levels, lengths, limits, changes):
    assert fit_steps(levels, lengths).prune(**limits).change_points.tolist() == changes


@pytest.fixture
def busy(rng):
    y = np.repeat(rng.normal(0, 6, 80), rng.geometric(1 / 25, 80))
    y += rng.standard_normal(y.size)
    y[rng.random(y.size) < 0.02] = np.nan
    return y, jusd.fit(y, noise=[1.0], q=1.5, nan_policy="omit")


@pytest.mark.parametrize(("min_jump", "min_length"), [(4, 1), (0, 12), (6, 30)])
def test_the_result_is_consistent(busy, min_jump, min_length):
    y, fit = busy
    pruned = fit.prune(min_jump, min_length)
    table, parts = pruned.to_frame(), np.split(y, pruned.change_points)
    assert 1 < len(table) < fit.levels.size
    assert table["samples"].min() >= min_length
    assert table["jump"].abs().min() >= min_jump
    assert_allclose(
        table["level"], [np.nanmean(part) for part in parts], atol=0.4
    )  # Some are clipped.
    long = [part for part in parts if np.isfinite(part).sum() > 1]
    assert_allclose(table["std"].dropna(), [np.nanstd(part, ddof=1) for part in long])
    kept = np.isin(fit.change_points, pruned.change_points)
    assert_array_equal(pruned.intervals, fit.intervals[kept])
    assert_array_equal(pruned.pvalues, fit.pvalues[kept])
    assert np.all((pruned.band[:, 0] <= pruned.fitted) & (pruned.fitted <= pruned.band[:, 1]))
    assert_allclose(pruned.residuals, y - pruned.fitted)
    assert pruned.prune(min_jump, min_length) is pruned


def test_pruning_and_saving_commute(busy, tmp_path):
    fit, pruned = busy[1], busy[1].prune(3, 8)
    fit.save(tmp_path / "whole.json")
    pruned.save(tmp_path / "pruned.json")
    late = jusd.Segmentation.load(tmp_path / "whole.json").prune(3, 8)
    assert_same_fit(late, pruned)
    assert_allclose(late.to_frame()["std"], pruned.to_frame()["std"], rtol=0.05)
    assert str(jusd.Segmentation.load(tmp_path / "pruned.json")) == str(pruned)
    assert "pruned: min_jump = 3, min_length = 8" in str(pruned)


@pytest.mark.parametrize(
    ("limits", "error", "message"),
    [
        ({"min_jump": -1}, ValueError, "up or down"),
        ({"min_jump": np.nan}, ValueError, "finite"),
        ({"min_length": 0.005}, TypeError, "in samples"),
    ],
)
def test_bad_limits(limits, error, message):
    with pytest.raises(error, match=message):
        fit_steps([0, 1], [9, 9]).prune(**limits)
