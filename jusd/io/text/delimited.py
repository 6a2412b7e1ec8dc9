"""Read CSV, TSV and other text tables: decode, find the layout, parse, and extract."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from jusd.io.choosing import find
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.cells import is_missing
from jusd.io.tables.columns import find_axes, named_time, value_columns
from jusd.io.tables.extraction import extract
from jusd.io.tables.stacks import find_numbering
from jusd.io.tables.table import Table
from jusd.io.text.body import parse_rows
from jusd.io.text.decoding import read_text
from jusd.io.text.footer import without_bare_total, without_summaries
from jusd.io.text.layout import find_layout
from jusd.io.text.lines import Lines, after_lines
from jusd.io.text.notes import without_notes
from jusd.io.text.pieces import ending_with, extended
from jusd.io.text.rows import looks_like_rows, most_marks, parse_traces

_HEAD_LINES = 1000
# Thousands set off by a mark that is never a delimiter: a fixed or thin space, or an apostrophe.
_GROUP_MARKS = "\xa0\u202f\u2009'’"
_MARKED_GROUPS = re.compile(rf"(?<![\d.])\d{{1,3}}([{_GROUP_MARKS}]\d{{3}})+(?!\d)")
# A plain space does so only in a cell that something else marks off.
_SPACED = r"[-+−]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?"
_SPACED_GROUPS = re.compile(rf'(?<=[\t;|"]){_SPACED}(?=[\t;|"]|$)|^{_SPACED}(?=[\t;|])')


def read_delimited(request: Request) -> Iterator[Found]:
    return extract_text(read_text(request), request)


def extract_text(pieces: Iterator[str], request: Request) -> Iterator[Found]:
    skip = request.skip or 0
    pieces = map(_without_group_marks, pieces)
    top = extended("", pieces, skip + _HEAD_LINES)
    head = _head(top, skip)
    # More lines than this show that the table is longer than it is wide.
    top = extended(top, pieces, skip + 2 * _HEAD_LINES + most_marks(head, request))
    is_wide = request.along != "row" and looks_like_rows(head, top.count("\n"), request)
    if request.along == "row" or (is_wide and request.along is None):
        lines = dict(enumerate("".join([top, *pieces]).split("\n")[skip:], skip + 1))
        return extract(parse_traces(lines, head, request), request)
    table = without_notes(parse_table(top, pieces, skip, request, may_stop=True), request)
    if is_wide and request.column is not None:
        request.warnings.append(
            f"the table has {len(table.columns)} columns but only {table.n_rows} rows; if each "
            "row is a trace, column= has read across the traces, so pass row= instead"
        )
    return extract(without_bare_total(table, request), request)


def parse_table(
    top: str, rest: Iterator[str], skip: int, request: Request, may_stop: bool = False
) -> Table:
    """Parse the table, with one trace to a column, that follows the first ``skip`` lines."""
    pieces = ending_with(without_summaries, extended(top, rest, skip + _HEAD_LINES), rest)
    top = next(pieces)
    head = _head(top, skip)
    layout = find_layout(head, request)
    above = [line for number, line in head.items() if number < layout.first_line]
    body = chain([top[after_lines(top, 0, layout.first_line - 1) :]], pieces)
    is_enough = partial(_holds_the_part, request) if may_stop else None
    return parse_rows(above, body, layout, request, is_enough)


def _holds_the_part(request: Request, table: Table) -> bool:
    """The rows further down matter if they may hold other sweeps, or continue a column."""
    table = without_notes(table, request)
    time = named_time(table, request)
    has_times = time is not None or (request.time is None and bool(find_axes(table)))
    if (request.every or request.sweep is not None) and has_times:
        return False
    wanted = value_columns(table, ())
    if request.column is not None:
        wanted = [find(request.column, table.labels, "column")]
    has_ended = any(is_missing(table.columns[i].cell(table.n_rows - 1)) for i in wanted)
    is_short = table.n_rows <= (request.stop or 0)
    return not (has_ended or is_short or find_numbering(table, time, request))


def _without_group_marks(text: str) -> str:
    has_marks = any(mark in text for mark in _GROUP_MARKS)
    return _MARKED_GROUPS.sub(_digits_only, text) if has_marks else text


def _head(text: str, skip: int) -> Lines:
    start = after_lines(text, 0, skip)
    lines = text[start : after_lines(text, start, _HEAD_LINES)].split("\n")
    return {n: _SPACED_GROUPS.sub(_digits_only, line) for n, line in enumerate(lines, skip + 1)}


def _digits_only(number: re.Match[str]) -> str:
    return re.sub(f"[ {_GROUP_MARKS}]", "", number[0])
