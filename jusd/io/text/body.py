"""Join the parsed pieces of a text table, keeping each row's line for the messages."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from jusd.io.request import Request
from jusd.io.tables.cells import Kind, kind_of
from jusd.io.tables.columns import find_axes
from jusd.io.tables.extraction import is_double_spaced
from jusd.io.tables.table import Column, Table
from jusd.io.text.layout import Layout
from jusd.io.text.parsing import Rows, parse_piece

# So many filled cells show what a column holds.
_KIND_SAMPLE = 200


def parse_rows(
    above: list[str],
    pieces: Iterator[str],
    layout: Layout,
    request: Request,
    is_enough: Callable[[Table], bool] | None,
) -> Table:
    """``pieces`` hold the text from the table's first line on, and ``above`` the lines before it.

    ``is_enough`` is asked once, when the rows reach past ``stop``, whether to leave the rest.
    """
    parsed: list[Rows] = []
    line, n_rows, piece = layout.first_line, 0, ""
    for piece in pieces:
        parsed.append(parse_piece(piece, line, layout))
        line, n_rows = line + piece.count("\n"), n_rows + parsed[-1].lines.size
        if is_enough and request.stop and n_rows > request.stop:
            table = _joined(above, parsed, piece, layout, request)
            if is_enough(table):
                return table
            is_enough = None
    return _joined(above, parsed, piece, layout, request)


def _joined(
    above: list[str], parsed: list[Rows], last: str, layout: Layout, request: Request
) -> Table:
    lines = np.concatenate([rows.lines for rows in parsed])
    if not lines.size:
        raise ValueError(f"found no rows from line {layout.first_line} on; check skip=")
    if len(layout.kinds) == 1 and request.time is None and not request.omits:
        _check_ends_of_column(above, parsed[-1].end, last, layout, request)
    columns = []
    for index, (label, kind) in enumerate(zip(layout.labels, layout.kinds, strict=True)):
        cells = np.concatenate([rows.columns[index] for rows in parsed if rows.lines.size])
        columns.append(Column.labelled(label, cells, _revised(kind, cells)))
    # After bare times, an empty column is the missing signal, not a trailing delimiter.
    fewest = 2 if _rises_from_zero(columns[0].cells[:100]) else 1
    while len(columns) > fewest and columns[-1].kind is Kind.EMPTY and not columns[-1].label:
        columns.pop()
    folds = np.concatenate([rows.folds for rows in parsed])
    is_cut_short = _is_cut_short(last, layout)
    table = Table(columns, lines, layout.decimal, is_cut_short=is_cut_short, folds=folds)
    if request.omits and not find_axes(table) and not is_double_spaced(table.line_steps()):
        return _with_gaps(table, above, parsed, layout)
    return table


def _is_cut_short(last_piece: str, layout: Layout) -> bool:
    """Tell a last line that has no end, and fewer cells than the line above it."""
    *others, last = last_piece.rsplit("\n", 2)
    mark = layout.delimiter
    return bool(others and last) and last.count(mark) < others[-1].count(mark)


def _with_gaps(table: Table, above: list[str], parsed: list[Rows], layout: Layout) -> Table:
    """With no times to go by, an empty row is a missing sample. Blank margins are not."""
    first = layout.first_line
    for line in reversed(above):
        if not line.strip(" ") or line.strip(f' "{layout.delimiter}'):
            break
        first -= 1
    comments = np.concatenate([rows.comments for rows in parsed])
    lines = np.setdiff1d(np.arange(first, max(rows.end for rows in parsed) + 1), comments, True)
    filled = np.isin(lines, np.concatenate([rows.lines for rows in parsed]))
    columns = []
    for column in table.columns:
        cells = np.full(lines.size, np.nan, np.result_type(column.cells[:], float))
        cells[filled] = column.cells[:]
        columns.append(replace(column, cells=cells))
    return replace(table, columns=columns, lines=lines)


def _check_ends_of_column(
    above: list[str], last_line: int, last_piece: str, layout: Layout, request: Request
) -> None:
    """In a single column, an empty first or last cell could pass for a margin."""
    is_first = above[-1:] == ['""']
    if (is_first or last_piece[-100:].rstrip().endswith('\n""')) and not request.has_window:
        raise ValueError(
            f"line {layout.first_line - 1 if is_first else last_line} is an empty cell; fill or "
            "remove it, or pass nan_policy='omit' to keep it as a gap"
        )
    if layout.labels[0] and not above[-1].strip('" \t'):
        request.warnings.append(
            f"line {layout.first_line - 1} is blank and was skipped, though it may be an empty "
            "first cell; pass time='none' to skip such lines without this warning"
        )


def _rises_from_zero(start: np.ndarray) -> bool:
    return bool(start.dtype.kind in "if" and start[0] == 0 and (np.diff(start) > 0).all())


def _revised(kind: Kind, cells: np.ndarray) -> Kind:
    """A column that was empty in the lines sampled may hold values or notes elsewhere."""
    if kind is not Kind.EMPTY:
        return kind
    return kind_of([str(cell).strip() for cell in cells[cells == cells][:_KIND_SAMPLE]])
