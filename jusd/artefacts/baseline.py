"""Hum and drift together, for a caller that has its own estimate of the steps."""

from collections.abc import Collection

import numpy as np

from jusd.artefacts.drift import DriftFitter
from jusd.artefacts.hum import Hum
from jusd.artefacts.lines import find_lines


def fit_baseline(
    values: np.ndarray, steps: np.ndarray | float, allow: Collection[str]
) -> np.ndarray:
    """The hum and drift in ``values − steps``, as far as ``allow`` names them.

    It has a mean of about zero, and is finite also where ``values`` are NaN. With no estimate of
    the steps yet, pass 0. Without a line in the spectrum the hum is zero.
    """
    residuals = values - steps
    present = np.isfinite(residuals)
    baseline = np.zeros(values.size)
    scale = float(residuals[present].std()) if present.any() else 0.0
    if scale == 0:
        return baseline
    weights = None if present.all() else present.astype(float)
    residuals = np.where(present, residuals - residuals[present].mean(), 0.0) / scale

    def drift(series: np.ndarray) -> np.ndarray:
        return DriftFitter(series, weights).fit().curve() if "drift" in allow else baseline

    if "hum" not in allow:
        return scale * drift(residuals)
    level = (residuals - drift(residuals)) * present
    hum = Hum.at(find_lines(level).frequencies, level).fit(level, weights=weights)
    return scale * (hum + drift(residuals - hum))
