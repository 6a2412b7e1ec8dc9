"""What the attributes in HDF5 files say: netCDF's conventions, and those of ONT's fast5."""

import subprocess
import sys

import numpy as np
import pytest

from jusd.io import read, read_all
from jusd.support.errors import JusdWarning
from tests.io.test_ordinary_files import DATA

h5py = pytest.importorskip("h5py")
pytestmark = pytest.mark.filterwarnings("error")

COUNTS = np.random.default_rng(0).integers(1, 999, 40).astype("<i2")
PLACEHOLDER = "This is a netCDF dimension but not a netCDF variable.        40"
CALIBRATION = {"range": 1500.0, "digitisation": 8192.0, "offset": 7.0}
PICOAMPERES = (COUNTS + 7.0) * 1500 / 8192


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cell.h5"


def write(path, values, **attributes):
    with h5py.File(path, "w") as file:
        file["I"] = values
        file["I"].attrs.update(attributes)
    return path


def test_a_fill_value_is_a_gap():
    with pytest.raises(ValueError, match=r"index 2 .*nan_policy='omit'"):
        read(DATA / "fillvalue.h5")
    values = read(DATA / "fillvalue.h5", nan_policy="omit").values
    np.testing.assert_allclose(values[:4], [0.12, -0.13, np.nan, 0.1])


@pytest.mark.parametrize(
    "attributes",
    [
        {"_FillValue": np.float32(-999.9)},
        {"missing_value": [-5.0, -999.9]},
        {"missing_value": "-999.9"},
        {"valid_min": 0},
        {"valid_range": [0, 1000]},
    ],
)
def test_each_mark_of_a_gap_applies_before_the_scale(path, attributes):
    write(path, np.float32([3, -999.9, 5]), scale_factor="2", add_offset=1, **attributes)
    np.testing.assert_array_equal(read(path, nan_policy="omit").values, [7, np.nan, 11])


@pytest.mark.parametrize(("fill", "expected"), [(-1, np.nan), (0, 0), (None, 0)])
def test_what_was_never_written_is_a_gap_if_the_fill_tells(path, fill, expected):
    with h5py.File(path, "w") as file:
        file.create_dataset("I", (3,), "i2", fillvalue=fill)[:2] = [4, 5]
    np.testing.assert_array_equal(read(path, nan_policy="omit").values, [4, 5, expected])


def test_the_scale_and_unit_of_a_record_leave_its_times_alone(path):
    recording = read(DATA / "compound_scaled.h5")
    assert (recording.rate, recording.values[0]) == (10_000, 0.12)
    records = np.rec.fromarrays([np.arange(40), COUNTS, COUNTS], names="time_ms,I,V_mV")
    found = read_all(write(path, records, units="pA"))
    assert [(each.rate, each.unit) for each in found] == [(1000, "pA"), (1000, "mV")]
    with pytest.raises(ValueError, match="one of 2 under 1 scale"):
        read(write(path, records, scale_factor=0.1), column="I")


def test_a_scale_for_each_column(path):
    write(path, np.c_[COUNTS, COUNTS], scale_factor=[2, 3])
    assert read(path, column=1).values.tolist() == (3 * COUNTS).tolist()


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"scale_factor": "low"}, "no usable number"),
        ({"scale_factor": 0}, "no usable number"),
        ({"add_offset": [1, 2]}, "no usable number"),
        ({"scale_factor": [1, 2]}, "2 scale"),
        ({"_Unsigned": "true"}, "_Unsigned"),
    ],
)
def test_a_convention_that_cannot_be_applied_is_refused(path, attributes, message):
    with pytest.raises(ValueError, match=message):
        read(write(path, COUNTS, **attributes))


def test_counts_under_an_unknown_scale_get_no_unit(path):
    with pytest.warns(JusdWarning, match="'gain' was not applied"):
        recording = read(write(path, COUNTS, gain=0.01, units="pA"))
    assert (recording.values[0], recording.unit) == (COUNTS[0], None)


def test_a_rate_has_its_unit(path):
    assert read(write(path, COUNTS, sampling_rate=20, sampling_rate_unit="kHz")).rate == 20_000
    with h5py.File(write(path, COUNTS), "r+") as file:
        file["fs"] = 20
        file["fs"].attrs["units"] = "kHz"
    assert read(path).rate == 20_000


@pytest.mark.parametrize("name", ["time", "frame"])
def test_a_placeholder_dimension_is_neither_time_nor_signal(path, name):
    with h5py.File(write(path, COUNTS), "r+") as file:
        file.create_dataset(name, (40,), ">f4").make_scale(PLACEHOLDER)
        file["I"].dims[0].attach_scale(file[name])
    recording = read(path)
    assert (recording.values.tolist(), recording.rate) == (COUNTS.tolist(), None)


