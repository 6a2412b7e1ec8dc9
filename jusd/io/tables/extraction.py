"""From a table to its recordings: the sweep, the signal, its times, and then the window."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from jusd.io.choosing import choose_sweep
from jusd.io.labels import is_sweep_name
from jusd.io.recording import Found, Recording, unread
from jusd.io.request import Request
from jusd.io.tables.cells import Kind, is_missing
from jusd.io.tables.columns import (
    best_axes,
    choose_signals,
    choose_time,
    find_axes,
    named_time,
    value_columns,
)
from jusd.io.tables.samples import Samples
from jusd.io.tables.stacks import find_numbering, rows_of_traces
from jusd.io.tables.table import Column, Table
from jusd.io.tables.times.rate import Timing, find_timing, tidy_rate
from jusd.io.tables.times.spacing import sweep_starts

# Rows searched at a time for the end of a short column.
_TAIL = 65_536

#: Given a table and its columns that are no signal, yields the signals to read.
Chooser = Callable[[Table, list[int], Request], Iterator[tuple[int, Request]]]


def extract(table: Table, request: Request, choose: Chooser = choose_signals) -> Iterator[Found]:
    named = named_time(table, request)
    numbering = find_numbering(table, named, request)
    axes = find_axes(table, numbering) + ([] if named is None else [named])
    ranks = best_axes(table, axes)

    def time_of(signal: int) -> int | None:
        return named if request.time is not None else choose_time(ranks, signal)

    values = value_columns(table, axes + numbering)
    # With no values there is nothing to split, and that is the fault to tell.
    marks = numbering if values or getattr(request, table.option) is not None else []
    for sweep, of_sweep in _sweeps(table, marks, time_of(len(table.columns)), request):
        is_full = functools.cache(functools.partial(_has_last_value, sweep, values))
        for signal, of_signal in choose(sweep, axes + numbering, of_sweep):
            if time_of(signal) == signal:
                raise ValueError(
                    f"{table.option}= and time= both name {table.title(signal)}; choose two"
                )
            is_short = not _has_last_value(sweep, [signal]) and not table.is_cut_short and is_full()
            trace = _without_padding(sweep, signal) if is_short else sweep
            yield Found(recording_of(trace, signal, time_of(signal), of_signal), of_signal.choice)


def recording_of(table: Table, signal: int, time: int | None, request: Request) -> Recording:
    """Read the wanted window of one column."""
    column = table.columns[signal]
    if time is None and request.time_unit and request.time is None:
        raise ValueError(
            "time_unit= needs a time column; name it with time=, or pass rate= instead"
        )
    timing = Timing(table.rate)
    if time is not None and request.omits:  # Filling the gaps in time moves the window.
        request.allow_loading_whole()
        timing = find_timing(table, time, request)
    if request.only_counts:
        return unread(request.window(table.n_rows))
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
    table: Table, numbering: list[int], time: int | None, request: Request
) -> Iterator[tuple[Table, Request]]:
    """Split the rows where columns number the sweeps, or else where the time starts again."""
    if numbering:
        request.allow_loading_whole()
    if numbering and (traces := rows_of_traces(table, numbering)):
        clue = f", by {' and '.join(map(table.title, numbering))}"
        if not any(is_sweep_name(table.columns[index].name) for index in numbering):
            clue += " (pass time='none' if that does not number them)"
        table = table.loaded() if request.every else table
        for sweep, chosen in choose_sweep(request, len(traces), clue):
            yield table.take(traces[sweep]), chosen
        return
    is_asked = request.sweep is not None or request.every
    if is_asked and time is not None and table.columns[time].kind is Kind.NUMBERS:
        request.allow_loading_whole()
        edges = [*sweep_starts(table.numbers_or_nan(time)), table.n_rows]
        if len(edges) > 2:
            table = table.loaded() if request.every else table
            for sweep, chosen in choose_sweep(request, len(edges) - 1):
                yield replace(table.take(slice(*edges[sweep : sweep + 2])), first=0), chosen
            return
    if request.sweep:
        raise ValueError(
            f"sweep={request.sweep} is not in the file, which marks no sweeps; "
            f"if each {table.option} is one, choose it with {table.option}="
        )
    yield table, request


def _has_last_value(table: Table, columns: list[int]) -> bool:
    return not all(is_missing(table.columns[index].cell(table.n_rows - 1)) for index in columns)


def _without_padding(table: Table, signal: int) -> Table:
    """Beside a longer column of values, the empty cells that close a column are not part of it."""
    column, end = table.columns[signal], table.n_rows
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
    steps = table.line_steps()
    if is_double_spaced(steps) or (steps == 1).all():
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


def is_double_spaced(line_steps: np.ndarray) -> bool:
    return line_steps.size > 2 and bool((line_steps == 2).all())
