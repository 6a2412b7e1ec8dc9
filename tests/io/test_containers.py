"""Pipes, archives, workbooks, Parquet, .npz, HDF5 and LabVIEW's files."""

import bz2
import gzip
import io
import lzma
import os
import pickle
import sys
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from jusd.io import read, read_all
from jusd.support.errors import JusdWarning
from tests.io.test_ordinary_files import DATA

pytestmark = pytest.mark.filterwarnings("error")

TRACE = np.random.default_rng(0).normal(size=600).round(6)
TIMES = np.arange(600) / 1e4
TABLE = pd.DataFrame({"Time (s)": TIMES, "I (pA)": TRACE})
CSV = TABLE.to_csv(index=False).encode()


def assert_is_trace(recording, rate=10_000, unit="pA"):
    np.testing.assert_allclose(recording.values, TRACE, rtol=1e-12)
    assert (recording.rate, recording.unit) == (pytest.approx(rate), unit)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


@pytest.mark.skipif(sys.platform == "win32", reason="needs named pipes")
@pytest.mark.parametrize("content", [CSV, gzip.compress(CSV)], ids=["text", "gzip"])
def test_a_pipe_loses_nothing(tmp_path, content):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[content], daemon=True)
    writer.start()
    assert_is_trace(read(tmp_path / "pipe"))


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda content: zipped({"a/cell.csv": content, "__MACOSX/a/._cell.csv": b"\0"}),
        lambda content: zipped({"cell.csv.gz": gzip.compress(content)}),
    ],
)
def test_packed_tables_whole_and_cut_short(saved, pack):
    assert_is_trace(read(saved(pack(CSV), "cell.dat")))
    with pytest.raises(ValueError, match=r"cell\.dat: .*cut short"):
        read(saved(pack(CSV)[:-30], "cell.dat"))


def test_an_archive_of_several_files(saved):
    path = saved(zipped({"a.csv": b"1.5\n2.5\n", "b.csv": CSV}), "cells.zip")
    with pytest.raises(ValueError, match=r"2 files.*'b.csv'.*variable="):
        read(path)
    assert_is_trace(read(path, variable="b.csv"))
    assert [each.values.size for each in read_all(path)] == [2, 600]


def test_packed_raw_samples_are_unpacked(saved):
    path = saved(gzip.compress(b"HEAD" + TRACE.tobytes()), "trace.bin.gz")
    assert_is_trace(read(path, dtype="f8", skip=4), None, None)


