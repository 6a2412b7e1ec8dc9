"""Agreement with figures from the R packages stepR, dbacf and lowpassFilter."""

import gzip
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jusd
from benchmarks import scenarios
from tests.helpers import DATA

CASES = json.loads(gzip.decompress((DATA / "segmentations.json.gz").read_bytes()))
QUANTILES = json.loads((DATA / "quantiles.json").read_text())
FILTERS = json.loads((DATA / "bessel.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_segmentation(case):
    y, gamma, scales = case["y"], case["autocovariance"], case["scales"]
    fit = jusd.fit(y, noise=gamma, q=case["q"], scales=scales)
    assert_array_equal(fit.change_points, case["change_points"])
    assert_array_equal(fit.intervals, np.reshape(case["intervals"], (-1, 2)))
    assert_allclose(fit.levels, case["levels"], atol=1e-7)
    assert_allclose(fit.band, case["band"], atol=1e-7)
    assert jusd.statistic(y, gamma, scales=scales) == pytest.approx(case["statistic"], abs=1e-7)
    estimate = case["estimate"]
    assert_allclose(jusd.autocovariance(y, estimate["m"]), estimate["autocovariance"], atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("case", QUANTILES, ids=lambda case: f"{case['noise']}-{case['n']}")
def test_quantiles(case):
    n, gamma = case["n"], scenarios.autocovariance(case["noise"])
    calibration = jusd.calibrate(n, gamma, n_sim=min(20_000, 10**8 // n))
    their_error = 1.6 / np.sqrt(case["replicates"])
    for alpha, expected in ((0.1, case["q90"]), (0.05, case["q95"])):
        error = np.hypot(calibration.standard_error(alpha), their_error)
        assert abs(calibration.quantile(alpha) - expected) < 3.5 * error
        shared = jusd.fit(np.zeros(n), alpha=alpha, noise=gamma).q
        assert -0.05 < shared - expected < 0.12


@pytest.mark.parametrize("case", FILTERS, ids=lambda case: f"{case['poles']}-{case['length']}")
def test_bessel(case):
    bessel, m = jusd.Bessel(case["poles"], case["cutoff_over_rate"]), case["length"]
    assert_allclose(bessel.autocorrelation(m), case["autocorrelation"], atol=2e-5)
    assert_allclose(bessel.step_response(np.arange(m + 1)), case["step_response"], atol=2e-5)
    assert bessel.m == m
