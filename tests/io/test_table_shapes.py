"""Headers of numbers, totals, thousands, unequal columns, and one trace to a row."""

import numpy as np
import pandas as pd
import pytest

from jusd.io import read, read_all
from jusd.support.errors import JusdWarning

pytestmark = pytest.mark.filterwarnings("error")

NOISE = np.random.default_rng(0).normal(size=(60, 3))
COUNTS = np.random.default_rng(0).poisson(100, size=(60, 3))
TIMES = np.arange(60) / 1e4


def lines(values, style="{}"):
    return "".join(style.format(value) + "\n" for value in values)


def values_of(recordings):
    return [recording.values.tolist() for recording in recordings]


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("dialect", [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}])
@pytest.mark.parametrize(
    "matrix", [NOISE, NOISE[:, :1], NOISE.round(2), COUNTS, NOISE[:, :1].round(1) - 50]
)
def test_the_default_header_of_pandas_is_no_sample(saved, matrix, dialect, index):
    path = saved(pd.DataFrame(matrix).to_csv(index=index, **dialect))
    assert values_of(read_all(path, decimal=dialect.get("decimal"))) == matrix.T.tolist()


@pytest.mark.parametrize("index", [False, True])
def test_unnamed_times_below_such_a_header_give_the_rate(saved, index):
    recording = read(saved(pd.DataFrame(np.c_[TIMES, NOISE[:, 0]]).to_csv(index=index)))
    assert (recording.values.tolist(), recording.rate) == (NOISE[:, 0].tolist(), 10_000)


def test_a_first_row_that_starts_the_times_is_data(saved):
    recording = read(saved("0,1\n" + "".join(f"{t:g},{t + 0.5}\n" for t in TIMES[1:])))
    assert (recording.values.size, recording.rate) == (60, 10_000)


@pytest.mark.parametrize(
    ("first", "rest", "taken"),
    [
        ("0", lines(COUNTS[:, 0]), "a header"),
        ("0", lines(NOISE[:, 0], "{:.3f}"), "a header"),
        ("0", lines(COUNTS[:, 0] % 2), "data"),
        ("60", lines(NOISE[:, 0]), "data"),
        ("-60\t-40.5", lines(NOISE, "{0[0]}\t{0[1]}"), "data"),
    ],
)
def test_a_first_row_that_may_be_either_warns_until_settled(saved, first, rest, taken):
    path = saved(f"{first}\n{rest}")
    with pytest.warns(JusdWarning, match=f"taken as {taken}; pass skip=1 for a header, or skip=0"):
        assert read(path, column=0).values.size == 60 + (taken == "data")
    assert [read(path, column=0, skip=skip).values.size for skip in (0, 1)] == [61, 60]


def test_numbers_name_the_columns_beside_a_time(saved):
    path = saved("time (s),-60,0.5\n" + lines(np.c_[TIMES, NOISE], "{0[0]},{0[1]},{0[2]}"))
    assert read(path, column="-60").values.tolist() == NOISE[:, 0].tolist()


def test_a_total_with_no_label_is_left_out_with_a_warning(saved):
    path = saved("counts\n" + lines([*COUNTS[:, 0], COUNTS[:, 0].sum()]))
    with pytest.warns(JusdWarning, match="line 62 holds the sum.*stop=60.*stop=61"):
        assert read(path).values.tolist() == COUNTS[:, 0].tolist()
    assert [read(path, stop=stop).values.size for stop in (60, 61)] == [60, 61]


def test_a_label_on_every_row_is_no_summary(saved):
    assert read(saved("kind,I\n" + lines(NOISE[:, 0], "mean,{}"))).values.size == 60


LARGE = [987.5, 1234.25, -12345.75, 1034567.5, 999.0]


@pytest.mark.parametrize(
    ("marks", "row"),
    [
        (",.", '{},"{}"'),
        (",.", "{}\t{}"),
        (",.", "{} {}"),
        (",.", "{1}"),
        (".,", "{};{}"),
        (" ,", "{};{}"),
        ("\xa0,", "{};{}"),
        ("\u202f,", "{}\t{}"),
        ("'.", "{},{}"),
    ],
)
def test_thousands(saved, marks, row):
    cells = [f"{value:,}".translate(str.maketrans(",.", marks)) for value in LARGE]
    text = "".join(row.format(i, cell) + "\n" for i, cell in enumerate(cells))
    assert read(saved(text)).values.tolist() == LARGE


