"""Checks on the residuals' sizes: noise that differs between levels, heavy tails, and spikes."""

import math

import numpy as np
from scipy.special import pdtrc

from jusd.detection.options import NoiseOptions
from jusd.diagnostics.evidence import LEAST_SAMPLES, Evidence

#: A segment shows its noise if it holds this many independent samples: its level takes up one.
_LONG_SEGMENT = 10
#: Variances must differ by this ratio to matter, and by this z-score, the best of many splits.
_LEAST_RATIO, _RATIO_SCORE = 1.3, 3.8
#: Steps that a fit missed shift its levels, and can alone make variances differ this much.
_LEAST_RATIO_AMONG_STEPS = 6.0
#: The relative variance of a squared normal sample, and that of the kurtosis times the count.
_NORMAL_SPREAD, _KURTOSIS_VARIANCE = 2.0, 24.0
#: An excess kurtosis matters from here, and must reach this z-score. Its distribution is skewed,
#: which adds the last figure over the count.
_LEAST_KURTOSIS, _KURTOSIS_SCORE, _KURTOSIS_SKEW = 0.5, 3.5, 60.0
#: Segments of one sample are too many at this multiple of their expected number, and this chance.
_SPIKE_EXCESS, _SPIKE_CHANCE = 2.0, 0.005
_TINY = 1e-12

_OUTLIER_REMEDY = 'pass allow="outliers", unless they are true events'


def uneven_noise(evidence: Evidence, options: NoiseOptions) -> str | None:
    """The variance below and above each level, compared."""
    if evidence.levels.size < 2:
        return None
    below = _long_moments(evidence)[:, evidence.levels.argsort()].cumsum(axis=1)
    sides = np.array([below[:, :-1], below[:, -1:] - below[:, :-1]])
    counts, squares, fourths = sides.transpose(1, 0, 2)
    redundancy = evidence.noise.redundancy(2)
    enough = (counts >= LEAST_SAMPLES * redundancy).all(0) & squares.any(0)
    if not enough.any():
        return None
    counts, squares, fourths = (each[:, enough] for each in (counts, squares + _TINY, fourths))
    spread = np.maximum(fourths * counts / squares**2 - 1, _NORMAL_SPREAD) * redundancy / counts
    lower, higher = np.log(squares / counts)
    sizes = np.abs(higher - lower)
    least = _LEAST_RATIO_AMONG_STEPS if evidence.holds_steps else _LEAST_RATIO
    scores = sizes / np.sqrt(spread.sum(0)) * (sizes > math.log(least))
    if scores.max() < _RATIO_SCORE:
        return None
    log_ratio = (higher - lower)[scores.argmax()]
    remedy = 'pass allow="uneven"' + ", and let the noise be estimated" * (
        options.known is not None
    )
    return (
        f"the noise differs between levels: its standard deviation is "
        f"{math.exp(abs(log_ratio) / 2):.2g} times as large at the "
        f"{'higher' if log_ratio > 0 else 'lower'} ones, where some jumps may be false; {remedy}"
    )


def heavy_tails(evidence: Evidence) -> str | None:
    count, squares, fourths = _long_moments(evidence).sum(axis=1)
    if count < LEAST_SAMPLES or squares == 0 or evidence.holds_steps:
        return None
    excess, independent = fourths * count / squares**2 - 3, count / evidence.noise.redundancy(4)
    chance = _KURTOSIS_SCORE * math.sqrt(_KURTOSIS_VARIANCE / independent)
    if excess < max(_LEAST_KURTOSIS, chance + _KURTOSIS_SKEW / independent):
        return None
    return (
        f"heavy tails or outliers: the residuals have an excess kurtosis of {excess:.2g}, where "
        f"Gaussian noise has 0, so {evidence.harm('the briefest events may be false')}; "
        f"{_OUTLIER_REMEDY}"
    )


def spikes(evidence: Evidence) -> str | None:
    """A large outlier leaves no residual: it gets a segment. Are there too many such segments?"""
    edges, values = evidence.raw_edges, evidence.values
    at = edges[1:-2][edges[2:-1] - edges[1:-2] == 1]
    at = at[(values[at] > values[at - 1]) == (values[at] > values[at + 1])]
    if not at.size:
        return None
    # If lengths are geometric, as the longer segments show them, this many last one sample.
    lengths = np.diff(edges)
    beyond = lengths[lengths > 1] - 2
    expected = beyond.size**2 / max(beyond.sum(), 1)
    if at.size < _SPIKE_EXCESS * expected or pdtrc(at.size - 1, expected) > _SPIKE_CHANCE:
        return None
    first = at[0] if evidence.kept is None else evidence.kept.at[at[0]]
    return (
        f"heavy tails or outliers: {at.size} single sample{'s' * (at.size > 1)} had to be fitted "
        f"as a segment, the first at index {first}, so the briefest events may be false; "
        f"{_OUTLIER_REMEDY}"
    )


def _long_moments(evidence: Evidence) -> np.ndarray:
    """Short segments seem quieter than they are, which would pass for a mixture of variances."""
    return evidence.moments * (
        np.diff(evidence.edges) >= _LONG_SEGMENT * evidence.noise.redundancy(1)
    )
