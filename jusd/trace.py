"""A checked series with its labels."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from jusd.results.labels import Labels
from jusd.support import checks


@dataclass(frozen=True, eq=False)
class Trace:
    """The fit's own copy of the data."""

    values: np.ndarray
    labels: Labels

    @classmethod
    def from_input(cls, y: Any, rate: float | None, nan_policy: str = "raise") -> "Trace":
        """Under ``nan_policy="omit"`` the values are NaN where they are missing."""
        index = name = unit = None
        start = 0
        pandas = sys.modules.get("pandas")
        if pandas is not None and isinstance(y, pandas.Series | pandas.DataFrame):
            name = y.name if y.ndim == 1 else next(iter(y.columns), None)
            if rate is None and not y.index.equals(pandas.RangeIndex(len(y))):
                index = y.index
                _check_forward(index)
        elif all(hasattr(y, field) for field in ("values", "rate", "unit", "name")):  # A Recording.
            start = checks.as_count(getattr(y, "start", 0), "a recording's start", 0)
            y, rate, name, unit = y.values, rate or y.rate, y.name, y.unit
        values = checks.as_series(y, nan_policy=nan_policy).copy()
        values.setflags(write=False)
        spread = float(np.fmax.reduce(values)) - float(np.fmin.reduce(values))
        if spread and not 1e-150 < spread < 1e150:
            raise ValueError(
                f"y spans {spread:g}, whose square is beyond floating point; rescale it, for "
                "example to another unit"
            )
        return cls(values, Labels(rate, index, None if name is None else str(name), unit, start))


def _check_forward(index: Any) -> None:
    """Refuse times that fall. Other labels, such as names, have no order to keep."""
    if index.dtype.kind not in "iufmM" and not str(index.dtype).startswith("period"):
        return
    times = index.dropna()
    if times.is_monotonic_increasing:
        return
    first = int(np.argmax(times[1:] < times[:-1]))
    fault = "runs backwards" if times.is_monotonic_decreasing else "is out of order"
    raise ValueError(
        f"the index of y {fault}: {times[first]} is followed by {times[first + 1]}; pass "
        "y.sort_index(), or y.to_numpy() if the index is not time and the rows are in order"
    )
