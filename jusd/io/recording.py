"""What every reader returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True, eq=False)
class Recording:
    """One evenly sampled trace, as ``jusd.read`` returns it.

    Attributes
    ----------
    values
        The samples: a read-only float64 vector. It is finite, but for the NaN that
        ``nan_policy="omit"`` lets through.
    rate
        The sampling rate in Hz, or None when the file does not say.
    unit
        The unit of ``values``, or None when the file does not say.
    name
        The name of the column, channel or variable without its unit, or None.
    start
        The index of the first of ``values`` in the whole recording: 0 unless a window was read.
    """

    values: np.ndarray
    rate: float | None = None
    unit: str | None = None
    name: str | None = None
    start: int = 0


def unread(window: slice) -> Recording:
    """Return a recording as long as ``window``, whose values take no memory."""
    return Recording(np.broadcast_to(np.nan, window.stop - window.start), start=window.start)


class Found(NamedTuple):
    """A recording, and the option that tells it from its neighbours, such as ``{"sweep": 3}``."""

    recording: Recording
    choice: dict[str, int | str]
