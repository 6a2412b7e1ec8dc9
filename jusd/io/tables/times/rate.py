"""Turn a time column into a sampling rate, and refuse times that are not evenly spaced."""

import math
from dataclasses import dataclass

import numpy as np

from jusd.io.labels import is_counter_name, is_placeholder, is_time_name, seconds_per
from jusd.io.request import Request
from jusd.io.tables.cells import Kind
from jusd.io.tables.table import Column, Table
from jusd.io.tables.times.dates import Reading, compact_reading, stamp_readings
from jusd.io.tables.times.spacing import Spacing, find_slots, measure_spacing, sweep_starts

_IGNORE_TIMES = "pass time='none' to take the rows as evenly spaced"
# A finer step can only be in seconds: in milliseconds it would mean sampling above 1 MHz.
_FINEST_STEP_IN_MS = 0.000999
# Excel and MATLAB count days; these are their numbers for about 1955 to 2090.
_SERIAL_DAYS = ((20_000, 70_000), (714_000, 764_000))
# All the times give a better rate than a window's, but above this they cost too much memory.
_MOST_TIMES_BESIDE_WINDOW = 1_000_000
# A stated rate may be rounded by this share and still agree with the times.
_RATE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Timing:
    rate: float | None
    slots: np.ndarray | None = None  # each row's place among the samples, where gaps are filled
    lost: int = 0  # samples that the file lacks before the window


def tidy_rate(rate: float) -> float:
    """Drop the last bits, which division leaves: 99999.99999999999 is 100000."""
    return float(f"{rate:.12g}")


def find_timing(table: Table, index: int, request: Request) -> Timing:
    """Only the window's times need be even, so that a window can leave a gap out."""
    if table.n_rows < 2:
        return Timing(table.rate)
    if not request.has_window or request.omits or table.n_rows <= _MOST_TIMES_BESIDE_WINDOW:
        try:
            reading, spacing, slots = _even_reading(table, index, request, request.omits)
        except ValueError:
            if not request.has_window:
                raise
        else:
            return Timing(_rate(table, index, reading, spacing, request), slots)
    window = request.window(table.n_rows)
    part = table.take(window)
    if part.n_rows < 2:
        return Timing(table.rate)
    reading, spacing, _ = _even_reading(part, index, request, may_fill=False)
    lost = _lost_before(table, index, window, spacing, request)
    return Timing(_rate(part, index, reading, spacing, request), lost=lost)


def _readings(table: Table, index: int, request: Request) -> list[Reading]:
    column = table.columns[index]
    if column.kind is Kind.STAMPS:
        return stamp_readings(table, index, request.time_unit)
    numbers = table.numbers(index, advice=_IGNORE_TIMES)
    dates = None if request.time_unit or seconds_per(column.unit) else compact_reading(numbers)
    if dates and (_is_named_date(column) or np.ptp(np.diff(numbers)) > 0):
        return [dates]
    is_serial = _is_named_date(column) and _may_be_days(numbers) and not column.unit
    return [Reading(numbers, "d" if is_serial and not request.time_unit else None)]


def _is_named_date(column: Column) -> bool:
    return (column.name or "").lower() in ("date", "datum", "datetime")


def _may_be_days(times: np.ndarray) -> bool:
    return any(low < times[0] < high for low, high in _SERIAL_DAYS)


