"""List the ways to read a column of dates. Every cell has a say, not only the first."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from jusd.io.tables.cells import STAMP, Kind, is_missing
from jusd.io.tables.table import Table
from jusd.io.tables.times.clocks import DAY, HOUR, elapsed, seconds_of_day

if TYPE_CHECKING:
    import pandas as pd

# The orders of a date's fields, once a space stands between them.
_ORDERS = (
    *("%Y %m %d", "%Y%m%d", "%m %d %Y", "%d %m %Y", "%m %d %y", "%d %m %y", "%y %m %d"),
    *("%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y", "%Y %b %d"),
    *("%Y %m", "%m %Y", "%b %Y", "%b %y", "%Y %b"),
)
# Dates written as one number, by their count of digits.
_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_COMPACT_YEARS = (1700, 2200)
# One zone for each common rule of when the clocks change.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "Australia/Sydney", "Pacific/Auckland"),
)


@dataclass(frozen=True)
class Reading:
    times: np.ndarray
    unit: str | None = "s"  # or "d" or "months"; None for plain numbers
    doubt: str = ""  # what was assumed, to warn of


def stamp_readings(table: Table, index: int, time_unit: str | None) -> list[Reading]:
    import pandas as pd

    cells = table.columns[index].cells[:]
    if cells.dtype.kind in "mM":
        _refuse_unread(table, index, [np.isnat(cells)])
        if cells.dtype.kind == "m":
            return [Reading((cells - cells[0]) / np.timedelta64(1, "s"))]
        return [_reading(pd.Series(cells))]
    text = _stamps(table, index)
    if text.iloc[0][4:5] == "-":  # The commonest spelling has a much faster parser.
        moments = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        if moments.notna().all() and moments.diff().nunique() == 1:
            return [_reading(moments.dt.tz_localize(None))]
    parts = text.str.extract(f"^(?:{STAMP.pattern})$", flags=STAMP.flags).astype(object)
    has_date = parts["date"].notna().to_numpy()
    if has_date.mean() < 0.5:
        _refuse_unread(table, index, [has_date | parts[["clock", "days"]].isna().all(axis=1)])
        seconds, doubt = elapsed(parts, table.columns[index].label, time_unit)
        return [Reading(seconds, doubt=doubt)]
    attempts = list(_days(parts["date"]))
    _refuse_unread(table, index, [days.isna() for days in attempts])
    clock = pd.to_timedelta(np.round(seconds_of_day(parts) * 1e6), unit="us")
    return [_reading(days + clock, _offsets(parts)) for days in attempts if days.notna().all()]


def compact_reading(numbers: np.ndarray) -> Reading | None:
    """Read numbers such as 20240301 as dates, if all of them are."""
    n_digits = len(f"{numbers[0]:.0f}")
    years = numbers[[0, -1]] // 10.0 ** (n_digits - 4)
    is_plausible = _COMPACT_YEARS[0] <= years.min() and years.max() <= _COMPACT_YEARS[1]
    if n_digits not in _COMPACT or not is_plausible or (numbers % 1).any():
        return None
    import pandas as pd

    text = pd.Series(numbers.astype(np.int64)).astype(str)
    moments = pd.to_datetime(text, format=_COMPACT[n_digits], errors="coerce")
    is_exact = moments.notna().all() and (moments.dt.strftime(_COMPACT[n_digits]) == text).all()
    return _reading(moments) if is_exact else None


def _stamps(table: Table, index: int) -> "pd.Series":
    """Return the column's text, joined with its other half where date and time are apart."""
    import pandas as pd

    def text_of(position: int) -> "pd.Series":
        cells = table.columns[position].cells[:]
        return pd.Series(
            [cell.strip() if isinstance(cell, str) else "" for cell in cells], dtype=object
        )

    for left in (index - 1, index):
        pair = table.columns[max(left, 0) : left + 2]
        if [column.kind for column in pair] == [Kind.STAMPS] * 2:
            first, second = (STAMP.fullmatch(str(column.cell(0)).strip()) for column in pair)
            if first and second and not first["clock"] and not second["date"]:
                return text_of(left) + " " + text_of(left + 1)
    return text_of(index)


