"""Samples that stay in their file until they are asked for, so that memory follows the window."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

# Values fetched at a time: few enough to stay in cache, and enough to hide each call's cost.
_BLOCK = 2**19


@dataclass(frozen=True)
class Samples:
    """A vector that is sliced like an array. ``fetch(start, stop)`` gives the stored values.

    ``stride`` is how many values the file holds for each of ours, as with interleaved channels.
    It is None where the library reads in blocks of its own; the values then keep their type.
    """

    size: int
    fetch: Callable[[int, int], np.ndarray]
    stride: int | None = 1
    gain: float = 1.0
    offset: float = 0.0
    is_gap: Callable[[np.ndarray], np.ndarray] | None = None  # tells the stored marks for "missing"

    def __getitem__(self, rows: slice) -> np.ndarray:
        start, stop, _ = rows.indices(self.size)
        if self.stride is None:
            return self.fetch(start, stop)
        values = np.empty(stop - start)
        length = max(1, _BLOCK // self.stride)
        # Casting a signalling NaN warns; the caller reports it as a NaN.
        with np.errstate(invalid="ignore", over="ignore"):
            for first in range(start, stop, length):
                block = values[first - start : first - start + length]
                block[:] = self._stored(first, first + block.size)
                if (self.gain, self.offset) != (1, 0):
                    block *= self.gain
                    block += self.offset
        return values

    def _stored(self, start: int, stop: int) -> np.ndarray:
        stored = self.fetch(start, stop)
        return stored if self.is_gap is None else np.where(self.is_gap(stored), np.nan, stored)

    def take(self, rows: slice | np.ndarray) -> "Samples | np.ndarray":
        if isinstance(rows, slice):
            first, last, _ = rows.indices(self.size)
            return replace(
                self, size=last - first, fetch=lambda a, b: self.fetch(first + a, first + b)
            )
        if rows.size <= 2:
            return np.concatenate([self[row : row + 1] for row in rows])
        return self[rows[0] : rows[-1] + 1][rows - rows[0]]