@pytest.mark.parametrize(
    ("text", "decimal"),
    [("I\n1,234\n987\n1,050\n", "."), ("n;I\n0;1.234\n1;987\n2;1.050\n", ",")],
)
def test_thousands_that_may_be_decimals_are_asked_about(saved, text, decimal):
    with pytest.raises(ValueError, match=f"decimal='{decimal}' for thousands"):
        read(saved(text))
    assert read(saved(text), decimal=decimal).values.tolist() == [1234, 987, 1050]


def test_a_slip_of_the_decimal_mark_is_not_thousands(saved):
    with pytest.raises(ValueError, match=r"line 3.*'1,125'"):
        read(saved('t_s,I\n0,1.25\n1,"1,125"\n2,0.5\n'))


@pytest.mark.parametrize("padding", ["", "NA", "--", "NaN"])
@pytest.mark.parametrize("length", [1, 59])
def test_columns_of_unequal_length(saved, padding, length):
    frame = pd.DataFrame({"time_s": TIMES, "a": NOISE[:, 0], "b": NOISE[:, 1]})
    frame.loc[length:, "a"] = np.nan
    found = read_all(saved(frame.to_csv(index=False, na_rep=padding)))
    assert values_of(found) == [NOISE[:length, 0].tolist(), NOISE[:, 1].tolist()]


def test_a_short_column_that_leaves_no_delimiter_behind(saved):
    text = "a,b\n" + lines(NOISE[:20], "{0[0]},{0[1]}") + lines(NOISE[20:, 0])
    assert values_of(read_all(saved(text))) == [NOISE[:, 0].tolist(), NOISE[:20, 1].tolist()]


def test_each_column_with_times_of_its_own(saved):
    text = "t (ms),a,t (ms),b\n0,5,0,1.5\n1,3,2,2.5\n2,4,4,0.5\n3,6,,\n"
    assert [(each.values.size, each.rate) for each in read_all(saved(text))] == [(4, 1e3), (3, 500)]


ROWS = pd.DataFrame(NOISE.T)


@pytest.mark.parametrize(
    "text",
    [
        ROWS.to_csv(),
        ROWS.to_csv(header=False),
        ROWS.to_csv(index=False),
        ROWS.to_csv(index=False, header=False, sep=" "),
        ROWS.to_csv(index=False, header=False, sep=";", decimal=","),
        "Cell 3\n# gain 5\n" + ROWS.set_axis(list("abc")).to_csv(header=False),
        ROWS.add_prefix("frame").to_csv(index=False),
    ],
)
def test_one_trace_to_a_row(saved, text):
    assert values_of(read_all(saved(text))) == NOISE.T.tolist()
    assert read(saved(text), row=2).values.tolist() == NOISE[:, 2].tolist()


def test_rows_with_names_times_and_unequal_lengths(saved):
    rows = {"time (s)": TIMES, "a (pA)": NOISE[:40, 0], "b (pA)": NOISE[:, 1]}
    path = saved("".join(f"{name},{','.join(map(str, row))}\n" for name, row in rows.items()))
    recording = read(path, row="a")
    assert recording.values.tolist() == NOISE[:40, 0].tolist()
    assert (recording.rate, recording.unit) == (10_000, "pA")
    assert [each.name for each in read_all(path)] == ["a", "b"]


def test_a_single_row_is_a_trace(saved):
    assert read(saved("1.5, 2.5, 0.5, 4\n")).values.tolist() == [1.5, 2.5, 0.5, 4]


def test_a_wide_table_with_times_down_its_side_is_read_by_column(saved):
    text = pd.DataFrame(np.c_[TIMES[:10], NOISE.reshape(10, 18)]).to_csv(index=False, header=False)
    assert [(each.values.size, each.rate) for each in read_all(saved(text))] == [(10, 1e4)] * 18


def test_row_is_not_for_a_table_of_columns(saved):
    with pytest.raises(ValueError, match="column=, and its rows with start="):
        read(saved(lines(NOISE[:, 0])), row=3)


WIDE = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 50)).round(3))


@pytest.mark.parametrize(
    "text",
    [
        WIDE.add_prefix("cell").to_csv(index=False),
        WIDE.add_prefix("cell").to_csv(),
        WIDE.set_index(pd.date_range("2024-03-01", periods=20)).to_csv(header=False),
        WIDE.set_index(TIMES[:20] - 1e-3).to_csv(header=False, sep=";", decimal=","),
    ],
)
def test_many_short_columns_that_show_what_they_are(saved, text):
    assert values_of(read_all(saved(text))) == WIDE.T.to_numpy().tolist()


def test_many_short_columns_that_do_not(saved):
    path = saved(WIDE.to_csv(index=False, header=False))
    with pytest.warns(JusdWarning, match="which way the traces run"):
        assert len(read_all(path)) == 20
    assert values_of(read_all(path, column="all")) == WIDE.T.to_numpy().tolist()
