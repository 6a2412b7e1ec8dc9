"""What a fit returns."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jusd
from benchmarks import scenarios
from tests.helpers import assert_same_fit, output_of, start_python


def test_the_parts_of_a_result_agree(trace):
    fit = jusd.fit(trace, m=6)
    low, high = fit.intervals.T
    assert np.all(
        (low <= scenarios.paper_change_points()) & (scenarios.paper_change_points() <= high)
    )
    assert fit.breakpoints == [*fit.change_points, 1600]
    assert_array_equal(fit.positions, fit.change_points)
    assert_array_equal(fit.fitted[fit.change_points], fit.levels[1:])
    assert np.all((fit.band[:, 0] <= fit.fitted) & (fit.fitted <= fit.band[:, 1]))
    assert_allclose(fit.residuals, trace - fit.fitted)
    assert (fit.m, fit.n, fit.alpha, fit.noise) == (6, 1600, 0.05, "refined")


@pytest.mark.parametrize("pickled", [False, True])
def test_a_result_is_immutable(trace, pickled):
    original = fit = jusd.fit(trace, m=6)
    if pickled:
        fit = pickle.loads(pickle.dumps(original))
        assert_same_fit(fit, original)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.q = 0
    for array in (fit.levels, fit.change_points, fit.band, fit.fitted, fit.autocovariance):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_plugin_is_the_repaired_estimate_taken_as_known(trace):
    gamma = jusd.nearest_autocovariance(jusd.autocovariance(trace, 6))
    plugin, known = jusd.fit(trace, m=6, noise="plugin"), jusd.fit(trace, noise=gamma)
    assert_allclose(plugin.autocovariance, gamma, rtol=1e-8)
    assert_array_equal(plugin.change_points, known.change_points)
    assert_allclose(plugin.band, known.band, atol=1e-6)


def test_smuce_is_the_fit_for_white_noise(rng):
    y = scenarios.paper_signal() + 0.5 * rng.standard_normal(1600)
    assert_array_equal(jusd.smuce(y, sigma=0.5).band, jusd.fit(y, noise=[0.25]).band)
    estimated = jusd.smuce(y)
    assert estimated.change_points.size == 6
    assert estimated.autocovariance == pytest.approx([0.25], rel=0.15)


def test_smuce_says_when_the_noise_is_correlated(trace):
    with pytest.warns(jusd.ModelWarning) as caught:
        assert jusd.smuce(trace).change_points.size > 50
    assert any("use jusd.fit" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("bessel", [None, jusd.Bessel(4, 0.1)])
@pytest.mark.usefixtures("nothing_shipped")
def test_a_given_q_repeats_the_fit_and_simulates_only_for_the_pvalue(trace, empty_cache, bessel):
    first = jusd.fit(trace, m=6, filter=bessel)
    jusd.clear_cache()
    again = jusd.fit(trace, m=6, q=first.q, filter=bessel)
    assert jusd.cache_info().misses == 0
    assert_same_fit(again, first)
    assert jusd.cache_info().misses == 1


@pytest.mark.parametrize("options", [{"m": 6}, {"noise": [1.0]}, {"filter": jusd.Bessel(2, 0.4)}])
def test_the_pvalue_is_the_least_alpha_that_reports_a_change(rng, options):
    y = rng.standard_normal(1000) + 0.26 * (np.arange(1000) > 400)
    pvalue = jusd.fit(y, **options).pvalue
    assert 0.002 < pvalue < 0.9
    assert jusd.fit(y, alpha=pvalue * 1.05, **options).change_points.size > 0
    assert jusd.fit(y, alpha=pvalue * 0.95, **options).change_points.size == 0


def test_a_larger_alpha_never_finds_fewer(rng):
    y = scenarios.workload("drift", 20_000, rng)
    counts = [jusd.fit(y, m=6, alpha=alpha).positions.size for alpha in (0.001, 0.05, 0.5, 0.99)]
    assert counts == sorted(counts)
    assert counts[0] < counts[-1]


def test_the_nile_changes_in_1899():
    from statsmodels.datasets import nile

    data = nile.load_pandas().data
    fit = jusd.fit(data.set_index("year")["volume"])
    assert fit.change_points.tolist() == [28]
    assert fit.to_frame()["start"].tolist() == [1871, 1899]


@pytest.mark.parametrize("weights", [(1, 1), (1, -1), (1, 4, 6, 4, 1), (1,) * 12, (1,) * 101])
def test_noise_whose_spectrum_touches_zero(rng, weights):
    n = 400 * max(len(weights), 10)
    y = 8.0 * (np.arange(n) >= n // 2) + scenarios.noise(weights, n, rng)
    fit = jusd.fit(y, m=len(weights) - 1)
    assert fit.change_points.tolist() == [n // 2]


def test_importing_loads_nothing_heavy():
    code = "import sys, jusd; print({'numba', 'pandas', 'scipy'} & set(sys.modules))"
    assert output_of(start_python("-c", code)).strip() == "set()"


def test_every_public_name_exists():
    assert all(getattr(jusd, name) is not None for name in jusd.__all__)
    with pytest.raises(AttributeError, match="no attribute"):
        _ = jusd.segment
