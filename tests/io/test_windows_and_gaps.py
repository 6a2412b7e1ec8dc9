"""start= and stop=, nan_policy=, and read_all."""

import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from jusd.io import read, read_all
from jusd.io.reading import extent
from tests.io.test_instruments import CHIMERA, rewritten
from tests.io.test_read_formats import old_abf

pytestmark = pytest.mark.filterwarnings("error")

TRACE = np.random.default_rng(0).normal(size=60)
TABLE = pd.DataFrame({"time (ms)": np.arange(60) / 10, "I": TRACE})
N_LONG = 3_000_000


def write_long(path):
    """Write two channels in the format that the suffix names; return the options for the second."""
    counts = np.random.default_rng(0).integers(-999, 999, (N_LONG, 2), "<i2")
    match path.suffix:
        case ".bin":
            counts.tofile(path)
            return {"dtype": "<i2", "n_channels": 2, "channel": 1}
        case ".abf":
            pytest.importorskip("neo")
            path.write_bytes(old_abf(counts[:, 1], n_sweeps=1, interval_us=10))
            return {}
        case ".npy":
            np.save(path, np.c_[np.arange(N_LONG) / 1e5, counts[:, 1]])
            return {}
        case ".log":
            counts[:, 1].tofile(path)
            savemat(path.with_suffix(".mat"), CHIMERA)
            return {}
        case ".edr":
            header = rewritten("plain.edr", b"NP=40", b"NP=%d" % N_LONG)[:2048]
            path.write_bytes(header + counts[:, 1].tobytes())
            return {}
        case ".fast5":
            with pytest.importorskip("h5py").File(path, "w") as file:
                file.create_dataset("Raw/Channel_1/Signal", data=counts[:, 1], chunks=True)
                settings = {"range": 1, "digitisation": 8, "offset": 0, "sample_rate": 5000}
                file.create_group("Raw/Channel_1/Meta").attrs.update(settings)
            return {}
        case ".tdms":
            nptdms = pytest.importorskip("nptdms")
            with nptdms.TdmsWriter(path) as writer:
                for part in np.split(counts[:, 1], 30):
                    writer.write_segment([nptdms.ChannelObject("run", "I", part)])
            return {}
        case ".npz":
            np.savez(path, counts=counts)
        case ".h5":
            with pytest.importorskip("h5py").File(path, "w") as file:
                file["counts"] = counts
        case ".parquet":
            pd.DataFrame(counts, columns=["a", "b"]).to_parquet(path)
    return {"column": 1}


def peak_bytes(path, reader=read, **options):
    tracemalloc.start()
    try:
        return reader(path, **options), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "suffix", [".bin", ".abf", ".npy", ".npz", ".h5", ".parquet", ".log", ".edr", ".fast5", ".tdms"]
)
def test_memory_follows_the_window(tmp_path, suffix):
    path = tmp_path / f"long{suffix}"
    options = write_long(path)
    whole = read(path, **options)
    part, peak = peak_bytes(path, start=2_000_000, stop=2_010_000, **options)
    np.testing.assert_array_equal(part.values, whole.values[2_000_000:2_010_000])
    assert (part.start, part.rate) == (2_000_000, pytest.approx(whole.rate))
    assert peak < whole.values.nbytes / 4
    size, peak = peak_bytes(path, extent, **options)
    assert size == (None if suffix == ".npz" else N_LONG)
    assert peak < whole.values.nbytes / 4


def test_a_billion_raw_samples_are_counted_and_read_in_parts(tmp_path):
    path = tmp_path / "long.bin"
    with path.open("wb") as file:  # All but the end is a hole, which takes no room.
        file.seek(2 * (10**9 - 3))
        file.write(np.array([1, 2, 3], "<i2").tobytes())
    assert extent(path, dtype="<i2") == 10**9
    assert extent(path, dtype="<i2", start=10**9 - 5, stop=2 * 10**9) == 5
    part, peak = peak_bytes(path, dtype="<i2", start=10**9 - 10**5)
    assert part.values[-4:].tolist() == [0, 1, 2, 3]
    assert peak < 2 * part.values.nbytes


