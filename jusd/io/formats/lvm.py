"""Read LabVIEW's text files: a header, then segments of rows, each with a header of its own."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from jusd.io.choosing import find
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.cells import Kind, as_numbers
from jusd.io.tables.extraction import extract
from jusd.io.tables.table import Column, Table
from jusd.io.text.decoding import read_text
from jusd.io.text.delimited import parse_table

_SEGMENT_HEADER = re.compile(
    r"^Channels[\t,](?:.*\n)+?\*\*\*End_of_Header.*\n(?:X_Value.*\n)?", re.MULTILINE
)
_TIME = "X_Value"


def read_lvm(request: Request) -> Iterator[Found]:
    text = read_text(request)
    delimiter = "," if re.search(r"^Separator.Comma", text[:1000], re.MULTILINE) else "\t"
    decimal = "," if re.search(r"^Decimal_Separator\t,", text[:1000], re.MULTILINE) else "."
    headers = list(_SEGMENT_HEADER.finditer(text))
    fields = [_fields(header[0], delimiter) for header in headers]
    if not headers or _TIME not in fields[0]:
        raise ValueError(
            "the file has no LabVIEW header above its rows; rename it to .txt to read it as a table"
        )
    # The later headers become blank lines, so that every row keeps its line number.
    top = headers[0].end()
    rows = _SEGMENT_HEADER.sub(lambda header: "\n" * header[0].count("\n"), text[top:])
    dialect = replace(request, delimiter=delimiter, decimal=decimal, skip=0, nan_policy="raise")
    table = parse_table(text[:top] + rows, text.count("\n", 0, top), dialect)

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
    if columns[0].kind is Kind.EMPTY:
        ends = pairwise([0, *(header.end() for header in headers)])
        n_above = np.cumsum([text.count("\n", *span) for span in ends])
        columns[0] = replace(columns[0], cells=_times(table, n_above, fields), kind=Kind.NUMBERS)
    chosen = request.column if request.channel is None else _column_of(request.channel, columns)
    return extract(replace(table, columns=columns), replace(request, column=chosen))


def _column_of(channel: int | str, columns: list[Column]) -> int:
    """Channels, unlike columns, do not count the times."""
    places = [i for i, column in enumerate(columns) if column.name not in ("time", "index")]
    return places[find(channel, [columns[i].label for i in places], "channel")]


def _fields(header: str, delimiter: str) -> dict[str, list[str]]:
    return {key: cells for key, *cells in (line.split(delimiter) for line in header.splitlines())}


def _times(table: Table, n_above: np.ndarray, fields: list[dict[str, list[str]]]) -> np.ndarray:
    """Work the times out from each segment's header, for a file saved without them."""
    assert table.lines is not None
    segments = np.searchsorted(n_above, table.lines) - 1
    origins, steps = (
        as_numbers(np.array([each.get(key, [""])[0] for each in fields], object), table.decimal)
        for key in ("X0", "Delta_X")
    )
    within = np.arange(segments.size) - np.searchsorted(segments, segments)
    return np.nan_to_num(origins)[segments] + steps[segments] * within