def _days(dates: "pd.Series") -> Iterator["pd.Series"]:
    """Yield the dates as read in each order of their fields, with NaT where that fails."""
    import pandas as pd

    codes, distinct = pd.factorize(dates.fillna(""))
    spaced = pd.Series(distinct, dtype=object).str.replace(
        r"([A-Za-z]{3})[A-Za-z]*", r" \1 ", regex=True
    )
    spaced = spaced.str.replace(r"\W+", " ", regex=True).str.strip()
    for order in _ORDERS:
        days = pd.to_datetime(spaced, format=order, errors="coerce")
        yield days.iloc[codes].reset_index(drop=True)


def _offsets(parts: "pd.DataFrame") -> np.ndarray | None:
    """Return each cell's offset from UTC in seconds, if any has one."""
    if parts["offset"].isna().all():
        return None
    digits = parts["offset"].fillna("+00").str.replace(":", "").str.ljust(5, "0").astype(int)
    hours, minutes = np.divmod(np.abs(digits.to_numpy()), 100)
    return np.sign(digits.to_numpy()) * (HOUR * hours + 60 * minutes)


def _refuse_unread(table: Table, index: int, attempts: list) -> None:
    """Each attempt marks the rows that it could not read. The one that got furthest is told."""
    failures = [np.asarray(attempt) for attempt in attempts]
    if all(failed.any() for failed in failures):
        row = int(min(failures, key=lambda failed: (failed.sum(), -failed.argmax())).argmax())
        cell = table.columns[index].cell(row)
        is_empty = not isinstance(cell, str) and is_missing(cell)
        problem = "is empty" if is_empty else f"holds {str(cell)[:40]!r}"
        raise ValueError(
            f"{table.place(row)} of {table.title(index)} {problem}, where a date or time like the "
            "others should be; correct the file, or pass time='none' to ignore the times"
        )


def _reading(moments: "pd.Series", offsets: np.ndarray | None = None) -> Reading:
    """``moments`` are as the clock on the wall shows them."""
    seconds = _seconds(moments)
    steps = np.diff(seconds)
    if steps.min() >= 27 * DAY:
        # Rounding gives back the local date, where midnight was written in UTC.
        for days in (moments, moments.dt.round("D")):
            if days.dt.day.nunique() == 1 or days.dt.is_month_end.all():
                return Reading((12 * days.dt.year + days.dt.month).to_numpy(np.float64), "months")
    if offsets is not None:
        seconds = seconds - offsets
        steps = np.diff(seconds)
    # The day on which the clocks change has 23 or 25 hours, and is still one day.
    excess = np.abs(steps - DAY * np.round(steps / DAY))
    if steps.min() >= DAY - HOUR and np.isin(excess, (0, HOUR)).all() and not np.median(excess):
        return Reading(DAY * np.round((seconds - seconds[0]) / DAY))
    is_shift = np.abs(np.abs(steps - np.median(steps)) - HOUR) < 1
    if offsets is None and is_shift.any():
        return Reading(min(_in_zones(moments, seconds), key=lambda times: np.diff(times).std()))
    return Reading(seconds)


def _in_zones(moments: "pd.Series", seconds: np.ndarray) -> Iterator[np.ndarray]:
    """Local times skip or repeat an hour when the clocks change, and at no other time."""
    yield seconds
    # An hour that comes twice is summer time until the clock first fails to advance in it.
    is_behind = seconds <= np.maximum.accumulate(np.concatenate(([-np.inf], seconds[:-1])))
    for zone in _ZONES:
        try:
            local = moments.dt.tz_localize(zone, ambiguous=~is_behind, nonexistent="NaT")
        except KeyError:  # This machine has no table of time zones.
            return
        if local.notna().all():
            yield _seconds(local)


def _seconds(moments: "pd.Series") -> np.ndarray:
    return ((moments - moments.iloc[0]) / np.timedelta64(1, "s")).to_numpy(np.float64)