def _even_reading(
    table: Table, index: int, request: Request, may_fill: bool
) -> tuple[Reading, Spacing, np.ndarray | None]:
    """Of the ways to read dates such as 01/02/2024, keep the one that is evenly spaced."""
    readings = _readings(table, index, request)
    measured = [(reading, measure_spacing(reading.times)) for reading in readings]
    even = [pair for pair in measured if pair[1].fault is None]
    # In 01/03/24, 02/03/24 the field that counts up is hardly the year.
    even = [pair for pair in even if pair[0].unit != "months" or pair[1].step < 11.5] or even
    rates = {tidy_rate(spacing.step) if reading.unit == "s" else None for reading, spacing in even}
    if len(rates) > 1 and not request.rate:
        raise ValueError(
            f"{table.place(1)} holds {table.columns[index].cell(1)!r}, and the dates are evenly "
            "spaced whether the day or the month comes first; pass rate= or time='none', "
            "or write them as year-month-day"
        )
    if even:
        return *even[0], None
    reading, spacing = max(measured, key=lambda pair: (pair[1].row, -np.ptp(pair[0].times)))
    filled = find_slots(reading.times)
    if filled and may_fill:
        return reading, *filled
    remedy = table.around(spacing.row, spacing.row)
    if filled and not request.omits:
        remedy = f"pass nan_policy='omit' to keep the lost samples as a gap, or {remedy}"
    elif reading.unit is None and (count := len(sweep_starts(reading.times))) > 1:
        remedy = f"choose one of the {count} with sweep=, or take all with jusd.read_all"
    before, after = table.columns[index].cells[spacing.row - 1 : spacing.row + 1]
    raise ValueError(
        f"{spacing.fault} at {table.place(spacing.row)}, where {table.title(index)} goes from "
        f"{before} to {after}; {remedy}; only if the times are wrong, {_IGNORE_TIMES}"
    )


def _lost_before(
    table: Table, index: int, window: slice, spacing: Spacing, request: Request
) -> int:
    """Count the samples in gaps before the window, so that its times stay true."""
    if window.start == 0:
        return 0
    try:
        readings = _readings(table.take(np.array([0, window.start])), index, request)
    except ValueError:
        return 0
    steps = [np.diff(reading.times)[0] / spacing.step for reading in readings]
    lost = min((count - window.start for count in steps), key=abs)
    error = 4 * spacing.slack / spacing.step * (1 + window.start / (window.stop - window.start))
    return round(lost) if lost > error else 0


def _rate(
    table: Table, index: int, reading: Reading, spacing: Spacing, request: Request
) -> float | None:
    if spacing.is_coarse:
        request.warnings.append(
            f"the times in {table.title(index)} have too few digits to show whether single "
            f"samples are missing; export more digits, or give rate= and {_IGNORE_TIMES}"
        )
    if request.rate or reading.unit == "months":  # Months differ in length.
        return request.rate
    if reading.doubt:
        request.warnings.append(reading.doubt)
    column, step = table.columns[index], spacing.step
    seconds = seconds_per(reading.unit or request.time_unit or column.unit)
    if seconds is None and _is_running_number(table, index, step, request):
        return table.rate
    if table.rate and not request.time_unit:
        return _stated_rate(table, index, step, seconds)
    if seconds is None and column.unit:
        raise ValueError(
            f"{table.title(index)} has the unit {column.unit!r}, which is not a known unit of "
            "time; pass time_unit= or rate="
        )
    may_be_days = _may_be_days(reading.times)
    if seconds is None and (step > _FINEST_STEP_IN_MS or may_be_days):
        option = "time_unit='d' if they are a spreadsheet's dates," if may_be_days else "time_unit="
        request.warnings.append(
            f"the times in {table.title(index)} have no unit and were taken as seconds, which "
            f"gives {1 / step:g} Hz; pass {option} or rate= to settle it"
        )
    return tidy_rate(1 / (step * (seconds or 1.0)))


def _stated_rate(table: Table, index: int, step: float, seconds: float | None) -> float | None:
    """Return the file's own rate, if the times agree with it in any unit that they may have."""
    units = [seconds] if seconds else [1.0, 1e-3, 1e-6, 1e-9, 60.0, 3600.0, 86400.0]
    stated = table.rate or 0.0
    counts_samples = seconds is None and math.isclose(step, 1)
    if counts_samples or any(abs(stated * step * unit - 1) < _RATE_TOLERANCE for unit in units):
        return stated
    raise ValueError(
        f"the times in {table.columns[index].label or table.title(index)!r} give "
        f"{1 / (step * units[0]):g} Hz, but the file's sampling rate (such as fs) says "
        f"{stated:g} Hz; pass the right one as rate="
    )


def _is_running_number(table: Table, index: int, step: float, request: Request) -> bool:
    column = table.columns[index]
    if is_counter_name(column.name) or is_counter_name(column.unit):
        return True
    if request.time is not None or is_time_name(column.name):
        return False
    return abs(step - 1) < 1e-9 or not (column.name in ("t", "T") or is_placeholder(column.name))
