"""Leave out the totals and means that close a spreadsheet's table."""

import re

import numpy as np

from jusd.io.request import Request
from jusd.io.tables.cells import Kind
from jusd.io.tables.table import Table
from jusd.io.text.lines import COMMENT

_SUMMARY = re.compile(
    r"""[\s"',;|]*(grand )?(totals?|sum|summe|somme|gesamt|mean|average|avg|mittelwert|moyenne"""
    r"""|median|sd|std|stdev|sem|min|max|minimum|maximum|count|n)( \(\w+\))?[.:]?["']?[\s,;|=]""",
    re.IGNORECASE,
)
# More such rows than this are the table itself, with a label on every row.
_MOST_SUMMARIES = 8
# A total of fewer values than this may equal their sum by chance.
_FEWEST_TERMS = 5
# The share by which a printed total may differ from the sum of the rounded values.
_ROUNDING = 1e-4


def without_summaries(text: str) -> str:
    """Cut off the closing lines that start with a word such as "Total"."""
    end, n_summaries = len(text), 0
    while end > 0 and n_summaries <= _MOST_SUMMARIES:
        start = text.rfind("\n", 0, end) + 1
        line = text[start:end]
        if _SUMMARY.match(line + " ") or line.startswith("```"):
            n_summaries += 1
        elif line.strip(' \t,;|"-=') and not COMMENT.match(line):
            return text[: end + 1] if n_summaries and re.search(r"\d", line) else text
        end = start - 1
    return text


def without_bare_total(table: Table, request: Request) -> Table:
    """A total with no label shows only by its value."""
    if request.stop is not None or table.n_rows <= _FEWEST_TERMS:
        return table
    n_totals = 0
    for index, column in enumerate(table.columns):
        if column.kind is not Kind.NUMBERS:
            continue
        last = table.numbers_or_nan(index, slice(-1, None))[0]
        if np.isfinite(last):
            if not _is_total(last, table.numbers_or_nan(index, slice(0, -1))):
                return table
            n_totals += 1
    if not n_totals:
        return table
    request.warnings.append(
        f"{table.place(table.n_rows - 1)} holds the sum of the values above it, and was left out "
        f"as a total; pass stop={table.n_rows - 1} to confirm that, "
        f"or stop={table.n_rows} to keep it"
    )
    return table.take(slice(0, table.n_rows - 1))


def _is_total(last: float, values: np.ndarray) -> bool:
    terms = values[np.isfinite(values) & (values != 0)]
    if terms.size < _FEWEST_TERMS or abs(last) <= np.abs(terms).max():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(abs(last - terms.sum()) <= _ROUNDING * abs(last))
