"""Decide which columns of a table are signals, and which is the time axis of each."""

import bisect
from collections.abc import Collection, Iterator

import numpy as np

from jusd.io.choosing import choose, find, listing
from jusd.io.labels import (
    is_counter_name,
    is_placeholder,
    is_time_name,
    seconds_per,
)
from jusd.io.request import NO_TIME, Request
from jusd.io.tables.cells import Kind
from jusd.io.tables.table import Table

# Enough rows to tell a time axis from a signal, without reading a long file whole.
_PROBE = slice(0, 100_000)
# So many unnamed columns might as well be the samples of one trace to a row ...
SHORTEST_TRACE = 16
# ... and the shape alone settles it only if the other side is this many times longer.
_CLEAR_RATIO = 10


def find_axes(table: Table, numbering: Collection[int] = ()) -> list[int]:
    """Return the columns that order the rows: times, dates or a running number.

    ``numbering`` are the columns that tell stacked traces apart, and so order nothing.
    """
    others = [index for index in range(len(table.columns)) if index not in numbering]
    axes = [
        index
        for index in others
        if _is_axis(table, index, index == others[0], must_be_even=index == others[0] > 0)
    ]
    # Behind the row names that pandas and R write, the second column is the table's first.
    labels = table.labels
    is_behind_names = len(labels) > 2 and not labels[0] and labels[1] and is_placeholder(labels[1])
    is_open = is_behind_names and 1 not in (*axes, *numbering)
    if is_open and _is_axis(table, 1, is_first=True, must_be_even=True):
        axes.append(1)
    return axes


def _is_axis(table: Table, index: int, is_first: bool, must_be_even: bool = False) -> bool:
    column = table.columns[index]
    if column.kind is Kind.STAMPS or is_time_name(column.name):
        return True
    if column.kind is not Kind.NUMBERS or len(table.columns) == 1:
        return False
    if column.unit and seconds_per(column.unit) is None:
        return False
    if column.name == "t":
        return True
    is_hinted = column.name in ("T", column.unit) if column.label else is_first
    is_hinted = (is_hinted or is_counter_name(column.name)) and not must_be_even
    if not is_hinted and not is_first:
        return False
    values = table.numbers_or_nan(index, _PROBE)
    # Under an unknown name a rising column may be data, unless it also rises evenly.
    return rises(values, evenly=not is_hinted)


def rises(values: np.ndarray, evenly: bool) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    # Time falls only where a sweep restarts; a signal falls about as often as it rises.
    if 4 * np.count_nonzero(steps < 0) >= np.count_nonzero(steps > 0):
        return False
    typical = np.median(steps)
    return not evenly or bool(np.mean(np.abs(steps - typical) < 0.6 * typical) >= 0.8)


def named_time(table: Table, request: Request) -> int | None:
    if request.time is None or str(request.time).lower() == NO_TIME:
        return None
    return find(request.time, table.labels, "time")


def best_axes(table: Table, axes: list[int]) -> list[list[int]]:
    """Return the axes in ranks, the best first: times go before running numbers."""
    ranks: dict[tuple[bool, bool], list[int]] = {}
    for index in sorted(axes):
        column = table.columns[index]
        is_counter = column.kind is Kind.NUMBERS and is_counter_name(column.name)
        is_time = column.kind is Kind.STAMPS or (bool(column.label) and not is_counter)
        ranks.setdefault((is_time, bool(column.label)), []).append(index)
    return [ranks[merit] for merit in sorted(ranks, reverse=True)]


def choose_time(ranks: list[list[int]], signal: int) -> int | None:
    """Within the best rank, prefer the nearest column on the signal's left."""
    for axes in ranks:
        at = bisect.bisect_left(axes, signal)
        if near := [index for index in axes[max(0, at - 1) : at + 2] if index != signal]:
            return near[0]
    return None


def value_columns(
    table: Table, others: Collection[int], kind: Kind | None = Kind.NUMBERS
) -> list[int]:
    others = set(others)
    return [
        index
        for index, column in enumerate(table.columns)
        if index not in others and kind in (None, column.kind)
    ]


def is_squarish(n_traces: int, n_samples: int) -> bool:
    """Tell a shape whose traces could run either way."""
    shorter, longer = sorted((n_traces, n_samples))
    return shorter >= SHORTEST_TRACE and longer < _CLEAR_RATIO * shorter


def choose_signals(
    table: Table, axes: list[int], request: Request
) -> Iterator[tuple[int, Request]]:
    """``axes`` are all the columns that are no signal."""
    option = table.option
    # With no numbers to be had, converting the next best column names the cell at fault.
    signals = value_columns(table, axes) or value_columns(table, axes, None)[:1]
    if not signals and getattr(request, option) is None:
        raise ValueError(
            f"there is no {option} of values beside the times ({listing(table.labels)}); "
            f"to read one of these as the signal, pass {option}="
        )
    other = "row" if option == "column" else "column"
    is_bare = not any(table.labels[index] for index in axes) and (option == "row" or not axes)
    is_bare = is_bare and all(is_placeholder(table.labels[index]) for index in signals)
    may_turn = is_bare and request.along is None and len(signals) >= SHORTEST_TRACE
    may_turn = may_turn and not table.is_settled
    if may_turn and request.every and is_squarish(len(signals), table.n_rows):
        request.warnings.append(
            f"nothing shows which way the traces run, and each of the {len(signals)} {option}s "
            f"was taken as one of {table.n_rows} samples; pass {option}='all' or {other}='all'"
        )
    otherwise = f" (or with {other}=, if each {other} is a trace)" * may_turn
    plural = f"{option}s of {table.n_rows} values"
    return choose(request, option, table.labels, signals, plural, otherwise)
