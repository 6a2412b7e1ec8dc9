"""Find the samples to set aside: spikes of a sample or two, and the extremes of heavy tails.

Both stand out from a running median, which follows every step that lasts. So do brief true events.
What tells them apart is that events stay among the signal's levels, and noise does not.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, pdtrc

from jusd.artefacts import segments
from jusd.artefacts.pilot import LEAST_VARIANCE, Pilot, price

_LONGEST_SPIKE = 2
#: Standard deviations from the running median. What stays is too small to make a segment, and
#: Gaussian noise loses about one sample in ten thousand.
_FAR = 4.0
#: A spike rises by at least this share of its height within its own two samples. The tip of a
#: filtered event does not.
_SHARPNESS = 0.5
#: Gaussian noise hardly ever passes sqrt(2 log n) standard deviations by this many more.
_BEYOND_CHANCE = 1.0
#: Heavy tails, unlike large events, put many excursions between these many standard deviations.
_SHOULDER = (3.2, 6.0)
#: The shoulder must hold this many times the Gaussian count, at this level of significance: of both
#: tails together if the user named this fault, and else of each.
_SHOULDER_EXCESS, _NAMED_LEVEL, _UNNAMED_LEVEL = 1.3, 0.1, 0.02
#: A shock is set aside down to this many standard deviations, or its flanks would make steps.
_FOOT = 1.5
#: A level is the signal's if it lasts this many times the noise's reach: longer than two shocks.
_LASTING_REACHES = 3
#: A segment needs this many times the noise's reach to show its own noise level.
_OWN_SCALE_REACHES = 10


class Outliers(NamedTuple):
    at: np.ndarray
    #: Whether they are the peaks of heavy tails, whose neighbours are raised too.
    heavy: bool = False


def find_outliers(
    values: np.ndarray, trusted: np.ndarray, pilot: Pilot, least_sigma: float, named: bool
) -> Outliers:
    """Levels and noise come from the ``trusted`` samples. A fault not ``named`` needs proof."""
    edges, reach, lengths = pilot.edges, pilot.reach, np.diff(pilot.edges)
    levels = segments.means(values, edges, trusted)
    distances = np.abs(values - segments.spread(levels, edges))
    sigmas = np.maximum(_sigmas(distances, trusted, pilot), least_sigma)
    sigma = segments.spread(sigmas, edges)
    lasting = lengths >= min(_LASTING_REACHES * reach, lengths.max())
    far = distances > _SHOULDER[0] * sigma
    suspects = np.flatnonzero(far | segments.spread(~lasting, edges))
    heights, sigma = values[suspects], sigma[suspects]
    wide = (heights - _medians(values, suspects, reach)) / sigma
    narrow = (heights - _medians(values, suspects, _LONGEST_SPIKE)) / sigma
    spikes = (np.abs(narrow) > _FAR) & (np.abs(narrow) > _SHARPNESS * np.abs(wide))
    spikes &= (far | segments.spread(lengths <= _LONGEST_SPIKE, edges))[suspects]

    bottom, top = levels[lasting].min(), levels[lasting].max()
    tails = []
    for sign, limit in ((1, top), (-1, bottom)):
        beyond = np.where(sign * wide > _FOOT, sign * (heights - limit) / sigma, 0.0)
        room = np.maximum(sign * (limit - levels), 0.0) / sigmas
        expected = lengths @ ndtr(-_SHOULDER[0] - room) * _excursions_per_sample(pilot)
        tails.append((_shoulder_count(suspects, beyond), expected))
    heavy = max(_chance(*tail) for tail in tails) < _UNNAMED_LEVEL
    if heavy or (named and _chance(*np.sum(tails, axis=0)) < _NAMED_LEVEL):
        # Two shocks in a row last longer. Outside the levels, no true event is mistaken for them.
        outside = np.maximum(heights - top, bottom - heights) > _SHOULDER[0] * sigma
        wider = (heights - _medians(values, suspects, _LASTING_REACHES * reach)) / sigma
        wide = np.where(outside, wider, wide)
        peaks = np.abs(wide) > _SHOULDER[0]
        feet = (heights - (wide - np.sign(wide) * _FOOT) * sigma)[peaks]
        shocks = _down_to(values, suspects[peaks], feet, reach // 2)
        return Outliers(np.union1d(suspects[spikes], shocks), heavy=True)
    if named or _stray(heights[spikes], sigma[spikes], levels[lasting], values.size):
        return Outliers(suspects[spikes])
    return Outliers(suspects[:0])


def _sigmas(distances: np.ndarray, trusted: np.ndarray, pilot: Pilot) -> np.ndarray:
    """The noise in each segment, from mean distances, and no less than in the series as a whole."""
    lengths, to_sigma = np.diff(pilot.edges), math.sqrt(math.pi / 2)
    # A short segment's level takes up much of its noise.
    overall = max(to_sigma * distances[trusted].mean(), math.sqrt(LEAST_VARIANCE))
    overall /= math.sqrt(max(1 - lengths.size * pilot.redundancy(1) / distances.size, 1 / 2))
    own = to_sigma * segments.means(distances, pilot.edges, trusted)
    return np.where(lengths >= _OWN_SCALE_REACHES * pilot.reach, np.maximum(own, overall), overall)


def _medians(values: np.ndarray, at: np.ndarray, reach: int) -> np.ndarray:
    from scipy.ndimage import median_filter

    size = min(2 * reach + 1, values.size)
    if at.size * size > values.size:
        return median_filter(values, size, mode="mirror")[at]
    mirrored = np.abs(at[:, None] + np.arange(size) - size // 2)
    return np.median(values[np.minimum(mirrored, 2 * (values.size - 1) - mirrored)], axis=1)


def _down_to(values: np.ndarray, peaks: np.ndarray, feet: np.ndarray, most: int) -> np.ndarray:
    """The peaks, and up to ``most`` samples on either side that are still above their foot."""
    found, signs = [peaks], np.sign(values[peaks] - feet)
    for direction in (-1, 1):
        raised = np.ones(peaks.size, dtype=bool)
        for distance in range(1, most + 1):
            at = np.clip(peaks + direction * distance, 0, values.size - 1)
            raised &= signs * (values[at] - feet) > 0
            found.append(at[raised])
    return np.concatenate(found)


def _shoulder_count(at: np.ndarray, heights: np.ndarray) -> int:
    """The number of excursions that peak within the shoulder."""
    at, heights = at[heights > _SHOULDER[0]], heights[heights > _SHOULDER[0]]
    if not at.size:
        return 0
    peaks = np.maximum.reduceat(heights, np.flatnonzero(np.diff(at, prepend=-2) > 1))
    return int(np.count_nonzero(peaks < _SHOULDER[1]))


def _excursions_per_sample(pilot: Pilot) -> float:
    """About the chance that a Gaussian sample in the shoulder is the last of its excursion."""
    correlation = pilot.noise.correlation[1:2].sum()
    return math.erf(_SHOULDER[0] * math.sqrt(max(1 - correlation, 0.0) / (1 + correlation) / 2))


def _chance(count: float, expected: float) -> float:
    """Of so many excursions. A single one shows no tail."""
    return float(pdtrc(count - 1, _SHOULDER_EXCESS * expected)) if count > 1 else 1.0


def _stray(heights: np.ndarray, sigma: np.ndarray, levels: np.ndarray, n: int) -> bool:
    """Whether a spike lies outside the levels, and not at the next one, a usual jump further."""
    bar = (math.sqrt(price(n)) + _BEYOND_CHANCE) * sigma
    outside = np.maximum(heights - levels.max(), levels.min() - heights)
    jump = np.median(np.abs(np.diff(levels))) if levels.size > 1 else 0.0
    return bool(np.any((outside > bar) & (np.abs(outside - jump) > _FAR * sigma)))
