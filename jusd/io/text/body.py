"""Parse the rows of a text table with pandas, keeping each row's line for the messages."""

import io
import re
from typing import TYPE_CHECKING

import numpy as np

from jusd.io.request import WHITESPACE, Request
from jusd.io.tables.cells import Kind
from jusd.io.tables.columns import find_axes
from jusd.io.tables.extraction import is_double_spaced
from jusd.io.tables.table import Column, Table
from jusd.io.text.layout import Layout
from jusd.io.text.lines import COMMENT

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_LINE = 100_000


def parse_rows(above: list[str], body: str, layout: Layout, request: Request) -> Table:
    """``body`` is the text from the table's first line on, and ``above`` the lines before it."""
    if len(layout.kinds) == 1 and request.time is None and not request.omits:
        _check_ends_of_column(above, body, layout, request)
    has_comments = "#" in body or "%" in body or ("/" in body and "//" in body)
    frame = _parse_body(COMMENT.sub("", body) if has_comments else body, layout)
    if frame.index.dtype.kind != "i" or frame.index[-1] != len(frame) - 1:
        # pandas makes an index of the surplus cells in a first row that a stray quote has grown.
        raise _ragged_row(layout.first_line, "more", layout)
    is_empty = frame.isna().to_numpy()
    _refuse_ragged_rows(is_empty, np.arange(len(frame)) + layout.first_line, layout)
    kinds = [_revise(kind, is_empty[:, i]) for i, kind in enumerate(layout.kinds)]

    def table_of(rows: "pd.DataFrame") -> Table:
        columns = [
            Column.labelled(label, rows[i].to_numpy(), kind)
            for i, (label, kind) in enumerate(zip(layout.labels, kinds, strict=True))
        ]
        # After bare times, an empty column is the missing signal, not a trailing delimiter.
        fewest = 2 if _rises_from_zero(columns[0].cells[:100]) else 1
        while len(columns) > fewest and columns[-1].kind is Kind.EMPTY and not columns[-1].label:
            columns.pop()
        lines = rows.index.to_numpy() + layout.first_line
        return Table(columns, lines, layout.decimal, is_cut_short=_is_cut_short(body, layout))

    has_data = ~is_empty.all(axis=1)
    table = table_of(frame if has_data.all() else frame[has_data])
    if request.omits and not find_axes(table) and not is_double_spaced(np.flatnonzero(has_data)):
        return table_of(frame.reindex(_rows_with_gaps(above, body, layout)))
    return table


def _is_cut_short(body: str, layout: Layout) -> bool:
    """Tell a last line that has no end, and fewer cells than the line above it."""
    *others, last = body[-_LONGEST_LINE:].split("\n")
    return bool(others and last) and last.count(layout.delimiter) < others[-1].count(
        layout.delimiter
    )


def _rows_with_gaps(above: list[str], body: str, layout: Layout) -> list[int]:
    """With no times to go by, an empty row is a missing sample. Blank margins are not."""
    lines = body.rstrip().split("\n")
    n_above = 0
    for line in reversed(above):
        if not line.strip(" ") or line.strip(f' "{layout.delimiter}'):
            break
        n_above += 1
    return [*range(-n_above, 0), *(i for i, line in enumerate(lines) if not COMMENT.match(line))]


def _check_ends_of_column(above: list[str], body: str, layout: Layout, request: Request) -> None:
    """In a single column, an empty first or last cell could pass for a margin."""
    is_first = above[-1:] == ['""']
    if (is_first or body[-100:].rstrip().endswith('\n""')) and not request.has_window:
        offset = -1 if is_first else body.rstrip().count("\n")
        raise ValueError(
            f"line {layout.first_line + offset} is an empty cell; fill or remove it, "
            "or pass nan_policy='omit' to keep it as a gap"
        )
    if layout.labels[0] and not above[-1].strip('" \t'):
        request.warnings.append(
            f"line {layout.first_line - 1} is blank and was skipped, though it may be an empty "
            "first cell; pass time='none' to skip such lines without this warning"
        )


def _rises_from_zero(start: np.ndarray) -> bool:
    return bool(start.dtype.kind in "if" and start[0] == 0 and (np.diff(start) > 0).all())


def _revise(kind: Kind, is_empty: np.ndarray) -> Kind:
    """A column that was empty in the lines sampled may hold values elsewhere."""
    return Kind.NUMBERS if kind is Kind.EMPTY and not is_empty.all() else kind


def _parse_body(body: str, layout: Layout) -> "pd.DataFrame":
    """Return one row for every line, blank or not, so that messages can name lines."""
    import pandas as pd

    if not body.isascii():
        body = body.replace("−", "-").replace("\xa0", " ")
    try:
        return pd.read_csv(
            io.BytesIO(body.encode(errors="replace")),
            sep=r"\s+" if layout.delimiter == WHITESPACE else layout.delimiter,
            decimal=layout.decimal,
            header=None,
            names=range(layout.most_cells),
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
            **_exact_floats(),
        )
    except pd.errors.ParserError as error:
        if found := re.search(r"fields in line (\d+)", str(error)):
            raise _ragged_row(int(found[1]) + layout.first_line - 1, "more", layout) from None
        if found := re.search(r"inside string starting at row (\d+)", str(error)):
            line = int(found[1]) + layout.first_line
            raise ValueError(f"line {line} opens a quote that is never closed") from None
        raise ValueError(f"the rows do not form a table ({error}); pass delimiter=") from None


def _exact_floats() -> dict[str, str]:
    """Older pandas drops digits unless asked not to; newer pandas warns when asked."""
    import pandas as pd

    probe = "0.00000000000123456789"
    is_exact = pd.read_csv(io.StringIO(probe), header=None).iat[0, 0] == float(probe)
    return {} if is_exact else {"float_precision": "round_trip"}


def _refuse_ragged_rows(is_empty: np.ndarray, lines: np.ndarray, layout: Layout) -> None:
    width = len(layout.kinds)
    too_long = ~is_empty[:, width:].all(axis=1)
    if too_long.any():
        raise _ragged_row(lines[too_long.argmax()], "more", layout)
    # Between spaces an empty cell leaves no trace, and moves its neighbours into the wrong column.
    if layout.delimiter == WHITESPACE and layout.kinds[-1] is Kind.NUMBERS:
        too_short = is_empty[:, width - 1] & ~is_empty[:, 0]
        if too_short.any():
            raise _ragged_row(lines[too_short.argmax()], "fewer", layout)


def _ragged_row(line: int, comparison: str, layout: Layout) -> ValueError:
    return ValueError(
        f"line {line} has {comparison} cells than the table's {len(layout.kinds)}; correct it, "
        "or pass delimiter=, decimal= or skip= if the table is misread"
    )
