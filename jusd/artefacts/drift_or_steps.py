"""Decide which slow changes are drift, and which are steps.

A plain segmentation covers drift with a staircase. Its steps are tested with the curve free to take
them up, and dropped, weakest first. The curve and the remaining steps must then beat steps alone
twice: by a shorter description, and by a closer fit. The second keeps a regular staircase of faint
steps, which is long to describe, from becoming a ramp.
"""

from typing import NamedTuple

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.drift import Drift, DriftFitter
from jusd.artefacts.pilot import price


class _Stage(NamedTuple):
    #: Steps are dropped below this multiple of their price,
    bar: float
    #: if the curve leaves them less than this share of their gain.
    left: float
    #: The squared error, in noise variances, that a step is taken to gain by fitting the noise.
    overfit: float


#: A curve that has steps to lean on stays too stiff to show that it could do without them. So ever
#: more are dropped, and the best stage is kept. The last spares no faint step, so it is judged
#: harder, and tried only if the user named drift.
_STAGES = (_Stage(1, 0.5, 6.0), _Stage(2, 0.5, 6.0), _Stage(4, 0.5, 6.0), _Stage(4, np.inf, 4.0))
#: What each of a curve's parameters gains by fitting the noise.
_CURVE_OVERFIT = 2.0
#: The leads in description and in fit that drift needs if the user named it, and if not.
_NAMED_LEADS, _UNNAMED_LEADS = (0.0, -10.0), (14.0, 3.0)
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
    shortest, least_closer = _NAMED_LEADS if named else _UNNAMED_LEADS
    for stage in _STAGES if named else _STAGES[:-1]:
        count = edges.size
        for _ in range(_MOST_ROUNDS):
            if not (weak := _weakest(drift, stage.bar * power * step_price, stage.left)).size:
                break
            edges = np.delete(edges, weak + 1)
            drift = fitter.fit(edges)
        if edges.size == count and stage is not _STAGES[0]:
            continue
        curve, saved = drift.curve(), rival.size - edges.size
        gain = (rival_squares - segments.squares(values - curve, edges, weights)) / power
        shorter = gain + step_price * saved - drift.complexity
        closer = gain + stage.overfit * saved - _CURVE_OVERFIT * drift.parameters
        if shorter > shortest and closer > least_closer:
            shortest, best = shorter, curve
    return best


def _weakest(drift: Drift, bar: float, left: float) -> np.ndarray:
    """The jumps below the bar that are weaker than their neighbours, which may gain by the loss."""
    gains = drift.jump_gains
    gains = np.where(gains / left < drift.plain_gains, gains, np.inf)
    around = np.concatenate(([np.inf], gains, [np.inf]))
    return np.flatnonzero((gains < bar) & (gains < around[:-2]) & (gains <= around[2:]))
