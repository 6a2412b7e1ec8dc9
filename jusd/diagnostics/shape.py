"""Checks that the steps are steps: not drift, and not the pieces of one slow edge."""

import math

import numpy as np
from scipy.special import chdtrc

from jusd.artefacts.drift_or_steps import find_drift
from jusd.diagnostics.evidence import Evidence
from jusd.filters.bessel import Bessel

#: The z-score of the segments' slopes from which a drifting baseline is worth fitting as a trial,
#: and their least mean, which keeps a long recording from reaching it by a trifle.
_SLOPE_SCORE, _LEAST_MEAN_SLOPE = 3.0, 0.3
#: Treads between steps of one direction are brief if, typically, only this share of segments would
#: be as short by chance. All of them together must be as unlikely as the second figure.
_BRIEF, _BY_CHANCE = 0.2, 0.005
#: Slow edges matter once there is such a tread for this share of the jumps.
_LEAST_TREAD_SHARE = 0.05
#: Treads of this many samples would show their slope. If they do not, they are true levels.
_SHOWS_SLOPE, _TREAD_SCORE = 8, 1.5


def drift(evidence: Evidence) -> str | None:
    """Segments that slope like their steps, or like each other. True steps have flat treads."""
    if evidence.levels.size < 2:
        return None
    slopes = evidence.slopes
    if not (slopes_follow_steps(evidence) or _stands_out(slopes[1:] * slopes[:-1])):
        return None
    # Steps that were too faint to prove tilt their segments too. A bolder fit finds those.
    evidence = evidence.in_blocks[0]
    values = (evidence.values - evidence.values[0]) / evidence.scale
    edges = evidence.bold_edges
    if find_drift(values, None, edges, edges, evidence.power, named=False) is None:
        return None
    return (
        "drift: the segments slope, and a smooth baseline explains them better than steps do, so a "
        'gradual change may have been fitted as a staircase; pass allow="drift", unless you '
        "expect many faint steps"
    )


def slopes_follow_steps(evidence: Evidence) -> bool:
    """Whether the segments slope in the direction of the steps beside them."""
    if evidence.levels.size < 2:
        return False
    signs = np.sign(np.diff(evidence.levels))
    return _stands_out(evidence.slopes * np.sign(np.append(0, signs) + np.append(signs, 0)))


def slow_rise(evidence: Evidence, bessel: Bessel | None) -> str | None:
    """Steps of one direction that follow each other sooner than chance would have it."""
    jumps, lengths = np.diff(evidence.levels), np.diff(evidence.edges)
    treads = np.flatnonzero(jumps[1:] * jumps[:-1] > 0) + 1
    if treads.size < max(1, _LEAST_TREAD_SHARE * jumps.size):
        return None
    chances = -np.expm1(-lengths[treads] * (lengths.size / evidence.n))
    if np.median(chances) > _BRIEF:
        return None
    if chdtrc(2 * treads.size, -2 * np.log(chances).sum()) > _BY_CHANCE:
        return None
    brief = treads[chances <= _BRIEF]
    length = float(np.median(lengths[brief]))
    if length >= _SHOWS_SLOPE and _tread_score(evidence, brief, jumps[brief]) < _TREAD_SCORE:
        return None
    remedy = "pass the filter that smeared them, as filter=jusd.Bessel(poles, cutoff), with 1 pole "
    remedy += "for an RC filter"
    if bessel is not None:
        remedy = "the edges are slower than the given filter's, so check its cutoff"
    return (
        f"slow edges: in {brief.size} place{'s' * (brief.size > 1)} a step is soon followed by "
        f"another in the same direction, so one jump may have been counted as several; {remedy}"
    )


def _stands_out(scores: np.ndarray) -> bool:
    count = np.count_nonzero(scores)
    return bool(scores.sum() > max(_SLOPE_SCORE * math.sqrt(count), _LEAST_MEAN_SLOPE * count))


def _tread_score(evidence: Evidence, treads: np.ndarray, jumps: np.ndarray) -> float:
    """The z-score of the treads' slopes in the direction of their jumps, from end to end."""
    starts = evidence.edges[treads]
    halves = (evidence.edges[treads + 1] - starts) // 2
    sums = np.append(0.0, np.cumsum(evidence.residuals))
    rises = sums[starts + 2 * halves] - 2 * sums[starts + halves] + sums[starts]
    scores = np.sign(jumps) * rises / evidence.sigma / evidence.contrast_errors(halves)
    return float(scores.sum() / math.sqrt(scores.size))
