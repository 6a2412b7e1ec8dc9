"""Read CSV, TSV and other text tables: decode, find the layout, parse, and extract."""

import re
from collections.abc import Iterator

from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.extraction import extract
from jusd.io.tables.table import Table
from jusd.io.text.body import parse_rows
from jusd.io.text.decoding import read_text
from jusd.io.text.footer import without_bare_total, without_summaries
from jusd.io.text.layout import find_layout
from jusd.io.text.lines import Lines, after_lines
from jusd.io.text.rows import looks_like_rows, parse_traces

_HEAD_LINES = 1000
# Thousands set off by a mark that is never a delimiter: a fixed or thin space, or an apostrophe.
_GROUP_MARKS = "\xa0\u202f\u2009'’"
_MARKED_GROUPS = re.compile(rf"(?<![\d.])\d{{1,3}}([{_GROUP_MARKS}]\d{{3}})+(?!\d)")
# A plain space does so only in a cell that something else marks off.
_SPACED = r"[-+−]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?"
_SPACED_GROUPS = re.compile(rf'(?<=[\t;|"]){_SPACED}(?=[\t;|"]|$)|^{_SPACED}(?=[\t;|])')


def read_delimited(request: Request) -> Iterator[Found]:
    return extract_text(read_text(request), request)


def extract_text(text: str, request: Request) -> Iterator[Found]:
    skip = request.skip or 0
    if any(mark in text for mark in _GROUP_MARKS):
        text = _MARKED_GROUPS.sub(_digits_only, text)
    head = _head(text, skip)
    is_wide = request.along != "row" and looks_like_rows(head, text.count("\n"), request)
    if request.along == "row" or (is_wide and request.along is None):
        lines = dict(enumerate(text.split("\n")[skip:], skip + 1))
        return extract(parse_traces(lines, head, request), request)
    table = parse_table(text, skip, request)
    if is_wide and request.column is not None:
        request.warnings.append(
            f"the table has {len(table.columns)} columns but only {table.n_rows} rows; if each "
            "row is a trace, column= has read across the traces, so pass row= instead"
        )
    return extract(without_bare_total(table, request), request)


def parse_table(text: str, skip: int, request: Request) -> Table:
    """Parse the table, with one trace to a column, that follows the first ``skip`` lines."""
    text = without_summaries(text)
    head = _head(text, skip)
    layout = find_layout(head, request)
    above = [line for number, line in head.items() if number < layout.first_line]
    return parse_rows(above, text[after_lines(text, 0, layout.first_line - 1) :], layout, request)


def _head(text: str, skip: int) -> Lines:
    start = after_lines(text, 0, skip)
    lines = text[start : after_lines(text, start, _HEAD_LINES)].split("\n")
    return {n: _SPACED_GROUPS.sub(_digits_only, line) for n, line in enumerate(lines, skip + 1)}


def _digits_only(number: re.Match[str]) -> str:
    return re.sub(f"[ {_GROUP_MARKS}]", "", number[0])
