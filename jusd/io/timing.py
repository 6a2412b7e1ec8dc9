"""Turn a time column into a sampling rate."""

from jusd.io.dates import readings
from jusd.io.labels import is_counter_name, is_time_name, seconds_per
from jusd.io.request import Request
from jusd.io.spacing import Spacing, measure_spacing
from jusd.io.table import Kind, Table

_IGNORE_TIMES = "pass time='none' to take the rows as evenly spaced"
# A finer step can only be in seconds: in milliseconds it would mean sampling above 1 MHz.
_FINEST_STEP_IN_MS = 0.000999


def tidy_rate(rate: float) -> float:
    """Drop the last bits, which division leaves: 99999.99999999999 is 100000."""
    return float(f"{rate:.12g}")


def sampling_rate(table: Table, index: int, request: Request) -> float | None:
    """Return the rate in Hz if the column gives one. Uneven sampling is an error either way."""
    column = table.columns[index]
    if column.cells.size < 2:
        return None
    if column.kind is Kind.STAMPS:
        return _rate_from_stamps(table, index, request)
    times = table.numbers(index, advice=f", or {_IGNORE_TIMES}")
    step = _even_step(measure_spacing(times), table, index, request)
    if request.rate:
        return request.rate
    seconds = seconds_per(request.time_unit or column.unit)
    if seconds is None and _is_running_number(table, index, step, request):
        return None
    if seconds is None and column.unit:
        raise ValueError(
            f"{table.title(index)} has the unit {column.unit!r}, which is not a known unit of "
            "time; pass time_unit= or rate="
        )
    if seconds is None and step > _FINEST_STEP_IN_MS:
        request.warnings.append(
            f"the times in {table.title(index)} have no unit and were taken as seconds, which "
            f"gives {1 / step:g} Hz; pass time_unit= or rate= to settle it"
        )
    return tidy_rate(1 / (step * (seconds or 1.0)))


def _is_running_number(table: Table, index: int, step: float, request: Request) -> bool:
    column = table.columns[index]
    if is_counter_name(column.name) or is_counter_name(column.unit):
        return True
    if request.time is not None or is_time_name(column.name):
        return False
    return abs(step - 1) < 1e-9 or column.name not in (None, "t", "T")


def _rate_from_stamps(table: Table, index: int, request: Request) -> float | None:
    """Of the ways to read dates such as 01/02/2024, keep those that are evenly spaced."""
    spacings = [(measure_spacing(times), unit) for times, unit in readings(table, index)]
    even = [(spacing, unit) for spacing, unit in spacings if spacing.fault is None]
    # Months differ in length, so their rate is left open.
    rates = {tidy_rate(1 / spacing.step) if unit == "s" else None for spacing, unit in even}
    if len(rates) > 1 and not request.rate:
        raise ValueError(
            f"{table.place(1)} holds {table.columns[index].cells[1]!r}, and the dates are evenly "
            "spaced whether the day or the month comes first; pass rate= or time='none', "
            "or write them as year-month-day"
        )
    likeliest = even[0] if even else max(spacings, key=lambda each: each[0].row)
    _even_step(likeliest[0], table, index, request)
    return rates.pop()


def _even_step(spacing: Spacing, table: Table, index: int, request: Request) -> float:
    if spacing.fault:
        before, after = table.columns[index].cells[spacing.row - 1 : spacing.row + 1]
        raise ValueError(
            f"{spacing.fault} at {table.place(spacing.row)}, where {table.title(index)} goes from "
            f"{before} to {after}; split or resample the recording, or {_IGNORE_TIMES}"
        )
    if spacing.is_coarse:
        request.warnings.append(
            f"the times in {table.title(index)} have too few digits to show whether single "
            f"samples are missing; export more digits, or give rate= and {_IGNORE_TIMES}"
        )
    return spacing.step
