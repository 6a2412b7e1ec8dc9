"""What the user said about the noise."""

from typing import NamedTuple

import numpy as np

from jusd.filters.bessel import Bessel


class NoiseOptions(NamedTuple):
    #: "refined", "plugin", "known", or SMUCE's "independent".
    method: str
    m: int | None
    known: np.ndarray | None
    filter: Bessel | None

    @property
    def guard(self) -> int:
        """Half of the filter's order spans its rise on either side of a jump's middle."""
        return (self.filter.m + 1) // 2 if self.filter else 0
