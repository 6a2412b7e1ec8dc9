"""Text tables, as instruments and spreadsheets save them."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from jusd.io import read
from jusd.support.errors import JusdWarning

pytestmark = pytest.mark.filterwarnings("error")

VALUES = [-1.25, 2.5, 3.05, -0.4, 1.125, 12.75, 0.0, 7.5]
ROWS = "".join(f"{i / 1000},{value}\n" for i, value in enumerate(VALUES))
HEADER = "Time (s),Current (µA)\n"
CLEAN = HEADER + ROWS
COLUMN = "".join(f"{value}\n" for value in VALUES)


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


NUMBERED = "".join(f"{number},{row}\n" for number, row in enumerate(ROWS.splitlines(), 1))
QUOTED_NUMBERS = each_line(NUMBERED, lambda line: '"{}",{}'.format(*line.split(",", 1)))
SAME_AS_CLEAN = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-le": CLEAN.encode("utf-16-le"),
    "utf-16-be": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "ctrl-z": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": each_line(CLEAN, lambda line: "{:>12}{:>16} ".format(*line.split(","))),
    "comma and space": CLEAN.replace(",", ", "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted": each_line(CLEAN, lambda line: '"{}","{}"'.format(*line.split(","))),
    "quoted decimal commas": each_line(
        CLEAN, lambda line: '"{}","{}"'.format(*line.split(",")).replace(".", ",")
    ),
    "trailing delimiters": each_line(CLEAN, lambda line: line + ",,"),
    "one trailing delimiter": CLEAN.replace("3.05", "3.05,"),
    "title": "Cell 3, patch 2\n\n" + CLEAN,
    "padded title": "Cell 3,\n,\n" + CLEAN + ",\n,\n",
    "metadata": "Date,2024-01-05\nGain,50\nOperator,Ada\n\n" + CLEAN,
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": "# rig 2\n" + CLEAN.replace("0.003,", "% a note, 5\n0.003,") + "// end\n",
    "commented header": "# rig 2\n# " + CLEAN,
    "blank rows": "\n" + CLEAN.replace("0.003,", "\n  \n,\n0.003,") + "\n\n",
    "ruler": HEADER + "-----,-----\n" + ROWS,
    "units row": "Time,Current\ns,µA\n" + ROWS,
    "bracketed units row": "Time,Current\n[s],[µA]\n" + ROWS,
    "square brackets": "t [s],Current [µA]\n" + ROWS,
    "suffixes": "time_s,Current_µA\n" + ROWS,
    "slashes": "t/s,Current/µA\n" + ROWS,
    "unknown word for time": "Czas (s),Current (µA)\n" + ROWS,
    "minus signs": CLEAN.replace("-", "−"),
    "unlabelled notes": each_line(CLEAN, lambda line: line + ",").replace("3.05,", "3.05,drug"),
    "time last": each_line(CLEAN, lambda line: ",".join(line.split(",")[::-1])),
    "origin comments": "Time,Current\ns,µA\nsweep A,control\n,washout\n" + ROWS,
    "origin row heads": "Long Name,Time,Current\nUnits,s,µA\nComments,a,b\n" + NUMBERED,
    "r write.csv": '"","Time (s)","Current (µA)"\n' + QUOTED_NUMBERS,
    "r write.table": '"Time (s)" "Current (µA)"\n' + QUOTED_NUMBERS.replace(",", " "),
    "r without quotes": HEADER + NUMBERED,
    "r row names": HEADER + each_line(ROWS, "point,{}".format),
    "total": CLEAN + "Total,25.275\n",
    "summaries": CLEAN + ",\nMean:,3.16\nSD,4.7\nn,8\n\n",
    "text column": each_line(CLEAN, lambda line: line + ",Trace 1"),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_every_form_reads_as_the_clean_file(saved, form):
    recording = read(saved(SAME_AS_CLEAN[form]))
    assert recording.values.tolist() == VALUES
    assert (recording.rate, recording.unit, recording.name) == (1000, "µA", "Current")


@pytest.mark.parametrize(
    ("text", "name", "unit"),
    [
        (COLUMN, None, None),
        (COLUMN.replace(".", ","), None, None),
        (COLUMN.replace("\n", ",\n"), None, None),
        (COLUMN.replace("\n", "\n\n"), None, None),
        (each_line(COLUMN.replace(".", ","), '"{}"'.format), None, None),
        ("# taken on a Monday\n" + COLUMN, None, None),
        ("Sampled at 10 kHz\nGain: 50\n\n" + COLUMN, None, None),
        ("IN 0\n" + COLUMN, "IN 0", None),
        ("Channel A\n" + COLUMN, "Channel A", None),
        ("Title\n\nI [nA]\n" + COLUMN.replace(".", ","), "I", "nA"),
        ("I\nnA\n" + COLUMN, "I", "nA"),
    ],
)
def test_single_column(saved, text, name, unit):
    recording = read(saved(text))
    assert recording.values.tolist() == VALUES
    assert (recording.rate, recording.name, recording.unit) == (None, name, unit)


def test_recording_is_frozen_float64(saved):
    recording = read(str(saved("1\n5\n2\n")))
    assert recording.values.dtype == np.float64
    assert not recording.values.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        recording.rate = 1.0


def test_no_digit_is_lost(saved):
    values = np.random.default_rng(0).normal(size=3000) * 1e-12
    path = saved("".join(f"{value:.35f}\n" for value in values))
    np.testing.assert_array_equal(read(path).values, values)


@pytest.mark.parametrize("table", [pd.Series(VALUES), pd.DataFrame({"current": VALUES})])
def test_a_pandas_index_is_neither_signal_nor_seconds(saved, table):
    recording = read(saved(table.to_csv()))
    assert (recording.values.tolist(), recording.rate) == (VALUES, None)


@pytest.mark.parametrize("column", [2, "2", "V", "v", "V (mV)"])
def test_column_by_index_or_name(saved, column):
    recording = read(saved("time_ms,I (pA),V (mV)\n0,1,5\n2,3,4\n4,2,6\n"), column=column)
    assert (recording.values.tolist(), recording.rate, recording.unit) == ([5, 4, 6], 500, "mV")


def test_a_sweep_column_keeps_sweeps_apart(saved):
    path = saved("sweep,time_ms,I\n1,0,5\n1,1,3\n1,2,4\n2,0,9\n2,1,7\n2,2,8\n")
    assert read(path, sweep=1).values.tolist() == [9, 7, 8]
    with pytest.raises(ValueError, match=r"2 sweeps.*sweep="):
        read(path)


@pytest.mark.parametrize(
    ("text", "message", "options", "values"),
    [
        ("12,5\n11,25\n13,5\n", "line 1.*one number or two", {"decimal": ","}, [12.5, 11.25, 13.5]),
        ("12,5\n11,25\n13,5\n", "delimiter=", {"delimiter": ",", "column": 1}, [5, 25, 5]),
        ("I\n1,234\n1,050\n", "line 2.*thousands.*decimal=", {"decimal": ","}, [1.234, 1.05]),
        ("a,b\n3,2\n1,4\n", "0 'a', 1 'b'.*column=", {"column": "b"}, [2, 4]),
        ("1.5\n\n2.5\n0.5\n", "line 2 has no value.*time=", {"time": "none"}, [1.5, 2.5, 0.5]),
        ("500\nI\n1.5\n2.5\n", "line 2.*'I'.*skip=", {"skip": "1"}, [1.5, 2.5]),
        ("3:1.5\n1:2.5\n2:0\n7:1.0\n", "delimiter=", {"delimiter": ":", "column": 0}, [3, 1, 2, 7]),
    ],
)
def test_the_option_that_a_message_names_settles_it(saved, text, message, options, values):
    with pytest.raises(ValueError, match=message):
        read(saved(text))
    assert read(saved(text), **options).values.tolist() == values


BAD_CELLS = [
    "",
    "NaN",
    "n/a",
    "NA",
    "inf",
    "#N/A",
    "#DIV/0!",
    "about 1.5",
    "1.5 pA",
    "１．５",
    "ERR",
]


@pytest.mark.parametrize("cell", BAD_CELLS)
@pytest.mark.parametrize("header", ["", HEADER])
@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("row", [0, 3, 7])
def test_a_bad_cell_is_reported_with_its_line(saved, cell, header, column, row):
    rows = [line.split(",") for line in ROWS.splitlines()]
    rows[row][column] = cell
    with pytest.raises(ValueError, match=rf"line {row + 1 + bool(header)}\b"):
        read(saved(header + "".join(",".join(cells) + "\n" for cells in rows)))


@pytest.mark.parametrize("cell", ['""', *BAD_CELLS[1:]])
@pytest.mark.parametrize("row", [0, 3, 7])
def test_a_bad_cell_in_a_single_column_is_not_taken_for_a_label(saved, cell, row):
    lines = COLUMN.splitlines()
    lines[row] = cell
    with pytest.raises(ValueError, match=rf"line {row + 2}\b"):
        read(saved("I (pA)\n" + "\n".join(lines) + "\n"))


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("2000,1.5,7", "line 2002 has more cells"),
        ("2000", "line 2002.*is empty"),
        ('2000,"1.5', "line 2002 opens a quote"),
        ('2000,"1,5"', "line 2002.*decimal="),
        ("2000,1.\0\0\0", "line 2002 holds a zero byte"),
        ("time_ms,I", "line 2002.*'I'"),
    ],
)
def test_damage_far_down_the_file(saved, last, message):
    text = "time_ms,I\n" + "".join(f"{i},{i % 7}.5\n" for i in range(2000)) + last
    with pytest.raises(ValueError, match=message):
        read(saved(text))


def test_a_missing_cell_between_spaces_does_not_shift_columns(saved):
    with pytest.raises(ValueError, match="line 3 has fewer cells"):
        read(saved("a b c\n1 2 3\n4 6\n2 8 9\n3 1 2\n"), column="b")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("I\n\n1.5\n2.5\n", {}, "line 2 is blank"),
        ("a,b\n1.5,2\n\n2.5,3\n", {"column": 0}, "line 3"),
    ],
)
def test_a_blank_line_that_nothing_vouches_for_warns(saved, text, options, message):
    with pytest.warns(JusdWarning, match=message):
        assert read(saved(text), **options).values.tolist() == [1.5, 2.5]


def test_another_script_in_a_code_page_warns_until_it_is_named(saved):
    path = saved(("Ток (пА)\n" + COLUMN).encode("cp1251"))
    with pytest.warns(JusdWarning, match="encoding="):
        assert read(path).values.tolist() == VALUES
    assert read(path, encoding="cp1251").unit == "пА"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("\n \n", {}, "no data"),
        ('"","y"\n"a","6\n"b",0.1,2\n"c",0.5\n"d",2\n"e",2\n', {}, r"line \d"),
        (HEADER, {}, "no rows of numbers"),
        ("Time (s)\n0\n1\n", {}, "no column of values"),
        ("0,\n0.1,\n0.2,\n", {}, "line 1 of column 1 is empty"),
        (CLEAN, {"skip": 50}, "after skip="),
        (CLEAN, {"column": "V"}, r"column='V'.*1 'Current \(µA\)'"),
        (CLEAN, {"column": 2}, "column=2 is not in"),
        (CLEAN, {"column": 0, "time": 0}, "both name"),
        ("I,I\n3,2\n1,4\n", {"column": "I"}, "names several"),
        (CLEAN, {"sweep": 1}, "marks no sweeps"),
        (CLEAN, {"channel": 1}, "channel= does not apply.*column="),
        (CLEAN, {"encoding": "klingon"}, "encoding='klingon'"),
        (CLEAN, {"encoding": "ascii"}, "not ascii"),
        (CLEAN.encode("utf-16")[:-1], {}, "cut short"),
        (COLUMN, {"time_unit": "ms"}, "needs a time column"),
        (COLUMN, {"dtype": "u1"}, "dtype= is for raw binary"),
        (b"PK\x03\x04" + bytes(50), {}, "xlsx"),
        (np.random.default_rng(0).normal(size=500).tobytes(), {}, "dtype="),
    ],
)
def test_refusals_are_one_line_that_names_the_file(saved, content, options, message):
    path = saved(content)
    with pytest.raises(ValueError, match=message) as caught:
        read(path, **options)
    assert str(caught.value).startswith(f"{path}: ")
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("rate", 0),
        ("rate", "fast"),
        ("sweep", -1),
        ("sweep", 1.5),
        ("column", True),
        ("decimal", ";"),
        ("delimiter", "ab"),
        ("time_unit", "pA"),
        ("encoding", 8),
        ("n_channels", 0),
    ],
)
def test_a_bad_option_is_named(saved, option, value):
    with pytest.raises((TypeError, ValueError), match=f"^{option}"):
        read(saved(CLEAN), **{option: value})


def test_what_is_not_a_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        read(tmp_path / "absent.csv")
    with pytest.raises(OSError, match=tmp_path.name):
        read(tmp_path)
    with pytest.raises(TypeError, match="file name"):
        read([1.0, 2.0])
