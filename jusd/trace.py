"""A checked series with its labels, and its standardised form."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from jusd import checks


@dataclass(frozen=True, eq=False)
class Labels:
    """What places a series in time and names its values. All of it is optional."""

    rate: float | None = None
    #: A pandas index; None if it only counts the samples, or if ``rate`` is given.
    index: Any = None
    name: str | None = None
    unit: str | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    """The fit's own copy of the data."""

    values: np.ndarray
    labels: Labels
    #: The range of the values.
    spread: float

    @classmethod
    def from_input(cls, y: Any, rate: float | None) -> "Trace":
        index = name = unit = None
        pandas = sys.modules.get("pandas")
        if pandas is not None and isinstance(y, pandas.Series | pandas.DataFrame):
            name = y.name if y.ndim == 1 else next(iter(y.columns), None)
            if rate is None and not y.index.equals(pandas.RangeIndex(len(y))):
                index = y.index
        elif all(hasattr(y, field) for field in ("values", "rate", "unit", "name")):
            y, rate, name, unit = y.values, rate or y.rate, y.name, y.unit  # A Recording.
        values = checks.as_series(y).copy()
        values.setflags(write=False)
        spread = float(values.max()) - float(values.min())
        if spread and not 1e-150 < spread < 1e150:
            raise ValueError(
                f"y spans {spread:g}, whose square is beyond floating point; rescale it, for "
                "example to another unit"
            )
        return cls(values, Labels(rate, index, None if name is None else str(name), unit), spread)

    def standardised(self, scale: float) -> tuple[np.ndarray, float]:
        """``(values − centre) / scale``, whose partial sums keep their digits; and the centre."""
        # Taking off a data value first is exact for whole numbers, however large their offset.
        shifted = self.values - self.values[0]
        mean = shifted.mean()
        shifted -= mean
        shifted /= scale
        return shifted, self.values[0] + mean
