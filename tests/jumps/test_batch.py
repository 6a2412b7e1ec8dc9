"""``fit_many``, here and on a cluster."""

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jusd
from benchmarks import scenarios
from jusd.jumps import batch, stages
from tests.helpers import assert_same_fit


@pytest.fixture
def traces(rng):
    lengths = (900, 1000, 1100, 1300)
    return [scenarios.paper_signal(n) + 0.3 * scenarios.noise("ma1pos", n, rng) for n in lengths]


@pytest.mark.parametrize(
    "options", [{}, {"m": 2, "noise": "plugin"}, {"filter": jusd.Bessel(2, 0.4), "rate": 10}]
)
def test_the_results_are_those_of_separate_fits(traces, options):
    for found, y in zip(jusd.fit_many(traces, **options), traces, strict=True):
        assert_same_fit(found, jusd.fit(y, **options))


def test_rows_columns_and_generators(traces):
    rows = np.array([y[:900] for y in traces])
    frame = pd.DataFrame(rows.T, index=pd.date_range("2020-01-01", periods=900))
    expected = [jusd.fit(row, m=1).breakpoints for row in rows]
    for given in (rows, frame, dict(enumerate(rows)), iter(rows)):
        assert [fit.breakpoints for fit in jusd.fit_many(given, m=1)] == expected
    assert jusd.fit_many(frame, m=1)[0].to_frame()["start"][0] == frame.index[0]
    assert jusd.fit_many([]) == []


def test_corrections_apply_to_each_recording_as_in_separate_fits(rng):
    faults = ("hum", "gaps", "clean", "all")
    recordings = [
        jusd.Recording(scenarios.spoiled(name, rng, n=4000)[1], 1e4, start=9) for name in faults
    ]
    options = {"m": 6, "allow": "auto", "nan_policy": "omit"}
    for found, recording in zip(jusd.fit_many(recordings, **options), recordings, strict=True):
        expected = jusd.fit(recording, **options)
        assert_same_fit(found, expected)
        assert str(found) == str(expected)


def test_pooled_uneven_traces_keep_their_own_size_of_noise(rng):
    means = [np.repeat([0, 8], [split, 1000 - split]) for split in (50, 950)]
    series = [mean + (0.3 + mean / 4) * rng.standard_normal(1000) for mean in means]
    fits = jusd.fit_many(series, m=0, allow="uneven", pool_noise=True)
    assert [fit.change_points.tolist() for fit in fits] == [[50], [950]]
    variances = [np.mean((0.3 + mean / 4) ** 2) for mean in means]
    assert_allclose([fit.autocovariance[0] for fit in fits], variances, rtol=0.3)


@pytest.mark.slow
def test_many_short_traces_go_to_processes_unless_told_otherwise(traces, monkeypatch):
    monkeypatch.setattr(batch, "_LEAST_TRACES_FOR_PROCESSES", 4)
    monkeypatch.setattr(batch, "_PARCEL_SAMPLES", 2000)
    here, prepare = [], stages.prepare
    monkeypatch.setattr(stages, "prepare", lambda *each: here.append(1) or prepare(*each))
    with joblib.parallel_config(n_jobs=2):
        remote = jusd.fit_many(traces, m=1)
    assert not here
    with joblib.parallel_config(n_jobs=2, prefer="threads"):
        local = jusd.fit_many(traces, m=1)
    assert len(here) == len(traces)
    for found, expected in zip(remote, local, strict=True):
        assert_same_fit(found, expected)


@pytest.mark.usefixtures("nothing_shipped")
def test_each_simulation_runs_once_even_without_the_cache(traces, empty_cache, monkeypatch):
    monkeypatch.setenv("JUSD_CACHE", "off")
    fits = jusd.fit_many(traces, m=1)
    assert all(fit.pvalue < 0.001 for fit in fits)
    assert jusd.cache_info().misses == 1


@pytest.mark.parametrize("pool_noise", [False, True])
def test_a_bad_trace_is_named_and_the_rest_are_fitted(traces, pool_noise):
    named = {"good": traces[0], "gap": [*traces[1], np.nan], "short": [1, 2], "also": traces[2]}
    with pytest.warns(jusd.JusdWarning) as caught:
        fits = jusd.fit_many(named, m=1, pool_noise=pool_noise)
    assert [fit and fit.positions.size for fit in fits] == [6, None, None, 6]
    assert "'gap' was not fitted: y has 1 NaN" in str(caught[0].message)
    assert "'short' was not fitted: the series is too short" in str(caught[1].message)


def test_mistakes_in_the_call_are_raised(traces):
    with pytest.raises(TypeError, match="for a single series"):
        jusd.fit_many(traces[0])
    with pytest.raises(TypeError, match="no option 'sigma'"):
        jusd.fit_many(traces, sigma=1)
    with pytest.raises(TypeError, match=r"fit_many has no option 'min_size'.*prune"):
        jusd.fit_many(traces, min_size=3)
    with pytest.raises(ValueError, match="alpha"):
        jusd.fit_many(traces, alpha=5)


def test_pooling_finds_more_in_short_series_and_keeps_the_level(rng):
    noises = np.array([scenarios.noise("ma1neg", 120, rng) for _ in range(120)])
    rows = noises + rng.normal(0, 50, (120, 1))
    rows[:60, 60:] += 0.6

    def found(fits):
        return np.reshape([fit.positions.size > 0 for fit in fits], (2, 60)).mean(axis=1)

    pooled = jusd.fit_many(rows, m=6, pool_noise=True)
    assert_allclose(pooled[0].autocovariance, [1, -0.4, 0, 0, 0, 0, 0], atol=0.05)
    power, false = found(pooled)
    assert false <= 0.05
    assert power > found(jusd.fit_many(rows, m=6))[0] + 0.3


def test_a_dask_cluster_gives_the_local_results(traces, tmp_path, empty_cache):
    from dask.distributed import Client, LocalCluster

    elsewhere, rng = tmp_path / "workers", np.random.default_rng(0)
    long = 5 * scenarios.two_states(40_000, 100, rng) + rng.standard_normal(40_000)
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        env={"JUSD_CACHE_DIR": str(elsewhere)},
    )
    with cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            calibration = jusd.calibrate(20_000, [1, 0.4], n_sim=2000)
            fits = jusd.fit_many(traces, m=1)
            before = client.run(lambda dask_worker: dask_worker.state.executed_count)
            ideal = jusd.idealize(long)
        assert client.run(lambda dask_worker: dask_worker.state.executed_count) != before
        working = client.run(lambda: "jusd.calibration.simulation" in __import__("sys").modules)
    assert any(working.values())
    assert not elsewhere.exists()
    assert_array_equal(ideal.rates, jusd.idealize(long).rates)
    jusd.clear_cache()
    assert_array_equal(calibration.samples, jusd.calibrate(20_000, [1, 0.4], n_sim=2000).samples)
    for found, expected in zip(fits, jusd.fit_many(traces, m=1), strict=True):
        assert_same_fit(found, expected)
