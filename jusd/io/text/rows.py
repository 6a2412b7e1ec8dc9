"""Parse a text table that has one trace to a row."""

import re

import numpy as np

from jusd.io.labels import is_placeholder, is_time_name, split_label
from jusd.io.request import Request
from jusd.io.tables.cells import (
    Kind,
    as_numbers,
    is_datum,
    is_failed_number,
    is_number,
    kind_of,
    most,
)
from jusd.io.tables.columns import SHORTEST_TRACE, rises
from jusd.io.tables.matrices import check_row_length
from jusd.io.tables.table import Column, Table
from jusd.io.text.dialect import find_decimal, find_delimiter, sample_data
from jusd.io.text.lines import Lines, counts_from, filled, split

# The start of each line shows the dialect as well as all of it, in a fraction of the time.
_CLIP = 400
# Narrower tables are taken as columns, however few their rows.
_FEWEST_CELLS = 8
# The first values of a few traces may rise by chance, but hardly with steps this much alike.
_EXACTLY_EVEN = 0.999
_SAMPLE_NAME = re.compile(r"(t|time|frame|sample|point)?[ _.=]*[-\d.,e]+", re.IGNORECASE)


def most_marks(head: Lines, request: Request) -> int:
    """Return how many delimiters a row may have, at the most."""
    lines, marks = list(filled(head).values())[-3:], request.delimiter or "\t;|, "
    return max((line.count(mark) for line in lines for mark in marks), default=0)


def looks_like_rows(head: Lines, n_lines: int, request: Request) -> bool:
    """Tell a table that is wider than it is long, unless its header or its side says otherwise."""
    n_unseen = max(0, n_lines - max(head))
    if most_marks(head, request) < len(filled(head)) + n_unseen:
        return False
    decimal, rows, header = _split_rows(head, head, request)
    n_rows, side = len(rows) + n_unseen, [row[0] for row in rows]
    names = [split_label(label)[0] or "" for label in header]
    if any(name == "t" or is_time_name(name) for name in names) or kind_of(side) is Kind.STAMPS:
        return False
    if n_rows >= SHORTEST_TRACE and kind_of(side) is not Kind.TEXT:
        names_traces = most(not is_placeholder(n) and not _SAMPLE_NAME.fullmatch(n) for n in names)
        is_index = bool(header) and not header[0]
        times = as_numbers(
            np.array([row[is_index] for row in rows if len(row) > 1], object), decimal
        )
        if names_traces or rises(times, evenly=True):
            return False
    elif n_rows > 3 and not _counts(side):
        steps = np.diff(as_numbers(np.array(side, object), decimal))
        if 0 < _EXACTLY_EVEN * steps.max() < steps.min():
            return False
    n_cells = max(sum(map(is_datum, row[: 2 * n_rows + _FEWEST_CELLS])) for row in rows[:20])
    is_lone = n_rows == 1 and not header
    return n_cells > n_rows and n_cells >= (3 if is_lone else _FEWEST_CELLS)


def parse_traces(lines: Lines, head: Lines, request: Request) -> Table:
    decimal, rows, header = _split_rows(lines, head, request)
    # pandas and R start each row with its number, under an empty label or none.
    is_numbered = bool(header) and (not header[0] or len(header) == len(rows[0]) - 1)
    is_numbered = is_numbered or _counts([row[0] for row in rows])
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
    """Tell a header that numbers the samples, or a side that numbers the traces."""
    numbers = row if is_number(row[0]) else row[1:]
    is_time = is_time_name(split_label(row[0])[0])
    is_count = counts_from(0, numbers) or counts_from(1, numbers)
    return len(numbers) > 2 and not is_time and is_count
