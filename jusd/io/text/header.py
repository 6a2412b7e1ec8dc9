"""Find the columns' names and units among the lines above a text table."""

import re
from itertools import pairwise, zip_longest

from jusd.io.labels import bare_unit, is_counter_name, is_time_name, split_label
from jusd.io.request import WHITESPACE
from jusd.io.tables.cells import Kind, is_datum, is_number
from jusd.io.text.lines import COMMENT, counts_from, split

# "Gain: 5" or "Sampled at 10 kHz" describes a single column, but does not name it.
_SETTING = re.compile(r"\S\s*[:=]\s*\d|\d ?[kM]?Hz\s*$")


def find_labels(header: list[str], delimiter: str, kinds: list[Kind], body: list[str]) -> list[str]:
    """Return one label for each column, with the unit from a row of units put in brackets."""
    # Notes to the right of the data often have no label, but between spaces every word counts.
    optional = [Kind.EMPTY] if delimiter == WHITESPACE else [Kind.EMPTY, Kind.TEXT]
    width = max((i + 1 for i, kind in enumerate(kinds) if kind not in optional), default=0)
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
        while row and not row[-1]:
            row.pop()
        if not any(cell.strip("-=_`") for cell in row) or line.startswith(("sep=", "```")):
            continue
        if any(map(is_datum, row)) and not numbers_its_columns(row):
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


def _names_a_time(row: list[str]) -> bool:
    names = [split_label(cell)[0] or "" for cell in row]
    return any(name.lower() == "t" or is_time_name(name) for name in names)


def _is_units_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell.strip("-")]
    n_units = sum(bare_unit(cell) is not None for cell in cells)
    return not _names_a_time(cells) and 2 * n_units >= len(cells)
