"""Decide which column of a table is the signal and which is its time axis."""

import numpy as np

from jusd.io.choosing import choose_sweep, find, listing
from jusd.io.labels import is_counter_name, is_sweep_name, is_time_name, seconds_per
from jusd.io.recording import Recording
from jusd.io.request import NO_TIME, Request
from jusd.io.table import Kind, Table
from jusd.io.timing import sampling_rate


def extract(table: Table, request: Request) -> Recording:
    table = _one_sweep(table, request)
    axes = [index for index in range(len(table.columns)) if _is_axis(table, index)]
    time = None
    if request.time is not None and str(request.time).lower() != NO_TIME:
        time = find(request.time, table.labels, "time")
        axes.append(time)
    signal = _choose_signal(table, axes, request)
    if request.time is None:
        time = _choose_time(table, axes, signal)
    elif time == signal:
        raise ValueError(f"column= and time= both name {table.title(signal)}; choose two columns")
    values = table.numbers(signal)
    if time is None:
        _check_without_time(table, request)
    rate = None if time is None else sampling_rate(table, time, request)
    return Recording(values, rate, table.columns[signal].unit, table.columns[signal].name)


def _one_sweep(table: Table, request: Request) -> Table:
    """Keep the rows of one sweep, where a column says which sweep each row belongs to."""
    for index, column in enumerate(table.columns):
        if is_sweep_name(column.name) and column.kind is Kind.NUMBERS and len(table.columns) > 1:
            sweeps = table.numbers(index)
            distinct = np.unique(sweeps)
            if distinct.size < sweeps.size:
                return table.take(sweeps == distinct[choose_sweep(request.sweep, distinct.size)])
    if request.sweep:
        raise ValueError(
            f"sweep={request.sweep} is not in the file, which marks no sweeps; "
            "if each column is one, choose it with column="
        )
    return table


def _is_axis(table: Table, index: int) -> bool:
    """Tell a column that orders the rows: times, dates or a running number."""
    column = table.columns[index]
    if column.kind is Kind.STAMPS or is_time_name(column.name):
        return True
    if column.kind is not Kind.NUMBERS or len(table.columns) == 1:
        return False
    if column.unit and seconds_per(column.unit) is None:
        return False
    if column.name == "t":
        return True
    is_hinted = column.name in ("T", column.unit) if column.label else index == 0
    is_hinted = is_hinted or is_counter_name(column.name)
    if not is_hinted and index > 0:
        return False
    values = table.numbers_or_nan(index)
    steps = np.diff(values[np.isfinite(values)])
    # Time falls only where a sweep restarts; a signal falls about as often as it rises.
    if 4 * np.count_nonzero(steps < 0) >= np.count_nonzero(steps > 0):
        return False
    # Under an unknown name a rising column may be data, unless it also rises evenly.
    typical = np.median(steps)
    return is_hinted or bool(np.mean(np.abs(steps - typical) < 0.6 * typical) >= 0.8)


def _choose_signal(table: Table, axes: list[int], request: Request) -> int:
    if request.column is not None:
        return find(request.column, table.labels, "column")
    others = [
        index
        for index, column in enumerate(table.columns)
        if index not in axes and not (is_sweep_name(column.name) and len(table.columns) > 1)
    ]
    numeric = [index for index in others if table.columns[index].kind is Kind.NUMBERS]
    if len(numeric) > 1:
        raise ValueError(
            f"there are {len(numeric)} columns of values ({listing(table.labels, numeric)}); "
            "choose one with column="
        )
    if not others:
        raise ValueError(
            f"there is no column of values beside the times ({listing(table.labels)}); "
            "to read one of these as the signal, pass column="
        )
    # With no numbers to be had, converting the next best column names the cell at fault.
    return (numeric or others)[0]


def _choose_time(table: Table, axes: list[int], signal: int) -> int | None:
    """Prefer times to running numbers, and then the nearest column on the signal's left."""

    def merit(index: int) -> tuple[bool, bool, int]:
        column = table.columns[index]
        is_counter = column.kind is Kind.NUMBERS and is_counter_name(column.name)
        return bool(column.label) and not is_counter, index < signal, -abs(signal - index)

    return max((index for index in axes if index != signal), key=merit, default=None)


def _check_without_time(table: Table, request: Request) -> None:
    """With no times to prove otherwise, a line without data may stand for missing samples."""
    if request.time_unit and request.time is None:
        raise ValueError(
            "time_unit= needs a time column; name it with time=, or pass rate= instead"
        )
    if table.lines is None or request.time is not None:
        return
    steps = np.diff(table.lines)
    is_double_spaced = steps.size > 2 and (steps == 2).all()
    if is_double_spaced or (steps == 1).all():
        return
    problem = (
        f"line {table.lines[(steps > 1).argmax()] + 1} has no value, and no time column shows "
        "whether samples are missing there; if none are, pass time='none' to skip such lines"
    )
    # In a single column this is exactly how a spreadsheet saves an empty cell.
    if len(table.columns) == 1:
        raise ValueError(problem)
    request.warnings.append(problem + " without this warning")
