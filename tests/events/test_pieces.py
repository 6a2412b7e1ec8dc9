"""A file in pieces gives the table of the whole, whoever works on them."""

import joblib
import numpy as np
import pandas as pd
import pytest

import jusd
from benchmarks import events as benchmark
from benchmarks.events import FILTER
from jusd.events import pieces

CORE = 1 << 14


@pytest.fixture
def file(tmp_path, monkeypatch, rng):
    """Events that straddle, end at and start at a join, and a clog that covers a whole piece."""
    monkeypatch.setattr(pieces, "CORE", CORE)
    monkeypatch.setattr(pieces, "MARGIN", CORE // 4)
    starts = [5000, CORE - 50, 2 * CORE - 104, 3 * CORE - 3, 4 * CORE - 50, 7.5 * CORE]
    truth = np.column_stack((starts, [100] * 6, [9, 9, 9, 9, 2.5, 9]))
    blocked = benchmark.pulses([*truth, (4.6 * CORE, 1.8 * CORE, 50)], 8 * CORE, FILTER)
    values = benchmark.pore("filtered", rng, n=8 * CORE).values + blocked
    (50 * values).round().astype("<i2").tofile(tmp_path / "pore.i16")
    return tmp_path / "pore.i16", truth


def find(path, **options):
    return jusd.find_events(path, 0.01, filter=FILTER, dtype="<i2", **options)


def test_no_event_is_lost_or_doubled_at_a_join(file):
    path, truth = file
    events = find(path)
    np.testing.assert_allclose(events.to_frame()[["start", "duration"]], truth[:, :2], atol=12)
    np.testing.assert_allclose(events.excluded["duration"], [1.8 * CORE], atol=20)


def test_the_table_does_not_depend_on_the_workers_or_the_source(file):
    tables = []
    for count in (1, 3):
        with joblib.parallel_config(n_jobs=count):
            tables.append(find(file[0]).to_frame())
    tables.append(jusd.find_events(np.fromfile(file[0], "<i2"), 0.01, filter=FILTER).to_frame())
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table, tables[0], check_exact=True)


def test_a_window_keeps_the_recordings_times(file):
    events = find(file[0], start=10_000, stop=40_000, rate=10)
    np.testing.assert_allclose(events.to_frame()["start"], file[1][1:3, 0] / 10, atol=0.2)
    assert events._excerpt(0).values.min() < 50 * 95


@pytest.mark.slow
def test_a_dask_cluster_gives_the_local_table(file):
    from dask.distributed import Client, LocalCluster

    # Tasks are serialised over TCP, without the seconds that a new process takes.
    cluster = LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
    )
    with cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            table = find(file[0]).to_frame()
        working = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert all(working.values())
    pd.testing.assert_frame_equal(table, find(file[0]).to_frame(), check_exact=True)