def test_what_loads_whole_has_no_extent(saved, tmp_path):
    np.save(tmp_path / "timed.npy", TABLE.to_numpy())
    np.save(tmp_path / "stacked.npy", np.c_[np.arange(60) // 20, TRACE])
    savemat(tmp_path / "cell.mat", {"I": TRACE})
    assert extent(tmp_path / "timed.npy") == 60
    assert extent(tmp_path / "timed.npy", nan_policy="omit") is None
    assert extent(tmp_path / "stacked.npy", sweep=0) is None
    assert extent(saved(gzip.compress(TRACE.tobytes()), "cell.gz"), dtype="f8") is None
    assert {extent(path) for path in (saved(TABLE.to_csv()), tmp_path / "cell.mat", "-")} == {None}
    with pytest.raises(ValueError, match=r"timed\.npy: start=60 is past the end"):
        extent(tmp_path / "timed.npy", start=60)


@pytest.mark.parametrize("suffix", [".bin", ".abf", ".h5"])
def test_a_whole_channel_is_held_once(tmp_path, suffix):
    path = tmp_path / f"long{suffix}"
    options = write_long(path)
    read(path, stop=10, **options)  # Imports do not count.
    whole, peak = peak_bytes(path, **options)
    assert peak < 1.1 * whole.values.nbytes


@pytest.mark.parametrize(("start", "stop"), [(10, 30), (None, 1), ("59", None), (0, 999)])
def test_a_window_is_a_slice(saved, start, stop):
    recording = read(saved(TABLE.to_csv(index=False)), start=start, stop=stop)
    assert recording.values.tolist() == TRACE[int(start or 0) : stop].tolist()
    assert (recording.start, recording.rate) == (int(start or 0), 10_000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 60}, "past the end.*60 samples"),
        ({"start": 5, "stop": 5}, "greater than start"),
        ({"start": -1}, "at least 0"),
        ({"stop": 0.5}, "in samples.*whole number"),
        ({"nan_policy": "drop"}, "'raise', 'omit'"),
        ({"row": 0, "column": 1}, "only one"),
    ],
)
def test_bad_windows(saved, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        read(saved(TABLE.to_csv(index=False)), **options)


@pytest.mark.parametrize("has_dates", [False, True])
def test_each_remedy_for_a_gap_in_time_keeps_the_times_true(saved, has_dates):
    table = TABLE.copy()
    if has_dates:
        table["time (ms)"] = pd.date_range("2024-03-01", periods=60, freq="100us")
    path = saved(table.drop(range(20, 25)).to_csv(index=False))
    with pytest.raises(ValueError, match=r"gap at line 22.*'omit'.*stop=20 or start=20") as caught:
        read(path)
    assert "resampl" not in str(caught.value)
    assert read(path, stop=20).values.tolist() == TRACE[:20].tolist()
    after = read(path, start=20)
    assert (after.values.tolist(), after.start, after.rate) == (TRACE[25:].tolist(), 25, 10_000)
    expected = np.r_[TRACE[:20], [np.nan] * 5, TRACE[25:]]
    np.testing.assert_array_equal(read(path, nan_policy="omit").values, expected)
    np.testing.assert_array_equal(read(path, nan_policy="omit", start=57).values, TRACE[57:])


def test_uneven_times_are_no_gap_to_fill(saved):
    table = TABLE.assign(**{"time (ms)": np.r_[np.arange(30), 32.5 + np.arange(30)]})
    with pytest.raises(ValueError, match="stop=30 or start=30") as caught:
        read(saved(table.to_csv(index=False)), nan_policy="omit")
    assert "omit" not in str(caught.value)


@pytest.mark.parametrize("columns", [["I"], ["time (ms)", "I"]])
@pytest.mark.parametrize("spelling", ["", "NaN", "NA", "#N/A"])
@pytest.mark.parametrize("rows", [[0], [30, 31], [59]])
def test_empty_cells_are_refused_or_passed_through(saved, columns, spelling, rows):
    table = TABLE.copy()
    table.loc[rows, "I"] = np.nan
    path = saved(table[columns].to_csv(index=False, na_rep=spelling))
    with pytest.raises(ValueError, match=rf"line {rows[0] + 2} .*nan_policy='omit'"):
        read(path)
    np.testing.assert_array_equal(read(path, nan_policy="omit").values, table["I"])


def test_blank_lines_are_gaps_but_comments_and_margins_are_not(saved):
    values = read(saved("I\n1.5\n\n2.5\n# drug\n3.5\n\n\n"), nan_policy="omit").values
    np.testing.assert_array_equal(values, [1.5, np.nan, 2.5, 3.5])


@pytest.mark.parametrize("cell", ["inf", "ERR", "#DIV/0!"])
def test_a_wrong_cell_is_no_gap(saved, cell):
    path = saved("I\n" + "1.5\n" * 6 + f"{cell}\n2.5\n")
    with pytest.raises(ValueError, match=r"line 8.*stop=6 or start=7"):
        read(path, nan_policy="omit")
    assert read(path, start=7).values.tolist() == [2.5]


@pytest.mark.parametrize("options", [{}, {"dtype": "<f8"}])
def test_nan_in_binary_files(tmp_path, options):
    values, path = np.r_[TRACE, np.nan, TRACE], tmp_path / "trace.dat"
    with path.open("wb") as file:
        values.tofile(file) if options else np.save(file, values)
    with pytest.raises(ValueError, match=r"60.*nan_policy='omit'"):
        read(path, start=10, **options)
    np.testing.assert_array_equal(read(path, nan_policy="omit", **options).values, values)


def test_read_all_gives_what_read_gives_for_each_sweep(recordings):
    path = recordings / "four_channels.abf"
    sweeps = read_all(path, channel="IN 2", start=100, stop=200)
    assert len(sweeps) == 10
    for sweep, recording in enumerate(sweeps):
        np.testing.assert_array_equal(
            recording.values, read(path, channel=2, sweep=sweep).values[100:200]
        )
        assert not recording.values.flags.writeable
    assert [each.name for each in read_all(path, sweep=0)] == ["IN 0", "IN 1", "IN 2", "IN 3"]
    with pytest.raises(ValueError, match="choose one channel with channel="):
        read_all(path)


@pytest.mark.parametrize("is_numbered", [False, True])
def test_sweeps_one_below_the_other(saved, is_numbered):
    table = pd.concat([TABLE.assign(sweep=k, I=TRACE + k) for k in range(3)])
    path = saved(table.iloc[:, : 2 + is_numbered].to_csv(index=False))
    with pytest.raises(ValueError, match=r"3 .*sweep=.*read_all"):
        read(path)
    assert [(each.values[0], each.rate) for each in read_all(path)] == [
        (TRACE[0] + k, 1e4) for k in range(3)
    ]
    assert read(path, sweep=2, start=5).values.tolist() == (TRACE + 2)[5:].tolist()


def test_read_all_names_an_unknown_option(saved):
    with pytest.raises(TypeError, match="no option 'sheet'"):
        read_all(saved("1\n"), sheet=1)
