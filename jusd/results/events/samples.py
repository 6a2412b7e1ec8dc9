"""A recording whose samples are fetched a window at a time, from memory or from its file."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Samples:
    """Indices count from the first sample that was analysed."""

    n: int
    values: np.ndarray | None = None
    path: str | None = None
    #: For ``jusd.read``, without ``start`` and ``stop``.
    options: dict[str, Any] = field(default_factory=dict)
    #: Where index 0 lies in ``values``, or in the file.
    offset: int = 0

    def read(self, start: int, stop: int) -> np.ndarray:
        first, last = int(start + self.offset), int(stop + self.offset)
        if self.values is not None:
            return self.values[first:last]
        from jusd.io.reading import read

        assert self.path is not None
        values = read(self.path, start=first, stop=last, **self.options).values
        if values.size != stop - start:
            raise ValueError(f"{self.path} has become shorter since it was opened; analyse it anew")
        return values

    def part(self, start: int, stop: int) -> "Samples":
        """The same indices, but only this window need travel to a worker."""
        if self.values is None:
            return self
        return replace(self, values=self.read(start, stop), offset=-start)
