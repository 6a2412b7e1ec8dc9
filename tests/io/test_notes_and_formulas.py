"""What people leave in and beside a table: line breaks, notes, statistics and formulas."""

import zipfile

import numpy as np
import pytest

from jusd.io import read, read_all
from tests.io.test_ordinary_files import DATA

pytestmark = pytest.mark.filterwarnings("error")

VALUES = np.random.default_rng(0).normal(size=40).round(3).tolist()
LINES = ["Time (ms),I (pA)", *(f"{row / 10},{value}" for row, value in enumerate(VALUES))]


def assert_is_trace(recording, rate=10_000):
    assert (recording.values.tolist(), recording.rate, recording.unit) == (VALUES, rate, "pA")


def beside(notes, lines=LINES, padding=""):
    """Append each of ``notes`` to the line that is its key, and ``padding`` to the others."""
    lines = lines + ["," * lines[0].count(",")] * (max(notes) + 1 - len(lines))
    return "".join(line + notes.get(row, padding) + "\n" for row, line in enumerate(lines))


def test_the_samples_with_a_line_break_and_with_statistics():
    broken = read(DATA / "newline_first_row.csv")
    assert (broken.values.tolist(), broken.rate) == ([1.5, 2.5, 3.5, 4.5], 10)
    for options in ({}, {"column": 1}):
        recording = read(DATA / "side_stats.csv", **options)
        assert (recording.values.size, recording.rate, recording.unit) == (5, 10_000, "pA")


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("row", [0, 1, 20, 40])
@pytest.mark.parametrize("note", ['"a\nb"', '"a, b\n\n# c\n5 mM ""d"""', '"a\n"'])
def test_a_quoted_line_break_in_any_row(saved, note, row, end):
    assert_is_trace(read(saved(beside({row: f",{note}"}, padding=",x").replace("\n", end))))


@pytest.mark.parametrize("header", ['"Time\n(ms)","I\n(pA)"', 'Time (ms),"I\n\n(pA)"'])
def test_a_quoted_line_break_in_the_names(saved, header):
    assert_is_trace(read(saved("\n".join([header, *LINES[1:]]))))


@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
def test_a_line_break_is_no_gap_and_later_lines_keep_their_numbers(saved, nan_policy):
    text = beside({5: ',"a\nb\nc"'}, ["I (pA)", *map(str, VALUES)], ",x")
    assert_is_trace(read(saved(text), nan_policy=nan_policy), None)
    with pytest.raises(ValueError, match=r"line 44 .*'ERR'"):
        read(saved(text + "ERR,x\n"), nan_policy=nan_policy)


def test_ditto_marks_swallow_no_rows(saved):
    text = beside(dict.fromkeys(range(2, 40), ',"'), ["I (pA)", *map(str, VALUES)], ",x")
    with pytest.raises(ValueError, match="line 3 opens a quote"):
        read(saved(text))


NOTES = {
    "in the header": {0: ",,mean,2.5", 1: ",,sd,1.1"},
    "in the first rows": {1: ",,mean,2.5", 2: ",,sd,1.1"},
    "with no empty column": {0: ",mean,2.5,", 1: ",sd,1.1,"},
    "under names": {0: ",,mean,sd", 1: ",,2.5,1.1"},
    "further down": {30: ",,drug added,"},
    "past the end": {39: ",,mean,2.5", 45: ",,sd,1.1"},
    "on two lines": {0: ',,"mean\nvalue",2.5'},
}


@pytest.mark.parametrize("padding", [",,,", ""])
@pytest.mark.parametrize("form", NOTES)
def test_notes_beside_the_table(saved, form, padding):
    (recording,) = read_all(saved(beside(NOTES[form], padding=padding)))
    assert_is_trace(recording)


def test_notes_beside_a_row_of_units_and_far_down(saved):
    lines = ["Time,I", "ms,pA", *LINES[1:]]
    assert_is_trace(read(saved(beside(NOTES["in the header"], lines, ",,,"))))
    text = beside({1500: ",,drug,5"}, [LINES[0], *(f"{row},1.5" for row in range(2000))])
    assert read(saved(text)).values.size == 2000


