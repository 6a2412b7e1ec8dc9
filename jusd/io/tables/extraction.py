"""From a table to its recordings: the sweep, the signal, its times, and then the window."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jusd.io.choosing import choose_sweep
from jusd.io.labels import is_sweep_name
from jusd.io.recording import Found, Recording
from jusd.io.request import Request
from jusd.io.tables.cells import Kind, is_missing
from jusd.io.tables.columns import (
    choose_signals,
    choose_time,
    find_axes,
    named_time,
    value_columns,
)
from jusd.io.tables.samples import Samples
from jusd.io.tables.table import Column, Table
from jusd.io.tables.times.rate import Timing, find_timing, tidy_rate
from jusd.io.tables.times.spacing import sweep_starts

# Rows searched at a time for the end of a short column.
_TAIL = 65_536


def extract(table: Table, request: Request) -> Iterator[Found]:
    named = named_time(table, request)
    axes = find_axes(table) + ([] if named is None else [named])
    for sweep, of_sweep in _sweeps(table, axes, named, request):
        for signal, of_signal in choose_signals(sweep, axes, of_sweep):
            time = named if request.time is not None else choose_time(sweep, axes, signal)
            if time == signal:
                raise ValueError(
                    f"{table.option}= and time= both name {table.title(signal)}; choose two"
                )
            trace = _without_padding(sweep, axes, signal)
            yield Found(recording_of(trace, signal, time, of_signal), of_signal.choice)


def recording_of(table: Table, signal: int, time: int | None, request: Request) -> Recording:
    """Read the wanted window of one column."""
    column = table.columns[signal]
    if time is None and request.time_unit and request.time is None:
        raise ValueError(
            "time_unit= needs a time column; name it with time=, or pass rate= instead"
        )
    timing = Timing(table.rate)
    if time is not None and request.omits:  # Filling the gaps in time moves the window.
        timing = find_timing(table, time, request)
    if timing.slots is not None:
        whole = np.full(timing.slots[-1] + 1, np.nan)
        whole[timing.slots] = table.numbers(signal, omits=True)
        window = request.window(whole.size)
        values = whole[window]
    else:
        window = request.window(table.n_rows)
        part = table.take(window) if request.has_window else table
        values = part.numbers(signal, request.omits)
        if time is None:
            _check_skipped_lines(part, request)
        elif not request.omits:
            timing = find_timing(table, time, request)
    if values.base is not None and request.has_window:
        values = values.copy()  # A view would keep the whole table alive.
    return Recording(values, timing.rate, column.unit, column.name, window.start + timing.lost)


def recording_of_channel(
    samples: Samples, name: str, unit: str, rate: float, request: Request
) -> Recording:
    """Read the wanted window of a channel that an instrument's header describes."""
    if not (0 < rate < np.inf and 0 < abs(samples.gain) < np.inf):
        raise ValueError("the header gives no valid sampling rate or gain; export the file again")
    column = Column(name, name or None, unit or None, samples)
    return recording_of(Table([column], option="channel", rate=tidy_rate(rate)), 0, None, request)


def _sweeps(
    table: Table, axes: list[int], named: int | None, request: Request
) -> Iterator[tuple[Table, Request]]:
    """Split the rows where a column numbers the sweeps, or else where the time starts again."""
    for index, column in enumerate(table.columns):
        if is_sweep_name(column.name) and column.kind is Kind.NUMBERS and len(table.columns) > 1:
            numbers = table.numbers(index, advice="give every row its sweep")
            distinct = np.unique(numbers)
            if distinct.size < numbers.size:
                for sweep, chosen in choose_sweep(request, distinct.size):
                    yield table.take(np.flatnonzero(numbers == distinct[sweep])), chosen
                return
    time = named if request.time is not None else choose_time(table, axes, len(table.columns))
    is_asked = request.sweep is not None or request.every
    if is_asked and time is not None and table.columns[time].kind is Kind.NUMBERS:
        edges = [*sweep_starts(table.numbers_or_nan(time)), table.n_rows]
        if len(edges) > 2:
            for sweep, chosen in choose_sweep(request, len(edges) - 1):
                yield replace(table.take(slice(*edges[sweep : sweep + 2])), first=0), chosen
            return
    if request.sweep:
        raise ValueError(
            f"sweep={request.sweep} is not in the file, which marks no sweeps; "
            f"if each {table.option} is one, choose it with {table.option}="
        )
    yield table, request


def _without_padding(table: Table, axes: list[int], signal: int) -> Table:
    """Beside a longer column of values, the empty cells that close a column are not part of it."""
    column, end = table.columns[signal], table.n_rows
    if table.is_cut_short or not is_missing(column.cell(end - 1)):
        return table
    others = value_columns(table, axes)
    if all(is_missing(table.columns[other].cell(end - 1)) for other in others):
        return table
    for stop in range(end, 0, -_TAIL):
        cells = column.cells[max(0, stop - _TAIL) : stop]
        for back, cell in enumerate(cells[::-1]):
            if not is_missing(cell):
                return table.take(slice(0, stop - back))
    return table


def _check_skipped_lines(table: Table, request: Request) -> None:
    """With no times to prove otherwise, a line without data may stand for missing samples."""
    if table.lines is None or request.time is not None or request.omits:
        return
    steps = np.diff(table.lines)
    if is_double_spaced(table.lines) or (steps == 1).all():
        return
    problem = (
        f"line {table.lines[(steps > 1).argmax()] + 1} has no value, and no time column shows "
        "whether a sample is missing there; if so, pass nan_policy='omit' to keep it as a gap, "
        "and if not, pass time='none' to skip such lines"
    )
    # In a single column this is exactly how a spreadsheet saves an empty cell.
    if len(table.columns) == 1:
        raise ValueError(problem)
    request.warnings.append(problem + " without this warning")


def is_double_spaced(lines: np.ndarray) -> bool:
    return lines.size > 3 and bool((np.diff(lines) == 2).all())
