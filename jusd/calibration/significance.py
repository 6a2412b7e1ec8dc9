"""The p-values of a fit, which are worked out only when they are asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jusd.calibration import critical
from jusd.calibration.threshold import Null, TestOptions, Threshold, bold_q, null_distribution
from jusd.detection.series import Series
from jusd.noise.model import NoiseModel

_PILOT_ALPHA = 0.05


class Known(NamedTuple):
    """The p-values, as numbers."""

    pvalue: float
    pvalues: np.ndarray
    #: About how many changes control of the false discovery rate would report, if that is known.
    fdr_count: int | None = None


@dataclass(frozen=True, eq=False)
class Tested:
    """The data that the p-values follow from. It has the members of ``Known``."""

    values: np.ndarray
    scale: float
    noise: NoiseModel
    options: TestOptions
    threshold: Threshold
    #: 0, the samples at which the changes show in the values, n.
    edges: np.ndarray
    #: Each change's p-value against a wandering baseline, which its own cannot be below.
    floors: np.ndarray | None = None

    def shown(self, intervals: np.ndarray) -> np.ndarray:
        """The changes' intervals, stretched to the samples at which a filter shows them."""
        reach = self.options.filter.m // 2 if self.options.filter else 0
        low, high = intervals.T
        return np.column_stack(
            (low, np.minimum(np.maximum(high, self.edges[1:-1] + reach), self.edges[-1] - 1))
        )

    @property
    def pvalue(self) -> float:
        """The least alpha at which the fit would report a change."""
        return self._known.pvalue

    @property
    def pvalues(self) -> np.ndarray:
        """For each change, the chance that pure noise would give one as strong anywhere."""
        return self._known.pvalues

    @property
    def fdr_count(self) -> int | None:
        return self._known.fdr_count

    @cached_property
    def _known(self) -> Known:
        """All at once, since they share the work of preparing the series."""
        noise, options, q = self.noise, self.options, self.threshold.q
        series = Series(self.values, self.scale, options.scales)
        null: Null = self.threshold.null or null_distribution(series.n, noise, options)
        count = None
        if options.control == "fdr":
            whole, each = critical.of_contrasts(series, noise, q, self.edges)
        else:
            ceiling = max(q, null.largest) + 0.01
            whole = critical.of_series(
                series, noise, options.filter, q, ceiling, self.edges.size > 2
            )
            each = critical.of_changes(series, noise, options.filter, q, ceiling, self.edges)
            each = np.full(1, whole) if each.size == 1 else np.minimum(each, whole)
            # A filter would merge some of these, and SMUCE has no such option.
            hopeless = noise.featureless and options.alpha <= _PILOT_ALPHA
            if options.filter is None and options.may_be_bolder and not hopeless:
                count = series.significant(noise, bold_q(options.alpha)).size - 2
        distinct, which = np.unique(each, return_inverse=True)
        pvalues = np.array([null.pvalue(value) for value in distinct])[which]
        if self.floors is not None and pvalues.size:
            pvalue = max(null.pvalue(whole), float(self.floors.min()))
            return Known(pvalue, np.maximum(pvalues, self.floors), None)
        return Known(null.pvalue(whole), pvalues, count)


Significance = Known | Tested
