"""Check a fit's residuals for the ways in which real data leave the model.

Each check asks for strong evidence, so that together they rarely fire on data that fit, and for a
departure large enough to matter, so that they do not fire on every long recording.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import prev_fast_len, rfft
from scipy.special import pdtrc

from jusd.multiscale.lengths import sum_variances
from jusd.noise import within
from jusd.noise.model import NoiseModel
from jusd.separation import order
from jusd.separation.options import NoiseOptions
from jusd.separation.refinement import MAX_CHOSEN_ORDER

_LEAST_SAMPLES = 30


@dataclass(eq=False)
class Evidence:
    """Data, residuals and noise in one unit, with the segments' edges and levels."""

    values: np.ndarray
    residuals: np.ndarray
    edges: np.ndarray
    levels: np.ndarray
    #: The edges before a filter was allowed for.
    raw_edges: np.ndarray
    noise: NoiseModel

    @cached_property
    def spans(self) -> np.ndarray:
        return within.inner_spans(self.edges, (self.noise.m + 1) // 2)

    def redundancy(self, power: int) -> float:
        """How many samples count as one for a moment of this order: Σ ρ^power over all lags."""
        return float(2 * np.sum(self.noise.correlation**power) - 1)

    def span_sums(self, terms: np.ndarray) -> np.ndarray:
        sums = np.add.reduceat(np.append(terms, 0.0), self.spans.ravel())[::2]
        return np.where(self.spans[:, 1] > self.spans[:, 0], sums, 0.0)

    @cached_property
    def moments(self) -> np.ndarray:
        """Each span's number of residuals, and their sums of squares and fourth powers.

        Where changes are frequent, only those count that point away from the neighbouring levels.
        The others include the visits to those levels that were too brief to be found.
        """
        lengths, outward = np.diff(self.edges), np.ones(self.values.size, dtype=bool)
        if (lengths.size - 1) ** 2 * (self.noise.m + 2) > 0.05 * self.values.size:
            around = np.pad(self.levels, 1, mode="edge")
            highest = np.repeat(self.levels >= np.maximum(around[:-2], around[2:]), lengths)
            lowest = np.repeat(self.levels <= np.minimum(around[:-2], around[2:]), lengths)
            above = self.residuals > 0
            outward = (above & highest) | (~above & lowest)
        squares = self.residuals * outward
        squares *= squares / self.noise.gamma[0]
        return np.array([self.span_sums(terms) for terms in (outward, squares, squares**2)])


def findings(evidence: Evidence, options: NoiseOptions, rate: float | None) -> tuple[str, ...]:
    """One message for each failed check: what was seen, and what to do."""
    found = [_spikes(evidence)]
    if evidence.noise.gamma[0] > 1e-24 and evidence.values.size >= _LEAST_SAMPLES:
        uneven, drift = _uneven_noise(evidence), _drift(evidence)
        # A mixture of variances has heavy tails too, but another remedy.
        tails = found[0] or (None if uneven else _heavy_tails(evidence))
        found = [
            _dependence(evidence, options),
            _hum(evidence, rate, drifting=drift is not None),
            drift,
            uneven,
            tails,
        ]
    return tuple(message for message in found if message)


def _dependence(evidence: Evidence, options: NoiseOptions) -> str | None:
    noise, n = evidence.noise, evidence.values.size
    limit = min(max(20, 2 * noise.m + 4), n // 8)
    lagged = within.lagged_products(evidence.residuals, evidence.spans, within.far_lag(limit))
    found = order.next_correlated_lag(lagged, noise.m, limit, near_score=3.4, far_score=4.0)
    remedy = "use a larger m, or m=None to have it chosen"
    if options.m is None:
        remedy = "remove any hum or drift, or pass a larger m"
    elif options.method == "independent":
        remedy = "use jusd.fit, which allows for correlation"
    elif options.method == "known":
        remedy = "give the later lags too, or let the noise be estimated"
    elif options.filter is not None:
        remedy = "pass a larger m"
    if found is not None and abs(found[2]) > 0.04:
        seen = f"the residuals are still correlated at lag {found[0]} ({found[2]:+.2f})"
    elif noise.excess[-1] > 1.3:
        seen = f"long sums vary {noise.excess[-1]:.1f} times as much as the shorter lags explain"
    elif options.m is None and noise.m == MAX_CHOSEN_ORDER:
        seen = "the correlation had not ended at the largest m that is ever chosen"
    else:
        return None
    return f"dependence beyond m = {noise.m}: {seen}, so some jumps may be false; {remedy}"


def _hum(evidence: Evidence, rate: float | None, drifting: bool) -> str | None:
    """A narrow peak of the periodogram, far above the level around it."""
    n = prev_fast_len(evidence.values.size, real=True)
    power = _periodogram(evidence.residuals[:n] / math.sqrt(evidence.noise.gamma[0]))
    block = int(np.clip(n // (8 * (evidence.noise.m + 1)), 16, 64))
    blocks = power[: power.size // block * block].reshape(-1, block)
    if len(blocks) < 2:
        return None
    medians = np.pad(np.partition(blocks, block // 2, axis=1)[:, block // 2], (1, 2), mode="edge")
    floor = np.maximum(medians[1:-1], np.maximum(medians[:-2], medians[2:])) / math.log(2)
    threshold = np.maximum(1.3 * math.log(power.size / 0.005) * floor, 0.001 * n)
    peaks = _narrow(power, np.flatnonzero(power > threshold.repeat(block)[: power.size])[:1000])
    if not peaks:
        return None
    in_data = _periodogram(evidence.values[:n])
    # A staircase on a slope leaves a sawtooth, whose period is not in the data.
    if drifting and not (peaks := _narrow(in_data, peaks)):
        return None
    # The steps may have absorbed most of the fundamental, so the data decide among the peaks.
    frequency = peaks[int(in_data[peaks].argmax())] / n
    where = f"a period of {1 / frequency:.4g} samples"
    if rate:
        where = f"{frequency * rate:.4g} Hz ({where})"
    return (
        f"periodic component, such as mains hum, at {where}, which can pass for jumps; remove it "
        "at its source, or subtract a fitted sine, and fit again"
    )


def _narrow(power: np.ndarray, candidates: Iterable[int]) -> list[int]:
    """The frequencies that stand far above those a few steps to either side."""
    return [
        k
        for k in candidates
        if k >= 6 and power[k] > 8 * np.mean(np.append(power[k - 6 : k - 2], power[k + 3 : k + 7]))
    ]


def _periodogram(values: np.ndarray) -> np.ndarray:
    """Tapered, since a filtered spectrum spans decades. Unit white noise has a mean of about 1."""
    ramp = np.linspace(-1, 1, values.size, dtype=np.float32)
    spectrum = rfft(values.astype(np.float32) * (1 - ramp * ramp))
    return (spectrum.real**2 + spectrum.imag**2) * (15 / 8 / values.size)


def _drift(evidence: Evidence) -> str | None:
    """Segments that slope the way their neighbours step. True steps have flat treads."""
    starts, stops = evidence.spans.T
    halves = (stops - starts) // 2
    long = halves > 2 * (evidence.noise.m + 1)
    if evidence.levels.size < 2 or not long.any():
        return None
    around = np.pad(evidence.levels, 1, mode="edge")
    directions = np.sign(around[1:-1] - around[:-2]) + np.sign(around[2:] - around[1:-1])
    long &= directions != 0
    starts, halves = starts[long], halves[long]
    sums = np.concatenate(([0.0], np.cumsum(evidence.residuals)))
    rises = sums[starts + 2 * halves] - 2 * sums[starts + halves] + sums[starts]
    gamma = evidence.noise.gamma
    variances = 4 * sum_variances(gamma, halves) - sum_variances(gamma, 2 * halves)
    scores = np.sign(directions[long]) * rises / np.sqrt(np.maximum(variances, gamma[0] * 1e-6))
    if not scores.size or scores.sum() < max(3.5 * math.sqrt(scores.size), 0.5 * scores.size):
        return None
    return (
        "drift: the segments slope the same way as the steps between them, so a gradual change "
        "may have been fitted as a staircase; subtract the baseline's trend and fit again"
    )


def _uneven_noise(evidence: Evidence) -> str | None:
    """The variance below and above each level, compared."""
    # A short segment's level takes up much of its noise.
    long = np.diff(evidence.edges) >= 10 * evidence.redundancy(1)
    below = np.cumsum((evidence.moments * long)[:, np.argsort(evidence.levels)], axis=1)
    sides = np.array([below[:, :-1], below[:, -1:] - below[:, :-1]])
    counts, squares, fourths = sides.transpose(1, 0, 2)
    enough = (counts >= _LEAST_SAMPLES * evidence.redundancy(2)).all(0) & squares.any(0)
    if not enough.any():
        return None
    counts, squares, fourths = (each[:, enough] for each in (counts, squares + 1e-12, fourths))
    spread = np.maximum(fourths * counts / squares**2 - 1, 2) * evidence.redundancy(2) / counts
    log_ratios = np.diff(np.log(squares / counts), axis=0)[0]
    scores = np.abs(log_ratios) / np.sqrt(spread.sum(0)) * (np.abs(log_ratios) > math.log(1.3))
    if scores.max() < 3.8:
        return None
    log_ratio = log_ratios[scores.argmax()]
    return (
        f"the noise differs between levels: its standard deviation is "
        f"{math.exp(abs(log_ratio) / 2):.2g} times as large at the "
        f"{'higher' if log_ratio > 0 else 'lower'} ones, where some jumps may be false; pass the "
        "noisier level's autocovariance as noise=, or transform the data to even out the variance"
    )


_OUTLIER_REMEDY = (
    "so the briefest events may be false; remove the artefacts, or discard such events"
)


def _heavy_tails(evidence: Evidence) -> str | None:
    count, squares, fourths = evidence.moments.sum(axis=1)
    if count < _LEAST_SAMPLES or squares == 0:
        return None
    excess, independent = fourths * count / squares**2 - 3, count / evidence.redundancy(4)
    if excess < max(0.5, 3.5 * math.sqrt(24 / independent) + 60 / independent):
        return None
    return (
        f"heavy tails or outliers: the residuals have an excess kurtosis of {excess:.2g}, where "
        f"Gaussian noise has 0, {_OUTLIER_REMEDY}"
    )


def _spikes(evidence: Evidence) -> str | None:
    """A large outlier leaves no residual: it gets a segment. Are there too many such segments?"""
    edges, values = evidence.raw_edges, evidence.values
    at = edges[1:-2][np.diff(edges[1:-1]) == 1]
    at = at[(values[at] - values[at - 1]) * (values[at] - values[at + 1]) > 0]
    if not at.size:
        return None
    # If the other segments' lengths are geometric, this many would last one sample by chance.
    expected = max(edges.size - 1 - 2 * at.size, 1) ** 2 / values.size
    if at.size < 2 * expected or pdtrc(at.size - 1, expected) > 0.005:
        return None
    return (
        f"heavy tails or outliers: {at.size} single sample{'s' * (at.size > 1)} had to be fitted "
        f"as a segment, the first at index {at[0]}, {_OUTLIER_REMEDY}"
    )
