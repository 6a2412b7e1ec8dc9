"""The simulations that come with the package are those that it would run."""

import numpy as np
import pytest

import jusd
from benchmarks import shipped as benchmark
from jusd.calibration import sharing, shipped
from jusd.calibration.request import SEED


@pytest.mark.parametrize("wanted", sharing.SHIPPED, ids=lambda each: each.digest[:6])
def test_the_first_replicates_are_among_the_shipped_samples(wanted):
    table = shipped.find(wanted)
    assert table.n_sim == wanted.replicates
    fresh = benchmark.fresh(wanted, 40, SEED)
    above = table.samples[np.searchsorted(table.samples, fresh - 1e-9)]
    assert np.all(above - fresh <= shipped.RESOLUTION + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("wanted", [sharing.SHIPPED[1], sharing.BOLD], ids=["scan", "contrasts"])
def test_fresh_samples_pass_the_shipped_values_as_often_as_they_should(wanted):
    assert benchmark.exceeding(wanted, 1000, 1) == pytest.approx(benchmark.ALPHAS, rel=0.35)


@pytest.mark.parametrize("control", ["fwer", "fdr"])
def test_a_long_series_in_a_common_noise_needs_no_simulation(control, empty_cache, rng):
    assert jusd.fit(rng.standard_normal(20_000), m=6, control=control).pvalue > 0
    assert jusd.cache_info().misses == 0
