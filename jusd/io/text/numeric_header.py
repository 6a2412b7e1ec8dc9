"""Tell a header made of numbers, such as the 0,1,2 that pandas writes, from a row of data."""

import re
from itertools import zip_longest

import numpy as np

from jusd.io.request import Request
from jusd.io.tables.cells import as_numbers, is_number, is_stamp

_WHOLE = re.compile(r"[-+−]?\d+")
# The first row is set against so many that follow: few enough to be on one level, mostly.
_NEIGHBOURS = 20
# Fewer rows than this say nothing of how the values are printed, or of where they lie.
_FEWEST_ROWS = 8
# Values this long are a float's every digit, among which a bare 0 does not come by chance.
_FULL_PRECISION = 12


def numeric_labels(rows: list[list[str]], line: int, request: Request) -> list[str] | None:
    """Return labels if the first of ``rows``, on ``line``, is a header. Warn where unsure."""
    first = rows[0][: max((i + 1 for i, cell in enumerate(rows[0]) if cell), default=0)]
    if request.skip == 0 or len(rows) < 3 or not first or not all(map(is_number, first)):
        return None
    below = [[cell for cell in cells if cell] for cells in zip_longest(*rows[1:], fillvalue="")]
    columns = list(zip(first, below, strict=False))
    values = [_values([top, *cells[:_NEIGHBOURS]]) for top, cells in columns]
    if any(map(_runs_evenly, values)):
        return None
    is_default = first == [str(i) for i in range(len(first))]
    counts = is_default or (len(first) > 1 and first == [str(i + 1) for i in range(len(first))])
    is_whole = all(map(_WHOLE.fullmatch, first))
    is_spelt_apart = any(cells and not any(map(_WHOLE.fullmatch, cells)) for _, cells in columns)
    is_long = len(rows) > _FEWEST_ROWS
    are_far = [is_long and _lies_apart(each) for each in values]
    is_precise = np.median([len(cell) for cell in below[0] or [""]]) >= _FULL_PRECISION
    has_stamps = any(cells and is_stamp(cells[0]) for cells in below)
    labels = [""] * len(first) if is_default else first

    if counts and (has_stamps or len(first) > 4 or (len(first) > 1 and any(are_far))):
        return labels
    if counts and is_spelt_apart and (len(first) > 1 or is_precise or any(are_far)):
        return labels
    if request.skip is not None:
        return None
    is_header = counts and (any(are_far) or (is_spelt_apart and is_long))
    is_odd = all(are_far) and (len(first) > 1 or (is_whole and is_spelt_apart))
    is_odd = is_odd or (
        is_whole and is_spelt_apart and is_long and len(first) > 2 and len(set(first)) == len(first)
    )
    if is_header or is_odd or (is_default and is_long):
        request.warnings.append(
            f"line {line} holds {' '.join(first)[:40]!r}, which may be a header or data, and was "
            f"taken as {'a header' if is_header else 'data'}; pass skip={line} for a header, "
            f"or skip={line - 1} for data"
        )
    return labels if is_header else None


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
