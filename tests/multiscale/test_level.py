"""The statistic about the best level is the q at which one level stops being feasible."""

import numpy as np
import pytest

import jusd
from benchmarks import scenarios
from jusd.calibration import critical
from jusd.multiscale.lengths import penalties, sum_variances
from jusd.multiscale.level import least_statistic
from jusd.multiscale.segmenter import Segmenter


@pytest.mark.parametrize("scales", ["all", "dyadic"])
@pytest.mark.parametrize("kind", scenarios.NOISES)
def test_one_level_is_feasible_just_above_it(kind, scales, rng):
    for n in (2, 30, 1000) * 8:
        segmenter, lengths = Segmenter(scenarios.noise(kind, n, rng), scales), np.arange(1, n + 1)
        deviations = np.sqrt(sum_variances(scenarios.autocovariance(kind), lengths))
        heights = least_statistic(segmenter.sums, deviations, scales) + penalties(n, lengths)
        assert segmenter.level_gap((heights + 1e-6) * deviations) >= 0
        assert segmenter.level_gap((heights - 2e-3) * deviations) < 0


def test_a_long_series_gets_the_same_pvalue_by_either_search(rng, monkeypatch):
    y = scenarios.noise("bessel", 200_000, rng)
    direct = jusd.fit(y, 6).pvalue
    monkeypatch.setattr(critical, "_LONG", y.size)
    assert direct == pytest.approx(jusd.fit(y, 6).pvalue, rel=0.02)
