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
        return cls(values, Labels(rate, index, None if name is None else str(name), unit))
