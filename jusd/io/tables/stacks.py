"""Find the columns that number traces stacked one below the other, and each trace's rows."""

import numpy as np

from jusd.io.choosing import find
from jusd.io.labels import (
    is_counter_name,
    is_placeholder,
    is_sweep_name,
    is_time_name,
    is_trace_name,
    seconds_per,
)
from jusd.io.request import NO_TIME, Request
from jusd.io.tables.cells import Kind, is_missing
from jusd.io.tables.columns import find_axes, value_columns
from jusd.io.tables.table import Table

_PROBE = slice(0, 100_000)
# A number that is held for fewer rows than this is likelier a coarse time, or a signal.
_SHORTEST_RUN = 5


def find_numbering(table: Table, named_time: int | None, request: Request) -> list[int]:
    """A name such as ``molecule`` settles it. Other columns must look the part."""
    wanted = getattr(request, table.option)
    chosen = None if wanted is None else find(wanted, table.labels, table.option)
    names = {i: each.name for i, each in enumerate(table.columns) if i not in (chosen, named_time)}
    found = [i for i, name in names.items() if is_sweep_name(name) and _holds_labels(table, i)]
    if str(request.time or "").lower() != NO_TIME:
        likely = [index for index, name in names.items() if is_trace_name(name)]
        likely = likely or ([] if found else [i for i in _leading(table) if i in names])
        more = sorted(found + [index for index in likely if _comes_in_runs(table, index)])
        # A staircase with no other values beside it is the signal.
        if more != found and value_columns(table, more + find_axes(table, more)):
            return more
    return found


def _leading(table: Table) -> list[int]:
    """Return the first column. Under a name of its own it counts only if no times tell better."""
    labels = table.labels
    # Behind the row names that pandas and R write, the second column is the table's first.
    first = int(len(labels) > 2 and not labels[0] and bool(labels[1]))
    has_times = any(is_time_name(each.name) or each.kind is Kind.STAMPS for each in table.columns)
    is_open = is_placeholder(labels[first]) or not has_times
    return [first] * (is_open and len(labels) > 1 and table.columns[first].kind is Kind.NUMBERS)


def _holds_labels(table: Table, index: int) -> bool:
    kind = table.columns[index].kind
    if kind is not Kind.NUMBERS:
        return kind is Kind.TEXT
    numbers = table.numbers_or_nan(index, _PROBE)
    return _are_whole(numbers) or 2 * np.unique(numbers).size <= numbers.size


def _are_whole(numbers: np.ndarray) -> bool:
    return not (numbers[np.isfinite(numbers)] % 1).any()


def _comes_in_runs(table: Table, index: int) -> bool:
    """Tell labels that are each held for a while, and never come back."""
    column = table.columns[index]
    name, is_named = column.name, is_trace_name(column.name)
    is_axis = name in ("t", "T") or is_time_name(name) or is_counter_name(name) or seconds_per(name)
    if is_axis or column.unit or column.kind not in (Kind.NUMBERS, Kind.TEXT):
        return False
    if column.kind is Kind.TEXT:
        cells = _codes(column.cells[_PROBE])
    else:  # The last row shows a first trace that is longer than the probe.
        cells = np.concatenate([table.numbers_or_nan(index, r) for r in (_PROBE, slice(-1, None))])
    if not _are_whole(cells):
        return False
    starts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])
    labels = cells[starts]
    is_unique = np.unique(labels).size == labels.size if is_named else (np.diff(labels) > 0).all()
    # Under some other name, a single step up is more likely a state or a stimulus.
    fewest = 1 if is_named else 2 if is_placeholder(column.label) else 3
    runs = np.diff(starts, append=cells.size)
    return bool(is_unique and labels.size >= fewest and np.median(runs) >= _SHORTEST_RUN)


def _codes(cells: np.ndarray) -> np.ndarray:
    """Number the distinct cells in the order in which they first come."""
    seen: dict[str, int] = {}
    return np.array([seen.setdefault(str(cell).strip(), len(seen)) for cell in cells])


def rows_of_traces(table: Table, numbering: list[int]) -> list[np.ndarray]:
    """Return the rows of each trace; none, if the numbers only count the rows."""
    keys = []
    for index in reversed(numbering):
        cells = table.columns[index].cells[:]
        if table.columns[index].kind is Kind.TEXT and not any(map(is_missing, cells)):
            keys.append(_codes(cells))
        else:
            keys.append(table.numbers(index, advice="give every row its sweep"))
    order = np.lexsort(keys)
    is_new = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    return [] if is_new.all() else np.split(order, np.flatnonzero(is_new) + 1)