@pytest.mark.parametrize(
    ("content", "name", "title"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(60), "a.xls", "Excel"),
        (b"DAT2" + bytes(60), "a.dat", "HEKA"),
        (b"\5\0" + bytes(62), "a.pxp", "Igor"),
        (gzip.compress(b"X\n\0\0\0\3" + bytes(58)), "a.rds", "R's own"),
        (pickle.dumps(TRACE, protocol=4), "a.dat", "pickle"),
        (zipped({"mimetype": b"", "content.xml": b""}), "a.ods", r"\.ods"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("dtype", [None, "u1"])
def test_a_known_format_is_named_and_not_taken_for_samples(saved, content, name, title, dtype):
    with pytest.raises(ValueError, match=f"{title}.*does not read; (?!.*dtype)"):
        read(saved(content, name), dtype=dtype)


def test_small_raw_counts_are_not_called_utf_16(saved):
    with pytest.raises(ValueError, match=r"neither text nor.*dtype="):
        read(saved((np.arange(999) % 256 // 9).astype("<i2").tobytes()))


@pytest.mark.parametrize(
    ("module", "start"),
    [("h5py", b"\x89HDF\r\n"), ("nptdms", b"TDSm"), ("pyarrow.parquet", b"PAR1\x15")],
)
def test_a_missing_library_is_named(saved, monkeypatch, module, start):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r'trace\.csv: .*pip install "\.\[files\]"'):
        read(saved(start))


@pytest.mark.parametrize("start", [b"\x89HDF\r\n", b"TDSm", b"PAR1\x15", b"axgx\0"])
def test_a_damaged_file_is_one_line(saved, start):
    with pytest.raises(ValueError, match=r"trace\.csv: [^\n]*$"):
        read(saved(start + bytes(200)))


@pytest.mark.parametrize("start", [b"\x89HDF\r\n", b"PAR1\x15", b"axgx\0", b"ABF2"])
def test_the_failure_of_a_library_does_not_prove_damage(saved, start):
    with pytest.raises(ValueError, match="could not be read") as caught:
        read(saved(start + bytes(200)))
    assert "damaged" not in str(caught.value)


def test_workbook(tmp_path):
    path = tmp_path / "cells.xlsx"
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="Notes", index=False)
        TABLE.to_excel(book, sheet_name="cell 1", index=False, startrow=2, startcol=1)
        book.sheets["cell 1"].append([None, "Total", TRACE.sum()])
        dated = pd.Series(TRACE, pd.date_range("2024-03-01", periods=600, freq="250ms"), name="I")
        dated.to_excel(book, sheet_name="cell 2")
    with pytest.raises(ValueError, match=r"2 sheets \(1 'cell 1', 2 'cell 2'\).*variable="):
        read(path)
    assert_is_trace(read(path, variable="cell 1", column=1))
    assert_is_trace(read_all(path)[1], 4, None)


@pytest.mark.parametrize(
    ("table", "rate"),
    [
        (TABLE, 10_000),
        (TABLE.set_index("Time (s)").rename_axis(None), 10_000),
        (TABLE.assign(**{"Time (s)": pd.to_timedelta(np.arange(600), "ms"), "note": "a"}), 1000),
        (
            TABLE[["I (pA)"]].set_index(pd.date_range("2024-01-01", periods=600, tz="CET")),
            1 / 86400,
        ),
        (TABLE[["I (pA)"]].astype("Float64"), None),
    ],
)
def test_parquet(tmp_path, table, rate):
    table.to_parquet(tmp_path / "cell.parquet", row_group_size=250)
    assert_is_trace(read(tmp_path / "cell.parquet"), rate)
    part = read(tmp_path / "cell.parquet", start=240, stop=510)
    assert part.values.tolist() == TRACE[240:510].tolist()


def test_a_range_index_of_times_gives_the_rate(tmp_path):
    for options in ({}, {"column": 0}, {"start": 1}):
        assert read(DATA / "int_time_index.parquet", **options).rate == 500
    TABLE[["I (pA)"]].rename_axis("frame").to_parquet(tmp_path / "cell.parquet")
    assert_is_trace(read(tmp_path / "cell.parquet"), None)


def test_a_column_of_lists_is_named_and_not_passed_over(tmp_path):
    with pytest.raises(ValueError, match=r"column 'I' holds list<.*explode"):
        read(DATA / "list_column.parquet")
    pd.DataFrame({"I": [[1.5]] * 600, "V": TRACE}).to_parquet(tmp_path / "cell.parquet")
    with pytest.raises(ValueError, match="2 columns"):
        read(tmp_path / "cell.parquet")
    assert_is_trace(read(tmp_path / "cell.parquet", column="V"), None, None)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("clock", [{"fs": 1e4}, {"t": TIMES}, {"time": TIMES * 1e3, "fs": 1e4}])
def test_npz(tmp_path, save, clock):
    save(tmp_path / "cell.npz", I_pA=TRACE, note="cell 3", extra=np.array([{}]), **clock)
    assert_is_trace(read(tmp_path / "cell.npz"))
    with pytest.raises(ValueError, match="pickled"):
        read(tmp_path / "cell.npz", variable="extra")


def test_a_temperature_is_no_time(tmp_path):
    savemat(tmp_path / "cell.mat", {"T": 20 + TRACE, "Y": TRACE})
    assert_is_trace(read(tmp_path / "cell.mat", variable="Y"), None, None)


@pytest.fixture
def h5py():
    return pytest.importorskip("h5py")


def test_hdf5_by_name(tmp_path, h5py):
    path = tmp_path / "cell.h5"
    with h5py.File(path, "w") as file:
        file.create_dataset("day/current", data=TRACE, compression="gzip").attrs["units"] = b"pA"
        file["day"].attrs["sampling_rate"] = 1e4
        file["both"] = np.c_[-TRACE, TRACE]
        file["note"] = "cell 3"
    with pytest.raises(ValueError, match=r"'both' \(600, 2\), 'day/current' \(600,\).*variable="):
        read(path)
    for name in ("/day/current", "day/current", "current", "day"):
        assert_is_trace(read(path, variable=name))
    assert_is_trace(read(path, variable="both", column=1), None, None)


def test_nwb_is_converted_and_its_stimulus_left_aside(tmp_path, h5py):
    path = tmp_path / "cell.nwb"
    with h5py.File(path, "w") as file:
        file.attrs["nwb_version"] = "2.7.0"
        for name in ("acquisition/first", "acquisition/second", "stimulus/presentation/step"):
            file[f"{name}/data"] = (TRACE - 3) / 0.5
            file[f"{name}/data"].attrs.update(conversion=0.5, offset=3.0, unit="amperes")
            if name.endswith("second"):
                file[f"{name}/timestamps"] = 100 + TIMES
            else:
                file[f"{name}/starting_time"] = 0.0
                file[f"{name}/starting_time"].attrs["rate"] = 1e4
    found = read_all(path)
    assert [each.name for each in found] == ["first", "second"]
    for recording in (*found, read(path, variable="step")):
        np.testing.assert_allclose(recording.values, TRACE, atol=1e-12)
        assert (recording.rate, recording.unit) == (pytest.approx(1e4), "amperes")


def test_bluelake(tmp_path, h5py):
    path = tmp_path / "tether.h5"
    with h5py.File(path, "w") as file:
        file.attrs["Bluelake version"] = "2.0"
        file["Force HF/Force 1x"] = TRACE
        file["Force HF/Force 1x"].attrs["Sample rate (Hz)"] = 78_125
        stamps = 1_700_000_000 * 10**9 + 10**7 * np.arange(600)
        file["Distance/Distance 1"] = np.rec.fromarrays([stamps, TRACE], names="Timestamp,Value")
    assert_is_trace(read(path, variable="Force 1x"), 78_125, "pN")
    assert_is_trace(read(path, variable="Distance 1"), 100, "µm")


def test_mat_7_3_is_named_and_turned_as_matlab_has_it(tmp_path, h5py):
    path = tmp_path / "cell.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["cell/Y"], file["cell/fs"] = np.c_[-TRACE, TRACE].T, [[1e4]]
        file["cell/note"] = np.array([[104], [105]], np.uint16)
        file["cell/note"].attrs["MATLAB_class"] = b"char"
        file["#refs#/a"], file["#refs#/b"] = [TRACE[:9]], [TRACE]
        references = [[file[f"#refs#/{name}"].ref] for name in "ab"]
        file.create_dataset("sweeps", data=references, dtype=h5py.ref_dtype)
        file["sweeps"].attrs["MATLAB_class"] = b"cell"
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    with pytest.raises(
        ValueError, match=r"arrays 'cell.Y' \(600, 2\), 'sweeps.0' \(9,\), 'sweeps.1'"
    ):
        read(path)
    assert_is_trace(read(path, variable="cell.Y", column=1), unit=None)
    assert [each.values.size for each in read_all(path, variable="sweeps")] == [9, 600]


def test_tdms(tmp_path):
    nptdms = pytest.importorskip("nptdms")
    path, properties = tmp_path / "cell.tdms", {"wf_increment": 1e-4, "unit_string": "pA"}
    with nptdms.TdmsWriter(path) as writer:
        for part in np.split(TRACE, 3):
            channels = {"Vm": -part, "Im": part}.items()
            writer.write_segment(
                [nptdms.ChannelObject("run", *each, properties) for each in channels]
            )
    for options in ({"channel": "Im"}, {"channel": 1}, {"variable": "run/Im"}):
        assert_is_trace(read(path, **options))
    assert read(path, channel="Im", start=150, stop=450).values.tolist() == TRACE[150:450].tolist()
    path.write_bytes(path.read_bytes()[:-80])
    with pytest.warns(JusdWarning, match="cut short"):
        assert read(path, channel="Im").values.size < 600


@pytest.mark.parametrize("has_times", [False, True])
@pytest.mark.parametrize("second_start", [0.03, 0])
def test_lvm_segments_are_joined_only_if_their_times_run_on(saved, has_times, second_start):
    text = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\n***End_of_Header***\t\n"
    for start, part in zip((0, second_start), np.split(TRACE, 2), strict=True):
        segment = (
            f"\t\nChannels\t2\t\nY_Unit_Label\tmV\tpA\nX0\t{start}\t{start}\n"
            "Delta_X\t1.0E-4\t1.0E-4\n***End_of_Header***\t\t\nX_Value\tVm\tIm\tComment\n"
        )
        for row, value in enumerate(part):
            segment += f"{start + row / 1e4:.6f}" * has_times + f"\t{-value}\t{value}\n"
        text += segment.replace(".", ",")
    found = read_all(saved(text, "cell.lvm"), channel=1)
    assert len(found) == (1 if second_start else 2)
    assert np.concatenate([each.values for each in found]).tolist() == TRACE.tolist()
    assert (found[-1].rate, found[-1].unit, found[-1].name) == (10_000, "pA", "Im")
