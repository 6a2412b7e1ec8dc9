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
