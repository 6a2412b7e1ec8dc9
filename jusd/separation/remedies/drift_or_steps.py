"""Decide which slow changes are drift, and which are steps.

A plain segmentation covers drift with a staircase. Its steps are tested with the curve free to take
them up, and dropped, weakest first. The curve and the remaining steps must then beat steps alone
twice: by a shorter description, and by a closer fit. The second keeps a regular staircase of faint
steps, which is long to describe, from becoming a ramp.
"""

import numpy as np

from jusd.separation.remedies import segments
from jusd.separation.remedies.drift import Drift, DriftFitter
from jusd.separation.remedies.pilot import price

#: The squared error, in noise variances, that a step and a curve's parameter gain by being fitted
#: to noise. A step's is the larger since its place is searched for.
_STEP_OVERFIT, _CURVE_OVERFIT = 6.0, 2.0
#: The leads in description and in fit that drift needs if the user named it, and if not.
_NAMED_LEADS, _UNNAMED_LEADS = (0.0, -10.0), (14.0, 3.0)
#: A faint step is dropped only if the curve leaves it less than this share of its gain.
_LEFT_BY_CURVE = 0.5
#: Steps are dropped up to these multiples of their price in turn, and the best stage is kept. A
#: curve that has steps to lean on stays too stiff to show that it could do without them.
_BARS = (1, 2, 4)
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
    fitter, step_price = DriftFitter(values, weights), price(values.size)
    drift = fitter.fit(edges)
    power = max(power, drift.variance)
    rival_squares, best = segments.squares(values, rival, weights), None
    for bar in _BARS:
        count = edges.size
        for _ in range(_MOST_ROUNDS):
            if not (weak := _weakest(drift, bar * power * step_price)).size:
                break
            edges = np.delete(edges, weak + 1)
            drift = fitter.fit(edges)
        if best is not None and edges.size == count:
            continue
        curve, saved = drift.curve(), rival.size - edges.size
        gain = (rival_squares - segments.squares(values - curve, edges, weights)) / power
        shorter = gain + step_price * saved - drift.complexity
        closer = gain + _STEP_OVERFIT * saved - _CURVE_OVERFIT * drift.parameters
        if best is not None and shorter < best[0]:
            break
        best = shorter, closer, curve
    assert best is not None
    shorter, closer, curve = best
    needed = _NAMED_LEADS if named else _UNNAMED_LEADS
    return curve if shorter > needed[0] and closer > needed[1] else None


def _weakest(drift: Drift, bar: float) -> np.ndarray:
    """The jumps below the bar that are weaker than their neighbours, which may gain by the loss."""
    gains = drift.jump_gains
    gains = np.where(gains < _LEFT_BY_CURVE * drift.plain_gains, gains, np.inf)
    around = np.concatenate(([np.inf], gains, [np.inf]))
    return np.flatnonzero((gains < bar) & (gains < around[:-2]) & (gains <= around[2:]))
