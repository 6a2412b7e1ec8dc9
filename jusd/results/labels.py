"""What a result knows of its series besides the values."""

from dataclasses import dataclass
from typing import Any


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
