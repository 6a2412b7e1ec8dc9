"""What a result knows of its series besides the values."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Labels:
    """What places a series in time and names its values. All of it is optional."""

    rate: float | None = None
    #: A pandas index; None if it only counts the samples, or if ``rate`` is given.
    index: Any = None
    name: str | None = None
    unit: str | None = None
    #: The number, in its recording, of a window's first sample. It shifts times, not indices.
    start: int = 0

    def index_times(self) -> np.ndarray | None:
        """The index as numbers, with dates in seconds from the first; None if it is no clock."""
        index = self.index
        if index is None or index.dtype.kind not in "iufmM" or index.dropna().nunique() < 2:
            return None
        if index.dtype.kind in "iuf":
            return index.to_numpy(dtype=float, na_value=np.nan)
        return (
            (index - index.min() if index.dtype.kind == "M" else index).total_seconds().to_numpy()
        )
