"""Small files of the kinds that labs really have, each of which is easy to misread."""

from pathlib import Path

import pytest

from jusd.io import read, read_all
from jusd.support.errors import JusdWarning

pytestmark = pytest.mark.filterwarnings("error")

DATA = Path(__file__).parent / "data"
DAILY = 1 / 86400


@pytest.mark.parametrize(
    ("name", "options", "size", "first", "rate", "unit"),
    [
        ("pandas_series.csv", {}, 200, -49.905, None, None),
        ("pandas_frame.csv", {"column": 1}, 200, -48.905, None, None),
        ("mmss.csv", {}, 200, -49.905, 1, "pN"),
        ("rows.txt", {"row": 1}, 20, 99.06, None, None),
        ("book.xlsx", {}, 24, -11.654, 10_000, "pA"),
        ("packed.csv.gz", {}, 24, -11.654, 10_000, "pA"),
        ("origin3.csv", {}, 200, -49.905, 10_000, "pA"),
        ("lv.lvm", {}, 200, -49.905, 10_000, "Volts"),
        ("TY.mat", {"variable": "Y", "column": 0}, 200, -49.905, 10_000, None),
        ("mixedcell.mat", {"variable": "I"}, 200, -49.905, None, None),
        ("ragged.csv", {"column": "cell2"}, 150, -48.905, None, None),
        ("may.csv", {}, 200, -49.905, DAILY, None),
        ("yyyymmdd.csv", {}, 200, -49.905, DAILY, None),
        ("pd_dstd.csv", {}, 200, -49.905, DAILY, None),
    ],
)
def test_read_right(name, options, size, first, rate, unit):
    recording = read(DATA / name, **options)
    assert (recording.values.size, recording.values[0], recording.unit) == (size, first, unit)
    assert recording.rate == pytest.approx(rate)


@pytest.mark.parametrize(
    ("name", "given", "message", "advised", "size", "first"),
    [
        ("titled_counts.csv", {"column": 1}, "delimiter=','", {"delimiter": ","}, 200, 58),
        ("fs_and_t.mat", {}, "10000 Hz.* 10 Hz.*rate=", {"rate": 1e4}, 200, -49.905),
        ("split_clock.abf", {"sweep": 0}, "changes.*stop=1000", {"stop": 1000}, 1000, -49.9),
        ("notime.atf", {}, "2 sweeps.*sweep=", {"sweep": 0}, 200, -49.905),
        ("rows.txt", {}, "3 rows of 20.*with row=,", {"row": 2}, 20, 200.42),
        ("rows_30x20.npy", {}, "30 rows of 20.*with row=", {"row": 1}, 20, -0.13),
        ("book.xlsx", {"dtype": "<i2"}, "does not apply to an Excel", {"dtype": None}, 24, -11.654),
        ("packed.csv.gz", {"dtype": "<i2"}, "leave dtype= out", {"dtype": None}, 24, -11.654),
    ],
)
def test_asked_and_settled(name, given, message, advised, size, first):
    with pytest.raises(ValueError, match=message):
        read(DATA / name, **given)
    values = read(DATA / name, **given | advised).values
    assert (values.size, values[0]) == (size, pytest.approx(first, abs=0.01))


def test_traces_in_rows():
    assert [each.values.size for each in read_all(DATA / "rows.txt")] == [20] * 3
    with pytest.warns(JusdWarning, match="row='all' or column='all'"):
        assert len(read_all(DATA / "rows_30x20.npy")) == 30
    assert len(read_all(DATA / "rows_30x20.npy", row="all")) == 30
    assert len(read_all(DATA / "rows_30x20.npy", column="all")) == 20
    with pytest.warns(JusdWarning, match="across the traces.*row="):
        read(DATA / "rows.txt", column=1, time="none")