def test_statistics_beside_most_rows_cost_the_header_nothing(saved):
    recording = read(saved(beside(dict.fromkeys(range(30), ",,q,2.5"), padding=",,,")), column=1)
    assert_is_trace(recording)


def test_notes_on_the_left_leave_the_columns_their_numbers(saved):
    notes = ["mean,2.5,,", "sd,1.1,,", *[",,,"] * 39]
    path = saved("".join(f"{note}{line}\n" for note, line in zip(notes, LINES, strict=True)))
    assert_is_trace(read(path))
    assert_is_trace(read(path, column=4))


@pytest.mark.parametrize("gap", [",", ",,"])
def test_a_long_column_with_no_name_costs_the_others_none(saved, gap):
    path = saved(beside({0: gap}, padding=f"{gap}0.5"))
    assert_is_trace(read(path, column=1))
    assert len(read_all(path)) == 2


def test_a_short_column_taken_for_notes_can_be_chosen(saved):
    path = saved(beside({0: ",,V", 1: ",,2.5", 2: ",,1.5"}, padding=",,"))
    assert read(path, column="V").values.tolist() == [2.5, 1.5]


def test_a_note_does_not_hide_an_empty_cell(saved):
    with pytest.raises(ValueError, match=r"line 3 .*is empty"):
        read(saved("I,,\n1.5,,\n,,lost\n2.5,,\n3.5,,\n"))


@pytest.mark.parametrize(
    ("name", "options", "line"),
    [
        ("formula_zero.xlsx", {"column": "I"}, 2),
        ("formula_tail.xlsx", {}, 22),
        ("formula_tail.xlsx", {"nan_policy": "omit"}, 22),
    ],
)
def test_formulas_that_were_never_calculated_are_refused(name, options, line):
    with pytest.raises(ValueError, match=f"line {line} .*formula which was never calculated"):
        read(DATA / name, **options)


def workbook(path, cells, rows=None):
    """Write ``rows``, or else the table of ``LINES``, and then ``cells`` by their addresses."""
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows or [LINES[0].split(","), *([i / 10, value] for i, value in enumerate(VALUES))]:
        book.active.append(row)
    for address, value in cells.items():
        book.active[address] = value
    book.save(path)
    return path


def test_a_column_of_formulas_is_not_passed_over(tmp_path):
    formulas = {"C1": "V (mV)"} | {f"C{row}": f"=B{row}*2" for row in range(2, 42)}
    path = workbook(tmp_path / "cell.xlsx", formulas)
    with pytest.raises(ValueError, match="2 columns"):
        read(path)
    with pytest.raises(ValueError, match=r"line 2 of column 'V \(mV\)'.*never calculated"):
        read(path, column="V")
    assert_is_trace(read(path, column="I"))
    with pytest.raises(ValueError, match="never calculated"):
        read(workbook(path, {}, [["I"], ["=1+1"], ["=2+2"]]))


@pytest.mark.parametrize(
    ("old", "new", "first"),
    [(b'fullCalcOnLoad="1"', b"", 0), (b"B2*1000</f><v>0", b"B2*1000</f><v>7", 7)],
)
def test_the_results_of_formulas_are_read_even_if_zero(tmp_path, old, new, first):
    with (
        zipfile.ZipFile(DATA / "formula_zero.xlsx") as source,
        zipfile.ZipFile(tmp_path / "cell.xlsx", "w") as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    assert read(tmp_path / "cell.xlsx", column="I").values.tolist() == [first] + [0] * 39


@pytest.mark.parametrize(
    "cells",
    [
        {"XFD1048576": "x"},
        {"XFD3": 5},
        {"E900000": 5},
        {"D1": "mean", "E1": "=AVERAGE(B:B)", "D2": "sd", "E2": "=STDEV(B:B)"},
        {"A42": "Total", "B42": "=SUM(B2:B41)"},
    ],
    ids=str,
)
def test_stray_cells_in_a_workbook(tmp_path, cells):
    assert_is_trace(read(workbook(tmp_path / "cell.xlsx", cells)))


def test_a_styled_cell_far_away():
    recording = read(DATA / "styled.xlsx")
    assert (recording.values.size, recording.rate) == (40, 10)
