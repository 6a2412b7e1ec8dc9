"""Find the columns' names and units among the lines above a text table."""

import re
from itertools import pairwise, zip_longest

from jusd.io.labels import bare_unit, is_counter_name, is_time_name, split_label
from jusd.io.request import WHITESPACE
from jusd.io.tables.cells import Kind, is_datum, is_number
from jusd.io.text.lines import COMMENT, counts_from, split

# "Gain: 5" or "Sampled at 10 kHz" describes a single column, but does not name it.
_SETTING = re.compile(r"\S\s*[:=]\s*\d|\d ?[kM]?Hz\s*$")


def find_labels(
    header: list[str], delimiter: str, kinds: list[Kind], full: list[int], body: list[str]
) -> list[str]:
    """Return one label for each column, with the unit from a row of units put in brackets.

    ``full`` are the columns with data in most rows.
    """
    # Notes to the right of the data often have no label, but between spaces every word counts.
    width = max((i + 1 for i, kind in enumerate(kinds) if kind is not Kind.EMPTY), default=0)
    if delimiter != WHITESPACE:
        width = _width_of_data(kinds, full)
        inside = {index for index in full if index < width}
        header = [_without_statistics(line, delimiter, inside) for line in header]
    plain = [line for line in header if not COMMENT.match(line)]
    rows = _label_rows(plain, delimiter, width)
    if not rows and width > 1:
        # R's write.table gives the row names no label, nor an empty cell in its place.
        short = _label_rows(plain[-1:], delimiter, width - 1)
        if short and _starts_with_row_names(body, delimiter, kinds, short[0][0]):
            rows = [["", *short[0]]]
    if not rows:
        comments = [match[1] for line in header if (match := COMMENT.match(line))]
        rows = [
            row
            for row in _label_rows(comments[-2:], delimiter, width)
            if len(row) == width and (width > 1 or " " not in (split_label(row[0])[0] or ""))
        ]
    labels = _names_with_units(rows) if rows else []
    if labels and labels[0].startswith("Long Name"):  # Origin's heading above its row numbers.
        labels[0] = ""
    return labels + [""] * (len(kinds) - len(labels))


def _width_of_data(kinds: list[Kind], full: list[int]) -> int:
    """Return where the data end, or where an empty column sets off what lies beside them."""
    data = full or [i for i, kind in enumerate(kinds) if kind not in (Kind.EMPTY, Kind.TEXT)]
    gaps = [i for i, kind in enumerate(kinds) if kind is Kind.EMPTY and i > min(data, default=0)]
    return max((index + 1 for index in data if not gaps or index < gaps[0]), default=0)


def _without_statistics(line: str, delimiter: str, data: set[int]) -> str:
    """Empty the pairs such as ``mean,2.5`` that lie beside the columns of data."""
    row = split(line, delimiter)
    pairs = [
        index
        for index in range(1, len(row))
        if is_datum(row[index])
        and not is_datum(row[index - 1])
        and data.isdisjoint((index - 1, index))
    ]
    if not pairs or not data or COMMENT.match(line):
        return line
    for index in pairs:
        row[index - 1 : index + 1] = "", ""
    return delimiter.join('"{}"'.format(cell.replace('"', '""')) for cell in row)


def _names_with_units(rows: list[list[str]]) -> list[str]:
    """Rows of units and of comments may follow the names, as Origin writes them."""
    with_time = [i for i, row in enumerate(rows) if _names_a_time(row)]
    above_units = [i for i, row in enumerate(rows[1:]) if _is_units_row(row)]
    last_has_units = any(split_label(cell)[1] for cell in rows[-1]) and not _is_units_row(rows[-1])
    at = -1 if last_has_units else (with_time or above_units or [-1])[-1]
    below = rows[at + 1 :] if at >= 0 else []
    units = [bare_unit(cell) or cell.strip("-") for cell in next(filter(_is_units_row, below), [])]
    return [
        f"{name} ({unit})" if unit and split_label(name)[1] in (None, name) else name
        for name, unit in zip_longest(rows[at], units, fillvalue="")
    ]


def _starts_with_row_names(body: list[str], delimiter: str, kinds: list[Kind], label: str) -> bool:
    if kinds[0] is Kind.TEXT or (body[0].startswith('"') and not body[0].endswith('"')):
        return True
    rows = [split(line, delimiter) for line in body[:20]]
    if len(rows) < 3 or not counts_from(1, [row[0] for row in rows]):
        return False
    # A first label such as "time" is the count's own, unless the next column suits it too.
    second = [
        float(row[1].replace(",", "."))
        for row in rows
        if re.fullmatch(r"-?\d+[.,]?\d*", "".join(row[1:2]))
    ]
    is_axis = _names_a_time([label]) or is_counter_name(label)
    return not is_axis or all(a < b for a, b in pairwise(second))


def numbers_its_columns(row: list[str]) -> bool:
    """Tell headers such as ``time,-60,-40``, and the ``,0`` that pandas writes."""
    if row[0]:
        return _names_a_time(row[:1]) and all(map(is_number, filter(None, row[1:])))
    return len(row) == 1 or counts_from(0, row[1:]) or (len(row) > 2 and counts_from(1, row[1:]))


def _label_rows(lines: list[str], delimiter: str, width: int) -> list[list[str]]:
    rows: list[list[str]] = []
    for line in lines:
        row = _split_labels(line, delimiter, width)
        # A further column may have been filled in and left without a name.
        is_padded = len(row) >= width and _names_a_time(row) and sum(map(bool, row)) > 1
        while row and not row[-1]:
            row.pop()
        if not any(cell.strip("-=_`") for cell in row) or line.startswith(("sep=", "```")):
            continue
        if any(map(is_datum, row)) and not numbers_its_columns(row):
            continue
        if len(row) >= width or is_padded or (rows and _is_units_row(row)):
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


def _names_a_time(row: list[str]) -> bool:
    names = [split_label(cell)[0] or "" for cell in row]
    return any(name.lower() == "t" or is_time_name(name) for name in names)


def _is_units_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell.strip("-")]
    n_units = sum(bare_unit(cell) is not None for cell in cells)
    return not _names_a_time(cells) and 2 * n_units >= len(cells)