@pytest.mark.parametrize("shape", [(8, 5), (5, 5)])
def test_dimensions_say_which_way_the_traces_run(path, shape):
    matrix = np.resize(COUNTS, shape)
    with h5py.File(write(path, matrix), "r+") as file:
        file["molecule"], file["x"] = np.arange(shape[0]), np.arange(5) * 2
        file["x"].attrs["units"] = "milliseconds since 2024-03-01"
        for axis, name in enumerate(["molecule", "x"]):
            file[name].make_scale(name)
            file["I"].dims[axis].attach_scale(file[name])
    found = read_all(path)
    assert [each.values.tolist() for each in found] == matrix.tolist()
    assert {each.rate for each in found} == {500}


def write_fast5(path, layout, numbers=(9,), **storage):
    """Write a signal for each of ``numbers``: ``COUNTS``, plus its place among them."""
    with h5py.File(path, "w") as file:
        for place, number in enumerate(numbers):
            signal, settings, rate = {
                "bulk": (f"Raw/Channel_{number}", f"Raw/Channel_{number}/Meta", "sample_rate"),
                "single": (f"Raw/Reads/Read_{number}", "UniqueGlobalKey/channel_id", None),
                "multi": (f"read_ab-{number}/Raw", f"read_ab-{number}/channel_id", None),
            }[layout]
            file.create_dataset(f"{signal}/Signal", data=COUNTS + place, **storage)
            attributes = file.create_group(settings).attrs
            attributes.update(CALIBRATION, channel_number=str(number).encode())
            attributes[rate or "sampling_rate"] = 4000.0
        file["Analyses/moves"] = [1, 0, 1]
    return path


@pytest.mark.parametrize("layout", ["bulk", "single", "multi"])
def test_fast5_is_in_picoamperes_with_its_rate(path, layout):
    write_fast5(path, layout)
    for options in ({}, {"channel": 9}, {"channel": 0}, {"variable": "Signal"}):
        recording = read(path, **options)
        np.testing.assert_allclose(recording.values, PICOAMPERES)
        assert (recording.rate, recording.unit) == (4000, "pA")
    assert read(path, variable="moves").values.tolist() == [1, 0, 1]


@pytest.mark.parametrize(("layout", "name"), [("bulk", "Channel_"), ("multi", "read_ab-")])
def test_fast5_channels_go_by_their_numbers(path, layout, name):
    write_fast5(path, layout, (1, 2, 10))
    assert [each.name for each in read_all(path)] == [f"{name}{n}" for n in (1, 2, 10)]
    by_name = {"variable": f"{name}2".removeprefix("read_")}
    for options in ({"channel": 2}, {"channel": "2"}, by_name):
        np.testing.assert_allclose(read(path, **options).values, PICOAMPERES + 1500 / 8192)
    with pytest.raises(ValueError, match="choose one with variable="):
        read(path)
    with pytest.raises(ValueError, match=r"channel=3 .*numbers: 1, 2, 10$"):
        read(path, channel=3)


def test_fast5_with_no_calibration_warns_of_counts(path):
    with h5py.File(write_fast5(path, "bulk"), "r+") as file:
        del file["Raw/Channel_9/Meta"].attrs["range"]
    with pytest.warns(JusdWarning, match="counts, not pA"):
        assert read(path).unit is None


def test_a_real_bulk_file(recordings):
    recording = read(recordings / "pore.fast5", channel=19)
    assert recording.values[:2] == pytest.approx([254.78, 253.44], abs=0.005)
    assert (recording.values.size, recording.rate, recording.unit) == (2_000_000, 5000, "pA")


def test_vbz_is_read_with_its_plugin_and_names_it_without(path):
    pytest.importorskip("vbz_h5py_plugin")
    write_fast5(path, "multi", compression=32020, compression_opts=(0, 2, 1, 1))

    def first_value(prelude):
        """A plugin cannot be unloaded, so each read has a process of its own."""
        code = f"import sys, jusd; {prelude}; print(jusd.read(sys.argv[1]).values[0])"
        return subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)

    assert float(first_value("pass").stdout) == PICOAMPERES[0]
    message = first_value("sys.modules['vbz_h5py_plugin'] = None").stderr.splitlines()[-1]
    assert message.startswith("ImportError") and message.endswith("pip install vbz-h5py-plugin")


@pytest.mark.parametrize(("code", "module"), [(32020, "vbz_h5py_plugin"), (32001, "hdf5plugin")])
def test_a_missing_compression_plugin_is_named(path, monkeypatch, code, module):
    monkeypatch.setitem(sys.modules, module, None)
    with h5py.File(path, "w") as file:
        options = {"compression": code, "allow_unknown_filter": True, "chunks": (40,)}
        dataset = file.create_dataset("I", (40,), "i2", **options)
        dataset.id.write_direct_chunk((0,), b"\0")
    with pytest.raises(ImportError, match=f"pip install {module.replace('_', '-')}$"):
        read(path)
