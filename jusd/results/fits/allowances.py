"""What a fit allowed for, besides steps and stationary noise."""

from dataclasses import dataclass, field

import numpy as np

from jusd.noise.slow import SlowNoise


@dataclass(frozen=True, eq=False)
class Allowances:
    #: The argument ``allow``, and the artefacts that were then found and corrected.
    asked: tuple[str, ...] = ()
    applied: tuple[str, ...] = ()
    baseline: np.ndarray | None = None
    #: The hum's lines in cycles per sample, strongest first.
    frequencies: tuple[float, ...] = ()
    #: The indices of the outliers.
    set_aside: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    #: The start and stop of each run of missing samples.
    gaps: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))
    slow: SlowNoise | None = None
    #: Uneven noise at each sample, as a multiple of the fit's. Like the data, it is not saved.
    noise_scales: np.ndarray | None = None
    #: The part of ``baseline`` that is slow noise. It is not saved either.
    slow_baseline: np.ndarray | None = None

    def used(self, n: int) -> np.ndarray | None:
        """Which samples were neither missing nor set aside; None if that is all of them."""
        if not self.gaps.size and not self.set_aside.size:
            return None
        turns = np.zeros(n + 1, dtype=np.int8)
        turns[self.gaps] = (1, -1)
        used = np.cumsum(turns[:-1], dtype=np.int8) == 0
        used[self.set_aside] = False
        return used
