"""Find where a text table starts, what its columns hold and what they are called."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from jusd.io.cells import COMMENT, is_datum, is_failed_number, is_number, is_stamp, split
from jusd.io.dialect import Lines, find_decimal, find_delimiter, most
from jusd.io.labels import bare_unit, is_time_name, split_label
from jusd.io.request import WHITESPACE, Request
from jusd.io.table import Kind

_SAMPLE_LINES = 200
# "Gain: 5" or "Sampled at 10 kHz" describes a single column, but does not name it.
_SETTING = re.compile(r"\S\s*[:=]\s*\d|\d ?[kM]?Hz\s*$")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal: str
    first_line: int
    kinds: list[Kind]
    labels: list[str]
    most_cells: int  # on any line seen, counting the empty ones after trailing delimiters


def find_layout(head: Lines, request: Request) -> Layout:
    """Describe the table that starts within ``head``, the first lines of the file."""
    filled = {n: line for n, line in head.items() if line.strip() and not COMMENT.match(line)}
    sample = _sample_data(filled, request)
    sample_start = min(sample)
    above = [line for n, line in filled.items() if n < sample_start and not _has_datum(line)]
    delimiter = find_delimiter(sample, above[-1] if above else "", request)
    rows = [split(line, delimiter) for line in sample.values()]
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    columns = list(zip_longest(*rows, fillvalue=""))[:width]
    kinds = [_kind(cells) for cells in columns]
    data_columns = [i for i, cells in enumerate(columns) if most(map(is_datum, cells))]
    first_line = _first_data_line(filled, delimiter, data_columns, width) or sample_start
    header = [line for n, line in head.items() if n < first_line]
    labels = _labels(header, delimiter, kinds)
    kinds += [Kind.EMPTY] * (len(labels) - width)
    most_cells = max(len(split(line, delimiter)) for n, line in head.items() if n >= first_line)
    decimal = find_decimal(sample, delimiter, request)
    return Layout(delimiter, decimal, first_line, kinds, labels, max(most_cells, len(kinds)))


def _has_datum(line: str, marks: str = "\t;|, ") -> bool:
    return any(is_datum(cell) for mark in marks for cell in split(line, mark))


def _sample_data(filled: Lines, request: Request) -> Lines:
    """Return the last lines with numbers on them, which are the least likely to be titles."""
    # In a short file, a title such as "Cell 3" must not outvote the data.
    for marks in (request.delimiter or "\t;|,", request.delimiter or WHITESPACE):
        numbers = [n for n in list(filled)[-_SAMPLE_LINES:] if _has_datum(filled[n], marks)]
        if numbers and most(n in numbers for n in list(filled)[-3:] if re.search(r"\d", filled[n])):
            return {n: filled[n] for n in numbers}
    if numbers := [n for n in filled if _has_datum(filled[n], request.delimiter or "\t;|, ")]:
        return {n: filled[n] for n in numbers[-_SAMPLE_LINES:]}
    if not filled:
        raise ValueError("the file holds no data" + " after skip=" * bool(request.skip))
    last = max(filled)
    raise ValueError(
        f"found no rows of numbers (line {last} holds {filled[last][:40]!r}); "
        "if there are some, pass delimiter=, encoding= or skip="
    )


def _kind(cells: tuple[str, ...]) -> Kind:
    filled = [cell for cell in cells if cell]
    if not filled:
        return Kind.EMPTY
    if most(map(is_stamp, filled)):
        return Kind.STAMPS
    numeric = sum(is_number(cell) or is_failed_number(cell) for cell in filled)
    return Kind.NUMBERS if 2 * numeric >= len(filled) else Kind.TEXT


def _first_data_line(
    filled: Lines, delimiter: str, data_columns: list[int], width: int
) -> int | None:
    """Find the first whole row, then take in the damaged rows above it, to report them later."""
    damaged_from = None
    is_below_labels = False
    for number, line in filled.items():
        row = (
            [line.strip(' "')] if width == 1 and delimiter == WHITESPACE else split(line, delimiter)
        )
        cells = [row[i].strip() if i < len(row) else "" for i in data_columns]
        if not any(row):
            continue
        if cells and all(map(is_datum, cells)) and not any(row[width:]):
            return damaged_from or number
        is_damaged = _is_damaged_row(row, cells) or (is_below_labels and any(map(is_datum, cells)))
        if is_damaged and (damaged_from or not _numbers_its_columns(row)):
            damaged_from = damaged_from or number
        else:
            damaged_from = None
        is_below_labels = len(row) == width and all(row) and not any(map(is_datum, row))
    return damaged_from


def _is_damaged_row(row: list[str], cells: list[str]) -> bool:
    if not cells:
        return any(map(is_datum, row))
    is_date_title = len(row) == 1 and is_stamp(row[0])
    if is_date_title or (len(row) > 1 and not any(cell.strip("-") for cell in row)):
        return False
    if cells[0] not in ("", "-"):
        return is_datum(cells[0]) or is_failed_number(cells[0])
    return row == ["-"] or any(map(is_datum, cells))


def _numbers_its_columns(row: list[str]) -> bool:
    """Tell headers such as ``time,1,2``, and the ``,0`` that pandas writes."""
    if row[0]:
        return is_time_name(split_label(row[0])[0]) and all(map(str.isdecimal, row[1:]))
    return row[1:] == [str(i) for i in range(len(row) - 1)]


def _labels(header: list[str], delimiter: str, kinds: list[Kind]) -> list[str]:
    """Return one label for each column, with the unit from a row of units put in brackets."""
    # Notes to the right of the data often have no label, but between spaces every word counts.
    optional = [Kind.EMPTY] if delimiter == WHITESPACE else [Kind.EMPTY, Kind.TEXT]
    width = max((i + 1 for i, kind in enumerate(kinds) if kind not in optional), default=0)
    plain = [line for line in header if not COMMENT.match(line)]
    rows = _label_rows(plain, delimiter, width)
    if not rows:
        comments = [match[1] for line in header if (match := COMMENT.match(line))]
        rows = [
            row
            for row in _label_rows(comments[-2:], delimiter, width)
            if len(row) == width and (width > 1 or " " not in (split_label(row[0])[0] or ""))
        ]
    labels = rows[-1] if rows else []
    if len(rows) > 1 and _is_units_row(labels):
        units = [bare_unit(cell) or cell.strip("-") for cell in labels]
        labels = [
            f"{name} ({unit})" if unit and split_label(name)[1] in (None, name) else name
            for name, unit in zip_longest(rows[-2], units, fillvalue="")
        ]
    return labels + [""] * (len(kinds) - len(labels))


def _label_rows(lines: list[str], delimiter: str, width: int) -> list[list[str]]:
    rows: list[list[str]] = []
    for line in lines:
        row = _split_labels(line, delimiter, width)
        while row and not row[-1]:
            row.pop()
        if not any(cell.strip("-=_`") for cell in row) or line.startswith(("sep=", "```")):
            continue
        if any(map(is_datum, row)) and not _numbers_its_columns(row):
            continue
        if len(row) >= width or (rows and _is_units_row(row)):
            rows.append(row)
    return rows


def _split_labels(line: str, delimiter: str, width: int) -> list[str]:
    if delimiter != WHITESPACE:
        return split(line, delimiter)
    # Labels may hold spaces themselves, so take the first split that fits the table.
    if width == 1:
        return [] if _SETTING.search(line) else [line.strip().strip('"')]
    for row in (
        split(line, WHITESPACE),
        re.split(r"\s+(?![\s(\[])", line.strip()),
        re.split(r"\s{2,}|\t", line.strip()),
    ):
        if len(row) == width:
            return row
    return []


def _is_units_row(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.strip("-")]
    if any(cell.lower() == "t" or is_time_name(split_label(cell)[0]) for cell in filled):
        return False
    return 2 * sum(bare_unit(cell) is not None for cell in filled) >= len(filled)
