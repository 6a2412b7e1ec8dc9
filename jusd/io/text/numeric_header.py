"""Tell a header made of numbers, such as the 0,1,2 that pandas writes, from a row of data."""

import re
from itertools import zip_longest

import numpy as np

from jusd.io.request import Request
from jusd.io.tables.cells import as_numbers, is_number
from jusd.io.text.lines import counts_from

_WHOLE = re.compile(r"[-+−]?\d+")
# The first row is set against so many that follow: few enough to be on one level, mostly.
_NEIGHBOURS = 20
# Fewer rows than this say nothing of how the values are printed, or of where they lie.
_FEWEST_ROWS = 8
# Values this long are a float's every digit, among which a bare 0 does not come by chance.
_FULL_PRECISION = 12
# Data do not count up across so many columns by chance.
_NO_CHANCE_COUNT = 5


def numeric_labels(rows: list[list[str]], line: int, request: Request) -> list[str] | None:
    """Return labels if the first of ``rows``, on ``line``, is a header. Warn where unsure."""
    first = rows[0][: max((i + 1 for i, cell in enumerate(rows[0]) if cell), default=0)]
    if request.skip == 0 or len(rows) < 3 or not first or not all(map(is_number, first)):
        return None
    columns = list(zip_longest(*rows[1:], fillvalue=""))[: len(first)]
    is_header, is_sure = _judge(first, [[cell for cell in cells if cell] for cells in columns])
    if not is_sure and request.skip is not None:  # The user has said where the table starts.
        return None
    if not is_sure:
        request.warnings.append(
            f"line {line} holds {' '.join(first)[:40]!r}, which may be a header or data, and was "
            f"taken as {'a header' if is_header else 'data'}; pass skip={line} for a header, "
            f"or skip={line - 1} for data"
        )
    if not is_header:
        return None
    return [""] * len(first) if counts_from(0, first) else first


def _judge(first: list[str], below: list[list[str]]) -> tuple[bool, bool]:
    """Return whether the row is a header, and whether that is beyond doubt."""
    values = [
        _values([top, *cells[:_NEIGHBOURS]]) for top, cells in zip(first, below, strict=False)
    ]
    if not below or any(map(_runs_evenly, values)):
        return False, True
    is_wide, is_long = len(first) > 1, len(below[0]) >= _FEWEST_ROWS
    are_far = [is_long and _lies_apart(each) for each in values]
    # The row is whole numbers, above a column that has none.
    is_spelt_apart = all(map(_WHOLE.fullmatch, first)) and any(
        cells and not any(map(_WHOLE.fullmatch, cells)) for cells in below
    )
    if not (counts_from(0, first) or (is_wide and counts_from(1, first))):
        # Other numbers, such as voltages, stay data, but are pointed out if they look odd.
        is_odd = all(are_far) and (is_wide or is_spelt_apart)
        is_distinct = len(set(first)) == len(first) >= 3
        return False, not (is_odd or (is_spelt_apart and is_long and is_distinct))
    is_precise = np.median([len(cell) for cell in below[0] or [""]]) >= _FULL_PRECISION
    n_signs = is_wide + is_spelt_apart + any(are_far) + (is_spelt_apart and bool(is_precise))
    if n_signs >= 2 or len(first) >= _NO_CHANCE_COUNT:
        return True, True
    return is_long and (is_spelt_apart or any(are_far)), not is_long


def _values(cells: list[str]) -> np.ndarray:
    values = as_numbers(np.array([cell.replace(",", ".") for cell in cells], dtype=object), ".")
    return values[np.isfinite(values)]


def _runs_evenly(values: np.ndarray) -> bool:
    """Tell a time axis that the first row is part of."""
    steps = np.diff(values)
    return steps.size > 1 and steps.min() > 0 and abs(steps[0] / np.median(steps[1:]) - 1) < 0.5


def _lies_apart(values: np.ndarray) -> bool:
    """Tell a first value that is further from the others than they are from each other."""
    if values.size < 3:
        return False
    low, high = values[1:].min(), values[1:].max()
    return bool(max(low - values[0], values[0] - high) > high - low)
