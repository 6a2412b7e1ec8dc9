"""A checked series with its labels."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from jusd.results.labels import Labels
from jusd.support import checks

#: An index is even if no step strays by this share of the mean step. Times are often rounded.
_STEP_TOLERANCE_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Trace:
    """The fit's own copy of the data."""

    values: np.ndarray
    labels: Labels
    #: Against its index.
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_input(
        cls, y: Any, rate: float | None, nan_policy: str = "raise", may_be_empty: bool = False
    ) -> "Trace":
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
        if not may_be_empty and np.isnan(values[0]) and np.isnan(values).all():
            raise ValueError("y has only missing values; there is nothing to fit")
        values.setflags(write=False)
        spread = float(np.fmax.reduce(values)) - float(np.fmin.reduce(values))
        if spread > 0 and not 1e-150 < spread < 1e150:
            raise ValueError(
                f"y spans {spread:g}, whose square is beyond floating point; rescale it, for "
                "example to another unit"
            )
        labels = Labels(rate, index, None if name is None else str(name), unit, start)
        return cls(values, labels, _spacing_warnings(labels))


def _spacing_warnings(labels: Labels) -> tuple[str, ...]:
    times = labels.index_times()
    if times is None or getattr(labels.index, "freq", None) is not None:
        return ()
    steps = np.diff(times)
    if (np.abs(steps - steps.mean()) < _STEP_TOLERANCE_SHARE * steps.mean()).all():
        return ()
    return (
        f"the index of y is not evenly spaced: its steps range from {np.nanmin(steps):.4g} to "
        f"{np.nanmax(steps):.4g}. The samples were taken as evenly spaced, so the noise's "
        'correlation and any rates may be wrong; reindex it evenly and pass nan_policy="omit", '
        "or pass rate= to ignore the index",
    )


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
