"""Convert a column of dates or times of day to numbers."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from jusd.io.cells import is_clock
from jusd.io.table import Kind, Table

if TYPE_CHECKING:
    import pandas as pd

_DAY = 86400.0


def readings(table: Table, index: int) -> list[tuple[np.ndarray, str]]:
    """Return each way to read the column, as times and their unit: "s" or "months"."""
    import pandas as pd

    text = _stamps(table, index)
    if is_clock(text.iloc[0]) and not text.iloc[0].upper().endswith("M"):
        # Spreadsheets print short times as minutes and seconds, such as 01:30.5.
        if text.iloc[0].count(":") == 1:
            text = "00:" + text if "." in text.iloc[0] else text + ":00"
        attempts = [pd.to_timedelta(text, errors="coerce")]
    else:
        attempts = _parse_dates(text)
    complete = [attempt for attempt in attempts if attempt.notna().all()]
    if not complete:
        row = max(int(attempt.isna().to_numpy().argmax()) for attempt in attempts)
        cell = table.columns[index].cells[row]
        problem = f"holds {cell[:40]!r}" if isinstance(cell, str) else "is empty"
        raise ValueError(
            f"{table.place(row)} of {table.title(index)} {problem}, where a date or time like the "
            "others should be; correct the file, or pass time='none' to ignore the times"
        )
    return [_as_numbers(attempt, is_clock(text.iloc[0])) for attempt in complete]


def _stamps(table: Table, index: int) -> "pd.Series":
    """Return the column's text, joined with its other half where date and time are apart."""
    import pandas as pd

    def text_of(position: int) -> "pd.Series":
        return pd.Series(table.columns[position].cells).fillna("").astype(str).str.strip()

    text = text_of(index)
    for left in (index - 1, index):
        pair = table.columns[max(left, 0) : left + 2]
        if [column.kind for column in pair] == [Kind.STAMPS] * 2:
            date, clock = (str(column.cells[0]).strip() for column in pair)
            if ":" not in date and is_clock(clock):
                text = text_of(left) + " " + text_of(left + 1)
    if text.iloc[:100].str.contains(r":\d\d,\d").any():
        text = text.str.replace(r"(:\d\d),", r"\1.", regex=True)
    return text


def _parse_dates(text: "pd.Series") -> list["pd.Series"]:
    import pandas as pd

    with warnings.catch_warnings():
        # pandas warns about the order of day and month, and both orders are tried here.
        warnings.simplefilter("ignore", UserWarning)
        if text.iloc[0][:4].isdecimal():
            return [pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)]
        return [
            pd.to_datetime(text, dayfirst=day_first, errors="coerce", utc=True)
            for day_first in (False, True)
        ]


def _as_numbers(moments: "pd.Series", wraps_at_midnight: bool) -> tuple[np.ndarray, str]:
    seconds = (moments - moments.iloc[0]).dt.total_seconds().to_numpy(np.float64)
    if wraps_at_midnight:
        midnights = np.cumsum(np.diff(seconds, prepend=0.0) < -_DAY / 2)
        return seconds + _DAY * midnights, "s"
    steps = np.diff(seconds)
    if steps.min() >= 27 * _DAY and (
        moments.dt.day.nunique() == 1 or moments.dt.is_month_end.all()
    ):
        return (12 * moments.dt.year + moments.dt.month).to_numpy(np.float64), "months"
    return seconds, "s"
