"""The p-values of a fit, which are worked out only when they are asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jusd.calibration.threshold import Null, TestOptions, Threshold, null_distribution
from jusd.noise.model import NoiseModel
from jusd.separation.series import Series

#: Just above −p(n), below which the statistic cannot fall.
_LEAST_Q = -1.414


class Known(NamedTuple):
    """The p-values, as numbers."""

    pvalue: float
    pvalues: np.ndarray
    #: The number of changes under control of the false share, if that is known.
    fdr_count: int | None = None


@dataclass(frozen=True, eq=False)
class Tested:
    """The data that the p-values follow from. It has the members of ``Known``."""

    values: np.ndarray
    scale: float
    noise: NoiseModel
    options: TestOptions
    threshold: Threshold
    edges: np.ndarray

    @cached_property
    def null(self) -> Null:
        return self.threshold.null or null_distribution(self.values.size, self.noise, self.options)

    @cached_property
    def pvalue(self) -> float:
        """The least alpha at which the fit would report a change.

        It is the null's chance of passing the largest ``q`` at which no single level is feasible.
        """
        from scipy.optimize import brentq

        series = Series(self.values, self.scale, self.options.scales)
        null, used = self.null, self.threshold.q

        def room(q: float) -> float:
            widths = series.half_widths(self.noise, q, self.options.filter)
            return series.segmenter.level_gap(widths)

        # Searching on one side of the fit's own q keeps the p-value consistent with the fit.
        changed = room(used) < 0
        far = max(used, null.largest) + 0.01 if changed else min(used, _LEAST_Q)
        if (room(far) < 0) == changed:
            return null.pvalue(far)
        critical = brentq(room, *sorted((used, far)), xtol=1e-5)
        return null.pvalue(max(critical, used + 1e-9) if changed else critical)

    @cached_property
    def pvalues(self) -> np.ndarray:
        return np.full(self.edges.size - 2, np.nan)

    @cached_property
    def fdr_count(self) -> int | None:
        return None


Significance = Known | Tested
