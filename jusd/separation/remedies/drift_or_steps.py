"""Decide which slow changes are drift, and which are steps.

A plain segmentation covers drift with a staircase. Its steps are tested with the curve free to take
them up, and dropped, weakest first. What remains must then explain the data better than steps alone.
"""

import numpy as np

from jusd.separation.remedies import segments
from jusd.separation.remedies.drift import Drift, DriftFitter
from jusd.separation.remedies.pilot import price

#: The squared error, in noise variances, that a step gains by being fitted to the noise. Charging
#: no more than this keeps a regular staircase of faint steps from losing to a ramp.
_OVERFIT = 5.0
#: The lead, in the same unit, that drift needs if the user named it, and if not.
_NAMED_LEAD, _UNNAMED_LEAD = -4.0, 8.0
#: Each round drops up to a half of the weak steps, so this many rounds are seldom used up.
_MOST_ROUNDS = 30


def find_drift(
    values: np.ndarray,
    weights: np.ndarray | None,
    edges: np.ndarray,
    rival: np.ndarray,
    power: float,
    named: bool,
) -> np.ndarray | None:
    """The drift beside some of ``edges``, or None if the steps at ``rival`` alone do as well."""
    fitter = DriftFitter(values, weights)
    drift = fitter.fit(edges)
    for _ in range(_MOST_ROUNDS):
        weak = _weakest(drift, max(power, drift.variance) * price(values.size))
        if not weak.size:
            break
        edges = np.delete(edges, weak + 1)
        drift = fitter.fit(edges)
    curve = drift.curve()
    gain = _squares(values, rival, weights) - _squares(values - curve, edges, weights)
    lead = gain / max(power, drift.variance) + _OVERFIT * (rival.size - edges.size)
    needed = _NAMED_LEAD if named else _UNNAMED_LEAD
    return curve if curve.any() and lead - drift.complexity > needed else None


def _weakest(drift: Drift, bar: float) -> np.ndarray:
    """The jumps below the bar that are weaker than their neighbours, which may gain by the loss."""
    gains = drift.jump_gains
    around = np.concatenate(([np.inf], gains, [np.inf]))
    return np.flatnonzero((gains < bar) & (gains < around[:-2]) & (gains <= around[2:]))


def _squares(values: np.ndarray, edges: np.ndarray, weights: np.ndarray | None) -> float:
    residuals = segments.centred(values, edges, weights)
    return float(residuals @ (residuals if weights is None else residuals * weights))
