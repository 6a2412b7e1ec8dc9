"""Parse a text table that has one trace to a row."""

from itertools import islice

import numpy as np

from jusd.io.labels import is_time_name, split_label
from jusd.io.request import Request
from jusd.io.tables.cells import Kind, is_datum, is_failed_number, is_number, kind_of, most
from jusd.io.tables.matrices import check_row_length
from jusd.io.tables.table import Column, Table
from jusd.io.text.dialect import find_decimal, find_delimiter, sample_data
from jusd.io.text.lines import Lines, filled, split

# The start of each line shows the dialect as well as all of it, in a fraction of the time.
_CLIP = 400
# Narrower tables are taken as columns, however few their rows.
_FEWEST_CELLS = 8


def looks_like_rows(head: Lines, request: Request) -> bool:
    """Tell a table that is wider than it is long, and has no time running down its side."""
    lines = list(filled(head).values())
    marks = request.delimiter or "\t;|, "
    if max((line.count(mark) for line in lines[-3:] for mark in marks), default=0) < len(lines):
        return False
    _, rows, header = _split_rows(head, head, request)
    first_label = split_label(header[0])[0] if header else None
    if first_label == "t" or is_time_name(first_label):
        return False
    starts = [float(row[0]) for row in rows if row[0].replace(".", "", 1).isdecimal()]
    steps = np.diff(starts)
    is_index = bool(header) and not header[0]
    if len(starts) == len(rows) > 3 and not is_index and 0 < 0.9 * steps.max() < steps.min():
        return False
    n_cells = max(sum(map(is_datum, islice(row, 2 * len(lines) + _FEWEST_CELLS))) for row in rows)
    is_lone = len(rows) == 1 and not header
    return n_cells > len(rows) and n_cells >= (3 if is_lone else _FEWEST_CELLS)


def parse_traces(lines: Lines, head: Lines, request: Request) -> Table:
    decimal, rows, header = _split_rows(lines, head, request)
    # pandas and R start each row with its number, under an empty label or none.
    is_numbered = bool(header) and (not header[0] or len(header) == len(rows[0]) - 1)
    is_named = is_numbered or most(row[0] != "" and not _is_value(row[0]) for row in rows)
    names = [row.pop(0) if is_named else "" for row in rows]
    length = max(map(len, rows))
    check_row_length(len(rows), length)
    columns = []
    for name, row in zip(names, rows, strict=True):
        cells = np.array(row + [""] * (length - len(row)), dtype=object)
        kind = kind_of(row[:20])
        label = "" if is_numbered and name.isdecimal() else name
        columns.append(Column.labelled(label, cells, Kind.NUMBERS if kind is Kind.EMPTY else kind))
    return Table(columns, decimal=decimal, option="row")


def _split_rows(
    lines: Lines, head: Lines, request: Request
) -> tuple[str, list[list[str]], list[str]]:
    """Return the decimal mark, the cells of each trace, and those of the header, if any."""
    clipped = {n: line[:_CLIP] for n, line in head.items()}
    sample = sample_data(clipped, request)
    delimiter = find_delimiter(sample, clipped, request)
    rows = [split(line, delimiter) for line in filled(lines).values()]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    rows = [row for row in rows if row]
    # Titles and settings above the table are much shorter than its rows, or hold no numbers.
    shortest = min(3, max(map(len, rows)))
    first = next(
        (
            i
            for i, row in enumerate(rows)
            if len(row) >= shortest and most(map(_is_value, row[:20]))
        ),
        0,
    )
    if first + 1 < len(rows) and _counts(rows[first]):
        first += 1
    header = rows[first - 1] if first and len(rows[first - 1]) >= shortest else []
    return find_decimal(sample, delimiter, request), rows[first:], header


def _is_value(cell: str) -> bool:
    return not cell or is_datum(cell) or is_failed_number(cell)


def _counts(row: list[str]) -> bool:
    """Tell a header that numbers the samples."""
    numbers = row if is_number(row[0]) else row[1:]
    is_time = is_time_name(split_label(row[0])[0])
    counts = (numbers == [str(first + i) for i in range(len(numbers))] for first in (0, 1))
    return len(numbers) > 2 and not is_time and any(counts)
