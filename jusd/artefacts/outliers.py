"""Samples to set aside: spikes of a sample or two, and the peaks of heavy tails.

Both stand out from a running median, which follows every step that lasts. So do brief true events.
But events go to the signal's own levels, while outliers go anywhere, and both ways.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, xlogy

from jusd.artefacts import segments
from jusd.artefacts.interface import CLEAR_GAIN, Correction, Finding, View

_LONGEST_SPIKE = 2
#: A spike stands this many deviations from the median of five, and rises by this share of its
#: height within its own samples. The tip of a filtered event does not.
_FAR, _SHARPNESS = 4.0, 0.5
#: An outlier's size is spread evenly over this range of its logarithm.
_LOG_RANGE = 5.0
#: Events scatter about their level by this many deviations, since the level is estimated too.
_EVENT_SPREAD = 1.25
#: Spikes to one height are a level of their own from this many on.
_RECURRING = 20
#: Heavy tails, unlike large events, put many excursions between these many deviations.
_SHOULDER = (3.2, 6.0)
#: A peak is set aside down to this many deviations, or its flanks would make steps.
_FOOT = 1.5
#: A level is the signal's if it lasts this many times the noise's reach: longer than two peaks.
_LASTING = 3
#: The share of the samples at the highest or lowest levels that may be peaks.
_RARE = 0.02
_ROUNDS = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Outliers(Correction):
    omitted: np.ndarray
    heavy_tails: bool


class _Suspects(NamedTuple):
    """The samples that lie far from their segment's level, or in a brief segment."""

    at: np.ndarray
    heights: np.ndarray
    sigmas: np.ndarray
    #: The lowest and highest lasting level.
    bottom: float
    top: float

    def above_median(self, values: np.ndarray, reach: int) -> np.ndarray:
        from scipy.ndimage import median_filter

        size = min(2 * reach + 1, values.size)
        if self.at.size * size > values.size:
            medians = median_filter(values, size, mode="mirror")[self.at]
        else:
            near = np.abs(self.at[:, None] + np.arange(size) - size // 2)
            medians = np.median(values[np.minimum(near, 2 * (values.size - 1) - near)], axis=1)
        return (self.heights - medians) / self.sigmas


def estimate(view: View, previous: Correction | None) -> Outliers | None:
    reach, lengths = view.noise.reach, view.lengths
    lasting = lengths >= min(_LASTING * reach, lengths.max())
    # A long segment shows its own noise, before that is allowed for.
    own = math.sqrt(math.pi / 2) * segments.means(view.distances, view.edges)
    own = np.where(lengths >= _LASTING**2 * reach, np.maximum(own, 1.0), 1.0)
    at = np.flatnonzero(
        view.distances > segments.spread(_SHOULDER[0] * own * lasting - ~lasting, view.edges)
    )
    if not at.size:
        return None
    segment = np.searchsorted(view.edges, at, side="right") - 1
    sigmas = own[segment] * (1.0 if view.scales is None else view.scales[at])
    levels = view.levels[lasting]
    suspects = _Suspects(at, view.values[at], sigmas, levels.min(), levels.max())
    wide = suspects.above_median(view.values, reach)
    named = "outliers" in view.request.named

    narrow = suspects.above_median(view.values, _LONGEST_SPIKE)
    sharp = np.abs(narrow) > np.maximum(_FAR, _SHARPNESS * np.abs(wide))
    # Beside a jump the median is off, so a spike must be far from its own level too.
    residuals = np.abs(view.residuals[at]) / sigmas
    narrow = np.where(
        lengths[segment] > _LONGEST_SPIKE, np.minimum(np.abs(narrow), residuals), narrow
    )
    sharp &= np.abs(narrow) > _FAR
    stray = sharp if named else _strays(suspects, narrow, sharp)
    found, gain = at[stray], _spike_gain(narrow[stray], view.n)
    # A wild sample inflates the noise, beside which the other spikes seem too small to count.
    if gain <= CLEAR_GAIN and (wild := stray & (np.abs(narrow) > 2 * _FAR)).any():
        found, gain = at[wild], _spike_gain(narrow[wild], view.n)

    # A model of states has Student's noise for heavy tails.
    tails = _tail_gain(view, suspects, wide, own, named) if view.signal.expected is None else 0.0
    heavy = tails > CLEAR_GAIN / 2
    if heavy:
        found = np.union1d(at[sharp], _peaks(view.values, suspects, wide, reach))
        gain = max(gain, 0.0) + 2 * tails
    if not found.size:
        return None
    omitted = np.zeros(view.kept.n, dtype=bool)
    omitted[view.kept.indices(found)] = True
    finding = Finding(
        f"heavy tails or outliers: {found.size:,} "
        f"sample{'s stand' if found.size > 1 else ' stands'} "
        f"far from those around, the first at index {omitted.argmax()}",
        "the briefest events may be false",
        'pass allow="outliers", unless they are true events',
    )
    return Outliers(gain=gain, findings={"outliers": finding}, omitted=omitted, heavy_tails=heavy)


def _spike_gain(sizes: np.ndarray, n: int) -> float:
    """Each is otherwise noise, or else two steps and a level."""
    if not sizes.size:
        return -math.inf
    place = math.log(n / sizes.size) + 1
    size = np.log(2 * _LOG_RANGE * np.abs(sizes) / math.sqrt(2 * math.pi))
    return float(np.sum(np.minimum(sizes**2 / 2 - size, 2 * place) - place))


def _strays(suspects: _Suspects, sizes: np.ndarray, sharp: np.ndarray) -> np.ndarray:
    """The sharp ones that are likelier outliers than events, in a mixture fitted by EM."""
    heights, sigmas = suspects.heights[sharp], suspects.sigmas[sharp]
    if not heights.size:
        return sharp
    span = (suspects.top - suspects.bottom) / sigmas
    among = ndtr((suspects.top - heights) / sigmas / _EVENT_SPREAD + 0.5)
    among -= ndtr((suspects.bottom - heights) / sigmas / _EVENT_SPREAD - 0.5)
    typical = (heights - np.median(heights)) / sigmas
    recurs = np.count_nonzero(np.abs(typical) < 2) >= max(_RECURRING, heights.size / 2)
    densities = np.array(
        [
            1 / (2 * _LOG_RANGE * np.abs(sizes[sharp]) * sigmas),
            among / (np.log(np.maximum(span / _FAR, math.e)) * np.abs(sizes[sharp]) * sigmas),
            recurs * np.exp(-(typical**2) / 2) / math.sqrt(2 * math.pi) / sigmas,
        ]
    )
    shares = np.ones((3, 1))
    for _ in range(_ROUNDS):
        chances = shares * densities / (shares * densities).sum(axis=0)
        shares = chances.sum(axis=1, keepdims=True) + 1e-9
    stray = sharp.copy()
    stray[sharp] = chances[0] > 0.5
    return stray


def _tail_gain(
    view: View, suspects: _Suspects, wide: np.ndarray, own: np.ndarray, named: bool
) -> float:
    """The Poisson log-likelihood ratio of the excursions beyond the levels, in the weaker tail."""
    correlation = view.noise.correlation[1:2].sum()
    # About the chance that a Gaussian sample in the shoulder is the last of its excursion.
    ending = math.erf(_SHOULDER[0] * math.sqrt(max(1 - correlation, 0.0) / (1 + correlation) / 2))
    tails = np.zeros((2, 2))
    # The pilot may have made a level of a run of peaks, so the rarest levels do not count.
    order = np.argsort(view.levels)
    shares = np.cumsum(view.lengths[order]) / view.n
    limits = view.levels[order[np.searchsorted(shares, [1 - _RARE, _RARE])]]
    for tail, sign, limit in zip(tails, (1, -1), limits, strict=True):
        beyond = sign * (suspects.heights - limit) / suspects.sigmas
        out = (sign * wide > _FOOT) & (beyond > _SHOULDER[0])
        if out.any():
            starts = np.flatnonzero(np.diff(suspects.at[out], prepend=-2) > 1)
            tail[0] = np.count_nonzero(np.maximum.reduceat(beyond[out], starts) < _SHOULDER[1])
        room = np.maximum(sign * (limit - view.levels), 0.0) / own
        tail[1] = view.lengths @ ndtr(-_SHOULDER[0] - room) * ending
    seen, due = tails.sum(axis=0, keepdims=True).T if named else tails.T
    # Half as many again are harmless, and a single one shows no tail.
    due = 1.5 * due + 0.2
    return float(np.min((xlogy(seen, seen / due) - seen + due) * (seen > due)))


def _peaks(values: np.ndarray, suspects: _Suspects, wide: np.ndarray, reach: int) -> np.ndarray:
    """Each peak, and the samples beside it that are still above its foot."""
    at, heights, sigmas, bottom, top = suspects
    # Two peaks in a row last longer. Outside the levels, no true event is mistaken for them.
    outside = np.maximum(heights - top, bottom - heights) > _SHOULDER[0] * sigmas
    wide = np.where(outside, suspects.above_median(values, _LASTING * reach), wide)
    high = np.abs(wide) > _SHOULDER[0]
    signs, feet = np.sign(wide[high]), (heights - (wide - np.sign(wide) * _FOOT) * sigmas)[high]
    found = [at[high]]
    for direction in (-1, 1):
        raised = np.ones(signs.size, dtype=bool)
        for distance in range(1, reach // 2 + 1):
            beside = np.clip(found[0] + direction * distance, 0, values.size - 1)
            raised &= signs * (values[beside] - feet) > 0
            found.append(beside[raised])
    return np.concatenate(found)
