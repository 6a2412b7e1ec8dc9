"""Convert times of day and durations, such as 23:59:59.5 or 03:19, to seconds."""

import re
from typing import TYPE_CHECKING

import numpy as np

from jusd.io.labels import seconds_per

if TYPE_CHECKING:
    import pandas as pd

HOUR = 3600.0
DAY = 86400.0


def seconds_of_day(parts: "pd.DataFrame", pairs_are_minutes: bool = False) -> np.ndarray:
    """``parts`` holds the groups of ``cells.STAMP``. A missing clock is midnight."""
    codes, distinct = parts["clock"].fillna("0:00:00").factorize()
    fields = np.array([_fields(clock) for clock in distinct])[codes]
    if pairs_are_minutes:
        fields = np.where(np.isnan(fields[:, 2:]), np.roll(fields, 1, axis=1), fields)
    hours, minutes, seconds = np.nan_to_num(fields).T
    half, fraction, days = (parts[name].dropna() for name in ("half", "fraction", "days"))
    hours[half.index] = hours[half.index] % 12 + 12 * (half.str.upper() == "PM").to_numpy()
    hours[days.index] += 24 * days.to_numpy(np.float64)
    seconds[fraction.index] += ("0." + fraction).to_numpy(np.float64)
    return HOUR * hours + 60 * minutes + seconds


def _fields(clock: str) -> list[float]:
    fields = clock.split(":") if ":" in clock else [clock[:2], clock[2:4], clock[4:]]
    return [*map(float, fields), np.nan][:3]


def elapsed(parts: "pd.DataFrame", label: str, time_unit: str | None) -> tuple[np.ndarray, str]:
    """Return the seconds in a column of bare clocks, and what had to be assumed, if anything."""
    are_minutes, doubt = _pairs_are_minutes(parts, label, time_unit)
    seconds = seconds_of_day(parts, are_minutes)
    # A clock starts again at midnight, or on the hour if it shows no hours.
    period = HOUR if are_minutes and seconds.max() < HOUR else DAY
    turns = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -period / 2)
    return seconds + period * turns, doubt


def _pairs_are_minutes(parts: "pd.DataFrame", label: str, unit: str | None) -> tuple[bool, str]:
    """Tell whether 03:19 is minutes and seconds, or hours and minutes, from the whole column."""
    colons = parts["clock"].fillna("::").str.count(":")
    pairs = parts[colons == 1]
    if pairs.empty or pairs["half"].notna().any():
        return False, ""
    if pairs["fraction"].notna().any():
        return True, ""
    if unit:
        return seconds_per(unit) == 1, ""
    if re.search(r"\b(h+|hrs?|hours?) ?: ?m|[(\[]h[)\]]", label, re.IGNORECASE):
        return False, ""
    if re.search(r"\b(m+|min\w*) ?: ?s|[(\[](s|min)[)\]]", label, re.IGNORECASE):
        return True, ""
    leading = pairs["clock"].str.partition(":")[0].astype(int).to_numpy()
    if (colons > 1).any():  # Either 59:59 runs on to 1:00:00, or zero seconds are left out.
        return bool(colons.is_monotonic_increasing and leading[-1] == 59), ""
    before_turns = leading[:-1][np.diff(leading) < 0]
    if before_turns.size:
        return bool(before_turns.max() > 24), ""
    are_minutes = bool(leading.max() > 24)
    return are_minutes, (
        f"times such as {pairs['clock'].iloc[-1]} were taken as "
        f"{'minutes and seconds' if are_minutes else 'hours and minutes'}; "
        "pass time_unit='s' if they end in seconds, or time_unit='min' if they end in minutes"
    )
