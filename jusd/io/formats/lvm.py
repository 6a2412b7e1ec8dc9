"""Read LabVIEW's text files: a header, then segments of rows, each with a header of its own."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import cast

import numpy as np

from jusd.io.choosing import find
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.cells import Kind, as_numbers
from jusd.io.tables.columns import choose_signals, find_axes
from jusd.io.tables.extraction import extract
from jusd.io.tables.table import Column, Table
from jusd.io.text.decoding import read_text
from jusd.io.text.delimited import parse_table

_SEGMENT_HEADER = re.compile(
    r"^Channels[\t,](?:.*\n)+?\*\*\*End_of_Header.*\n(?:X_Value.*\n)?", re.MULTILINE
)
_TIME = "X_Value"
_AXES = ("time", "index")
# Delta_X is printed to six decimals, which are taken to leave it at least two digits.
_ROUNDING = 5.01e-7
_MOST_ROUNDED = 0.05

Fields = dict[str, list[str]]


def read_lvm(request: Request) -> Iterator[Found]:
    text = "".join(read_text(request))
    delimiter = "," if re.search(r"^Separator.Comma", text[:1000], re.MULTILINE) else "\t"
    decimal = "," if re.search(r"^Decimal_Separator\t,", text[:1000], re.MULTILINE) else "."
    headers = list(_SEGMENT_HEADER.finditer(text))
    fields = [_fields(header[0], delimiter) for header in headers]
    if not headers or _TIME not in fields[0]:
        raise ValueError(
            "the file has no LabVIEW header above its rows; rename it to .txt to read it as a table"
        )
    # The later headers become blank lines, so that every row keeps its line number.
    top, *_ = ends = [header.end() for header in headers]
    rows = _SEGMENT_HEADER.sub(lambda header: "\n" * header[0].count("\n"), text[top:])
    dialect = replace(request, delimiter=delimiter, decimal=decimal, skip=0, nan_policy="raise")
    table = parse_table(text[:top] + rows, iter(()), text.count("\n", 0, top), dialect)

    names, units = [_TIME, *fields[0][_TIME]], ["", *fields[0].get("Y_Unit_Label", [])]
    is_time = fields[0].get("X_Dimension", ["Time"])[0] == "Time"
    columns = []
    for index, (column, name) in enumerate(zip(table.columns, names, strict=False)):
        unit = "".join(units[index : index + 1]) or None
        if name == _TIME:
            columns.append(
                Column.labelled("time (s)" if is_time else "index", column.cells, column.kind)
            )
        elif name != "Comment":
            columns.append(Column(name, name, unit, column.cells, column.kind))
    table = replace(table, columns=columns)
    n_above = np.cumsum([text.count("\n", *span) for span in pairwise([0, *ends])])
    segments = np.searchsorted(n_above, cast(np.ndarray, table.lines)) - 1
    if request.channel is not None:
        request = replace(request, column=_column_of(request.channel, columns))
    for signal, chosen in choose_signals(table, find_axes(table), request):
        own = _own_rows(table, signal, segments, fields)
        yield from extract(own, replace(chosen, column=signal))


def _column_of(channel: int | str, columns: list[Column]) -> int:
    """Channels, unlike columns, do not count the times."""
    places = [i for i, column in enumerate(columns) if column.name not in _AXES]
    return places[find(channel, [columns[i].label for i in places], "channel")]


def _fields(header: str, delimiter: str) -> Fields:
    return {key: cells for key, *cells in (line.split(delimiter) for line in header.splitlines())}


def _own_rows(table: Table, signal: int, segments: np.ndarray, fields: list[Fields]) -> Table:
    """Each channel has its own clock, and a slower one leaves the end of each segment empty."""

    def of_segments(key: str, column: int) -> np.ndarray:
        cells = ["".join(each.get(key, [])[column - 1 : column]) for each in fields]
        return as_numbers(np.array(cells, object), table.decimal)

    steps, first_steps = of_segments("Delta_X", signal), of_segments("Delta_X", 1)
    steps = np.where(np.isnan(steps), first_steps, steps)
    has_other_rate = bool((np.abs(steps - first_steps) > 0).any())
    cells = table.columns[signal].cells[:]
    filled = np.flatnonzero(cells == cells)  # An empty cell is NaN.
    last_filled = np.full(len(fields), -1)
    np.maximum.at(last_filled, segments[filled], filled)
    last_filled[-1] = segments.size  # The table's own end is left to the rules for any table.
    rows = np.flatnonzero(np.arange(segments.size) <= last_filled[segments])
    if 0 < rows.size < segments.size:
        table, segments = table.take(rows), segments[rows]
    # A lone column of times is that of the first channel.
    is_lone = sum(column.name in _AXES for column in table.columns) == 1
    if table.columns[0].kind is not Kind.EMPTY and not (is_lone and has_other_rate):
        return table
    times = _times(segments, np.nan_to_num(of_segments("X0", signal)), steps)
    axis = replace(table.columns[0], cells=times, kind=Kind.NUMBERS)
    return replace(table, columns=[axis, *table.columns[1:]])


def _times(segments: np.ndarray, origins: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Delta_X is rounded and X0 is not, so the next segment's start gives the better step."""
    with np.errstate(all="ignore"):
        implied = np.diff(origins) / np.bincount(segments, minlength=steps.size)[:-1]
    agrees = np.abs(implied - steps[:-1]) <= np.minimum(_ROUNDING, steps[:-1] * _MOST_ROUNDED)
    exact = steps.copy()
    for step in np.unique(steps[:-1][agrees]):
        exact[steps == step] = np.median(implied[agrees & (steps[:-1] == step)])
    within = np.arange(segments.size) - np.searchsorted(segments, segments)
    return origins[segments] + exact[segments] * within
