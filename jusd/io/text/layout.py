"""Find where a text table starts, and what its columns hold."""

from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from jusd.io.request import WHITESPACE, Request
from jusd.io.tables.cells import Kind, is_datum, is_failed_number, is_stamp, kind_of, most
from jusd.io.text.dialect import find_decimal, find_delimiter, sample_data
from jusd.io.text.header import find_labels, numbers_its_columns
from jusd.io.text.lines import Lines, filled, split
from jusd.io.text.numeric_header import numeric_labels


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
    sample = sample_data(head, request)
    delimiter = find_delimiter(sample, head, request)
    rows = [split(line, delimiter) for line in sample.values()]
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    columns = list(zip_longest(*rows, fillvalue=""))[:width]
    kinds = [kind_of(cells) for cells in columns]
    data_columns = [i for i, cells in enumerate(columns) if most(map(is_datum, cells))]
    first_line = _first_data_line(filled(head), delimiter, data_columns, width) or min(sample)

    below = {n: line for n, line in filled(head).items() if n >= first_line}
    body = [split(line, delimiter) for line in below.values()]
    top_kinds = [kind_of(cells) for cells in zip_longest(*body[:20], fillvalue="")]
    # A short column shows its kind only at the top, and may leave no delimiter further down.
    if delimiter != WHITESPACE and len({len(row) for row in body[:3]}) == 1:
        kinds += [Kind.EMPTY] * (len(body[0]) - width)
    kinds = [
        top if kind is Kind.EMPTY else kind
        for kind, top in zip(kinds, top_kinds + kinds[len(top_kinds) :], strict=False)
    ]
    header = [line for n, line in head.items() if n < first_line]
    labels = find_labels(header, delimiter, kinds, data_columns, list(below.values()))
    if not any(labels) and (numbers := numeric_labels(body, first_line, request)):
        labels = numbers + labels[len(numbers) :]
        first_line += 1
    kinds += [Kind.EMPTY] * (len(labels) - len(kinds))
    decimal = find_decimal(sample, delimiter, request)
    return Layout(delimiter, decimal, first_line, kinds, labels, max(*map(len, body), len(kinds)))


def _first_data_line(
    lines: Lines, delimiter: str, data_columns: list[int], width: int
) -> int | None:
    """Find the first whole row, then take in the damaged rows above it, to report them later."""
    damaged_from = None
    is_below_labels = False
    for number, line in lines.items():
        row = (
            [line.strip(' "')] if width == 1 and delimiter == WHITESPACE else split(line, delimiter)
        )
        cells = [row[i].strip() if i < len(row) else "" for i in data_columns]
        if not any(row):
            continue
        if cells and all(map(is_datum, cells)) and not any(row[width:]):
            return damaged_from or number
        is_damaged = _is_damaged_row(row, cells) or (is_below_labels and any(map(is_datum, cells)))
        if is_damaged and (damaged_from or not numbers_its_columns(row)):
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
