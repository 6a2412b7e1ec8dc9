"""Parse one piece of a text table's rows with pandas."""

import functools
import io
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from jusd.io.request import WHITESPACE
from jusd.io.tables.cells import Kind
from jusd.io.text.layout import Layout
from jusd.io.text.lines import COMMENT, split
from jusd.io.text.quotes import FOLDED, OPENS

if TYPE_CHECKING:
    import pandas as pd

# A row may have so many cells of notes beyond the longest row at the top of the table.
_MOST_NOTES = 30


@dataclass(frozen=True)
class Rows:
    """The rows that hold anything. An empty cell is NaN."""

    columns: list[np.ndarray]
    lines: np.ndarray
    comments: np.ndarray  # the lines that are comments
    folds: np.ndarray  # the comments that only stand for the rest of a row
    end: int  # the last line that is not blank, or 0


def parse_piece(text: str, first_line: int, layout: Layout) -> Rows:
    text = text.rstrip("\n")
    lines = np.arange(first_line, first_line + text.count("\n") + bool(text))
    end = first_line + text.rstrip().count("\n") if text.strip() else 0
    comments = folds = lines[:0].copy()
    # pandas would make a full row of each blank line, and a sheet may have a million.
    if any(mark in text for mark in ("#", "%", "//", "\n\n")) or text.startswith("\n"):
        each = np.array(text.split("\n"), object)
        is_comment = np.array([bool(line and COMMENT.match(line)) for line in each])
        comments, folds = lines[is_comment], lines[each == FOLDED]
        is_kept = ~is_comment & (each != "")
        text, lines = "\n".join(each[is_kept]), lines[is_kept]
    if not text.strip():
        return Rows([], lines[:0].copy(), comments, folds, end)
    frame = _parse(text, lines, layout, layout.most_cells)
    is_empty = frame.isna().to_numpy()
    _refuse_ragged_rows(frame, is_empty, lines, layout)
    width = len(layout.kinds)
    has_data = ~is_empty[:, :width].all(axis=1)
    columns = [frame[index].to_numpy()[has_data] for index in range(width)]
    return Rows(columns, lines[has_data], comments, folds, end)


def _parse(text: str, lines: np.ndarray, layout: Layout, width: int) -> "pd.DataFrame":
    """Return one row for each of ``lines``."""
    import pandas as pd

    if not text.isascii():
        text = text.replace("−", "-").replace("\xa0", " ")
    # pandas would make an index of the surplus cells in a first row.
    width = max(width, len(split(text.partition("\n")[0], layout.delimiter)))
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode(errors="replace") + b"\n"),
            sep=r"\s+" if layout.delimiter == WHITESPACE else layout.delimiter,
            decimal=layout.decimal,
            header=None,
            names=range(width),
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
            **_exact_floats(),
        )
    except pd.errors.ParserError as error:
        if "out of memory" in str(error):
            raise MemoryError from None
        if found := re.search(r"fields in line (\d+), saw (\d+)", str(error)):
            if width < int(found[2]) <= layout.most_cells + _MOST_NOTES:
                return _parse(text, lines, layout, int(found[2]))
            raise _ragged_row(lines[int(found[1]) - 1], "more", layout) from None
        if "inside string" in str(error):
            raise _open_quote(text, lines) from None
        raise ValueError(f"the rows do not form a table ({error}); pass delimiter=") from None
    if len(frame) != lines.size:
        raise _open_quote(text, lines)
    if not isinstance(frame.index, pd.RangeIndex):
        raise _ragged_row(lines[0], "more", layout)
    return frame


@functools.cache
def _exact_floats() -> dict[str, str]:
    """Older pandas drops digits unless asked not to; newer pandas warns when asked."""
    import pandas as pd

    probe = "0.00000000000123456789"
    is_exact = pd.read_csv(io.StringIO(probe), header=None).iat[0, 0] == float(probe)
    return {} if is_exact else {"float_precision": "round_trip"}


def _open_quote(text: str, lines: np.ndarray) -> ValueError:
    row = np.argmax([bool(line.count('"') % 2 and OPENS.search(line)) for line in text.split("\n")])
    return ValueError(
        f"line {lines[row]} opens a quote that is not closed before the next row; "
        "close or remove it"
    )


def _refuse_ragged_rows(
    frame: "pd.DataFrame", is_empty: np.ndarray, lines: np.ndarray, layout: Layout
) -> None:
    width = len(layout.kinds)
    is_spaced, ends_in_numbers = layout.delimiter == WHITESPACE, layout.kinds[-1] is Kind.NUMBERS
    for row in np.flatnonzero(~is_empty[:, width:].all(axis=1)):
        # A note is set off by an empty cell, or is a word. Anything else may be a shifted value.
        is_word = ends_in_numbers and str(frame.iat[row, width])[:1].isalpha()
        if is_spaced or not (is_empty[row, width] or is_word):
            raise _ragged_row(lines[row], "more", layout)
    # Between spaces an empty cell leaves no trace, and moves its neighbours into the wrong column.
    if is_spaced and ends_in_numbers:
        too_short = is_empty[:, width - 1] & ~is_empty[:, 0]
        if too_short.any():
            raise _ragged_row(lines[too_short.argmax()], "fewer", layout)


def _ragged_row(line: int, comparison: str, layout: Layout) -> ValueError:
    return ValueError(
        f"line {line} has {comparison} cells than the table's {len(layout.kinds)}; correct it, "
        "or pass delimiter=, decimal= or skip= if the table is misread"
    )
