"""Read CSV, TSV and other text tables."""

import io
import re
from typing import TYPE_CHECKING

import numpy as np

from jusd.io.cells import COMMENT
from jusd.io.columns import extract
from jusd.io.decoding import read_text
from jusd.io.layout import Layout, find_layout
from jusd.io.recording import Recording
from jusd.io.request import WHITESPACE, Request
from jusd.io.table import Column, Kind, Table

if TYPE_CHECKING:
    import pandas as pd

_HEAD_LINES = 1000


def read_delimited(request: Request) -> Recording:
    table = parse_table(read_text(request), request.skip or 0, request)
    return extract(table, request)


def parse_table(text: str, skip: int, request: Request) -> Table:
    """Parse the table that follows the first ``skip`` lines."""
    start = _after_lines(text, 0, skip)
    head = text[start : _after_lines(text, start, _HEAD_LINES)].split("\n")
    layout = find_layout(dict(enumerate(head, skip + 1)), request)
    body = text[_after_lines(text, start, layout.first_line - skip - 1) :]
    if len(layout.kinds) == 1:
        _check_ends_of_column(head[: layout.first_line - skip - 1], body, layout, request)
    frame = _parse_body(body, layout)
    is_empty = frame.isna().to_numpy()
    lines = np.arange(len(frame)) + layout.first_line
    _refuse_ragged_rows(is_empty, lines, layout)
    kept = ~is_empty.all(axis=1)
    if kept.all():
        kept = slice(None)
    columns = [
        Column.labelled(label, frame[i].to_numpy()[kept], _revise(kind, is_empty[:, i]))
        for i, (label, kind) in enumerate(zip(layout.labels, layout.kinds, strict=True))
    ]
    # After bare times, an empty column is the missing signal rather than a trailing delimiter.
    fewest = 2 if _rises_from_zero(columns[0].cells) else 1
    while len(columns) > fewest and columns[-1].kind is Kind.EMPTY and not columns[-1].label:
        columns.pop()
    return Table(columns, lines[kept], layout.decimal)


def _after_lines(text: str, position: int, count: int) -> int:
    for _ in range(count):
        position = text.find("\n", position) + 1
        if position == 0:
            return len(text)
    return position


def _check_ends_of_column(above: list[str], body: str, layout: Layout, request: Request) -> None:
    """In a single column, an empty first or last cell could pass for a margin."""
    if request.time is not None:
        return
    if above[-1:] == ['""'] or body[-100:].rstrip().endswith('\n""'):
        offset = -1 if above[-1:] == ['""'] else body.rstrip().count("\n")
        raise ValueError(f"line {layout.first_line + offset} is an empty cell; fill or remove it")
    if layout.labels[0] and not above[-1].strip():
        request.warnings.append(
            f"line {layout.first_line - 1} is blank and was skipped, though it may be an empty "
            "first cell; pass time='none' to skip such lines without this warning"
        )


def _rises_from_zero(cells: np.ndarray) -> bool:
    start = cells[:100]
    return bool(start.dtype.kind in "if" and start[0] == 0 and (np.diff(start) > 0).all())


def _revise(kind: Kind, is_empty: np.ndarray) -> Kind:
    """A column that was empty in the lines sampled may hold values elsewhere."""
    return Kind.NUMBERS if kind is Kind.EMPTY and not is_empty.all() else kind


def _parse_body(body: str, layout: Layout) -> "pd.DataFrame":
    """Return one row for every line, blank or not, so that messages can name lines."""
    import pandas as pd

    if "#" in body or "%" in body or ("/" in body and "//" in body):
        body = COMMENT.sub("", body)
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
