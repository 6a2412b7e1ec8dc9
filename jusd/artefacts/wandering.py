"""Fit steps and a wandering baseline together, by generalised least squares on block means.

The variances are estimated by restricted maximum likelihood, with the multiplicative updates of
Fellner and Schall (Wood and Fasiolo, 2017). All is in standard deviations of the noise.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from jusd.artefacts.gaps import runs
from jusd.artefacts.interface import View
from jusd.detection import code_length
from jusd.noise import kalman, within
from jusd.noise.kalman import BEND, PROCESSES, SLOPE, WHITE
from jusd.noise.shape import Shape, independent_samples

#: Each time constant is this many times the last. Up to the second figure they are short-range.
_RUNG, _SHORT = 4, 8
#: There are at least this many blocks, in all and in a mean segment. They are longer than the third
#: figure only as far as longer sums vary no more, by the fourth.
_BLOCKS, _BLOCKS_PER_SEGMENT, _FINE, _EXCESS = 256, 8, 16, 1.3
#: But as far as the segments allow there are no more than this, which bounds time and memory.
_MOST_BLOCKS = 1 << 16
#: An Allan variance that rises this many times as fast as a random walk's is a filter's.
_STEEPEST = 1.2
_LEAST_CONTRASTS, _MOST_CONTRASTS, _MOST_MOVES = 60, 8000, 1 << 16
#: A contrast of this many times the median may be a step: 3.4 standard deviations.
_ABRUPT = 5.0
#: A jump's prior variance, over that of the residuals.
_DIFFUSE = 1e4
#: The variances are found to within so many nats, or so many for each block.
_ROUNDS, _TOLERANCE, _TOLERANCE_EACH = 10, 0.5, 5e-4
#: Until the last test, this share of the steps may be left undecided.
UNDECIDED = 0.02
#: The scores' tail is measured at this many deviations, and its error is about the second figure
#: over the root of their number.
_TAIL, _TAIL_ERROR = 3.0, 8.0
#: While the variances are estimated, steps are kept at this false discovery rate. Among about this
#: many or fewer it is lower, since a false one would take up the variance that speaks against it.
_LIBERAL, _FEW = 0.1, 5


class Blocked:
    """The values as block means; or the residuals, where the levels recur.

    Steps may lie at ``candidates``, which are closed edges.
    """

    def __init__(self, view: View, candidates: np.ndarray) -> None:
        self.n, kept, joins = view.n, view.kept, view.data.joins
        weights = None if view.scales is None else view.scales**-2
        recurring = view.signal.expected is not None
        values = view.residuals if recurring else view.values
        sums = within.partial_sums(values) if recurring else view.sums
        block, smooth, rough = _block_length(sums, candidates, view.lengths.size)
        self.block, fine = block, max(smooth, 2)
        cuts, rising = [kept.indices(np.arange(0, view.n, block)), joins], np.zeros(0, dtype=int)
        if rough and not recurring:
            # Against strong slow noise a step shows only in the samples next to it.
            candidates = np.union1d(candidates, _abrupt(sums, 2 * fine))
            beside = np.add.outer(candidates[1:-1], fine * np.array([-3, -1, 1, 3]))
            cuts.append(kept.indices(np.clip(beside.ravel(), 0, view.n - 1)))
        if not recurring:
            candidates, rising = _sharpened(sums, candidates, smooth)
            cuts.append(kept.indices(rising.ravel()))
        cuts.append(kept.opened(candidates))
        if kept.at is not None:
            cuts.append(kept.at[np.diff(kept.at, append=kept.n) > block] + 1)
        self.cuts = np.unique(np.concatenate(cuts))
        closed = self.cuts if kept.at is None else np.searchsorted(kept.at, self.cuts)
        lengths, self.weights = np.diff(self.cuts) * 1.0, np.diff(closed) * 1.0
        if weights is not None:
            sums = within.partial_sums(values * weights)
            self.weights = np.diff(within.partial_sums(weights)[closed])
        # The samples on a smeared edge count as a gap.
        settled = np.searchsorted(rising.ravel(), closed[:-1], "right") % 2 == 0
        sums, self.weights = np.diff(sums[closed]) * settled, self.weights * settled
        self.means = sums / np.maximum(self.weights, 1e-300)
        self.totals = np.pad(np.cumsum([self.weights, sums], axis=1), ((0, 0), (1, 0)))
        self.firsts = np.isin(self.cuts[:-1], joins)
        # Where levels recur, each trace's offset is part of its baseline.
        tied = recurring and joins.size > 2
        self.offsets = self.firsts & (not tied)
        self.candidates = np.isin(self.cuts[:-1], kept.indices(candidates[1:-1])) & ~self.firsts
        self.candidates &= ~np.isin(closed[:-1], view.data.closed_joins)

        self.long_run, span = view.long_run_variance, int(np.diff(joins).max())
        bessel = view.request.filter
        ladder = 2.0 * _RUNG ** np.arange(kalman.MOST_PROCESSES)
        self.shortest = max(_SHORT, smooth, view.request.m, bessel.m // 4 if bessel else 0)
        short = ladder <= self.shortest
        spanned = short & (ladder <= 2 * max(smooth - 1, view.noise.m)) & (16 * ladder >= block)
        used = (spanned | (2 * ladder >= block)) & (ladder < 2 * span)
        self.time_constants, self.first_slow = ladder[used], int(np.sum(short & used))
        self.blocks = kalman.Blocks.of(lengths, self.weights, self.firsts, self.time_constants)
        self.least_white = max(view.data.least_variance / view.sigma**2 / 4, 1e-6)
        #: The processes that the pilot's noise spans.
        self._spanned = spanned[used]
        smooth_parts = 16 / span**3, 1e3 / span**4
        self._guess = self.long_run * np.array([1 / 2, *smooth_parts, *(1 / 4 / ladder[used])])

    @property
    def names(self) -> list[float]:
        """Of the variances: a process goes by its time constant."""
        return [-1 - WHITE, -1 - SLOPE, -1 - BEND, *self.time_constants]

    def steps_at(self, edges: np.ndarray) -> np.ndarray:
        """The candidates that stand for these changes: each the last at or before it."""
        at = np.flatnonzero(self.candidates)
        steps, nearest = (
            np.zeros_like(self.candidates),
            np.searchsorted(self.cuts[at], edges[1:-1], "right") - 1,
        )
        steps[at[nearest[nearest >= 0]]] = True
        return steps

    def guess(self, slow: bool, drift: bool) -> np.ndarray:
        """First variances, with zeros for what the model lacks."""
        return self._guess * np.append([True, drift, drift], self._spanned | slow)


def _block_length(sums: np.ndarray, edges: np.ndarray, segments: int) -> tuple[int, int, bool]:
    """The block's length, the least that spans a filter's rise, and whether slow noise is strong.

    They follow from the Allan variance within the segments, times the length, at 1, 2, 4, ….
    """
    n, spans, allan = sums.size - 1, within.inner_spans(edges, 0), []
    longest = max(min(n / _BLOCKS, n / segments / _BLOCKS_PER_SEGMENT), 1)
    for length in 1 << np.arange(int(max(longest, 4 * _FINE)).bit_length()):
        stride = max(length // 2, n // _MOST_CONTRASTS, 1)
        squares = within.block_contrasts(sums, spans, length, stride) ** 2
        if squares.size < _LEAST_CONTRASTS:
            break
        allan.append(np.partition(squares, squares.size // 2)[squares.size // 2] / length + 1e-300)
    steep = _steep_doublings(sums)
    smooth, fine = 2 << steep if steep else 1, _FINE.bit_length() - 1
    flat = np.append(np.array(allan[fine:]) < _EXCESS * np.array(allan[fine : fine + 1]), False)
    block = max(_FINE << max(int(np.argmin(flat)) - 1, 0), 1 << (n // _MOST_BLOCKS).bit_length())
    block = min(block, 1 << int(math.log2(longest)))
    settled = smooth.bit_length() + 1
    rough = len(allan) > settled + 2 and allan[settled + 2] > _EXCESS * allan[settled]
    return max(block, smooth), smooth, bool(rough)


def _steep_doublings(sums: np.ndarray) -> int:
    """For how many doublings the Allan variance of the whole series rises faster than a walk's."""
    whole, last = np.array([[0, sums.size - 1]]), math.inf
    for power in range((sums.size // _LEAST_CONTRASTS).bit_length()):
        length = 1 << power
        contrasts = within.block_contrasts(sums, whole, length, sums.size // _MOST_CONTRASTS + 1)
        quartile = np.partition(contrasts**2, contrasts.size // 4)[contrasts.size // 4]
        relative = quartile / (length * (2 * length**2 + 1))
        if power and relative <= _STEEPEST * last:
            return power - 1
        last = relative
    return 0


def _sharpened(sums: np.ndarray, edges: np.ndarray, rise: int) -> tuple[np.ndarray, np.ndarray]:
    """One edge for each run of close steps in one direction, and the start and stop of each run.

    A filter smears a large jump over such a run, whose samples suit neither steps nor slow noise.
    """
    lengths = np.diff(edges)
    jumps = np.diff(np.diff(sums[edges]) / lengths)
    treads = (jumps[1:] * jumps[:-1] > 0) & (lengths[1:-1] <= 2 * rise)
    firsts, lasts = runs(treads).T
    inner = np.delete(edges, 2 + np.flatnonzero(treads))
    return inner, np.column_stack((edges[firsts + 1], edges[lasts + 1]))


def _abrupt(sums: np.ndarray, width: int) -> np.ndarray:
    """The places where the means on either side differ most, and far more than is usual."""
    from scipy.ndimage import maximum_filter1d

    contrasts = np.abs(sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width])
    usual = np.median(contrasts[:: contrasts.size // _MOST_MOVES + 1])
    high = np.flatnonzero(contrasts > _ABRUPT * usual)
    # Only the high ones can outdo each other, so the stretches between them are closed up.
    places = np.cumsum(np.minimum(np.diff(high, prepend=0), width + 1))
    packed = np.zeros(places.max(initial=0) + 1)
    packed[places] = contrasts[high]
    return width + high[(packed == maximum_filter1d(packed, 2 * width + 1))[places]]


class Fit:
    """With a step at the start of each block that ``steps`` marks."""

    def __init__(self, data: Blocked, steps: np.ndarray, variances: np.ndarray) -> None:
        self.data, self.steps, self.variances = data, steps, variances
        self.at = at = np.flatnonzero(steps)
        # Taking off each segment's mean leaves small jumps, for which a finite prior is diffuse.
        free = steps | data.offsets
        bounds = np.append(np.flatnonzero(steps | data.firsts), steps.size)
        sizes, sums = data.totals[:, bounds[1:]] - data.totals[:, bounds[:-1]]
        levels = np.repeat(sums / np.maximum(sizes, 1e-300) * free[0], bounds[1:] - bounds[:-1])
        self._means = (data.means - levels) * (data.weights > 0)
        prior = _DIFFUSE * max(data.long_run, self._means @ self._means / steps.size)
        variances[WHITE] = max(variances[WHITE], data.least_white, prior / _DIFFUSE**3)
        self._priors = free * prior
        self.smoothed = kalman.smooth(data.blocks, self._means, self._priors, variances)
        self.jumps = levels[at] - levels[at - 1] + prior * self.smoothed.scores[at]
        self.errors = np.maximum(prior - prior**2 * self.smoothed.information[at], 1e-12)
        #: The negative restricted log-likelihood.
        self.deviance = self.smoothed.code_length - np.count_nonzero(free) * math.log(prior) / 2

    @property
    def edges(self) -> np.ndarray:
        return np.concatenate(([0], self.data.cuts[self.at], self.data.cuts[-1:]))

    @property
    def short_range(self) -> float:
        """The long-run variance of all but the baseline."""
        powers = 2 * self.variances[PROCESSES:] * self.data.time_constants
        return float(self.variances[WHITE] + powers[: self.data.first_slow].sum())

    @property
    def is_slow(self) -> bool:
        return bool(self.variances[PROCESSES + self.data.first_slow :].any())

    @property
    def freedom(self) -> np.ndarray:
        """The effective number of parameters that each variance stands for."""
        return np.maximum(self.variances * self.smoothed.expected, 0.0)

    @property
    def baseline_freedom(self) -> np.ndarray:
        return np.append(
            self.freedom[[SLOPE, BEND]], self.freedom[PROCESSES + self.data.first_slow :]
        )

    @cached_property
    def code_length(self) -> float:
        lengths, long_run = np.diff(self.edges), self.data.long_run
        steps = code_length.of_jumps(lengths, self.jumps, self.errors, long_run, self.data.doubts_small)
        return self.deviance + steps + float(np.log1p(self.baseline_freedom).sum()) / 2

    @property
    def tail_inflation(self) -> float:
        """How much wider the scores are, where there is no step, than Gaussian noise's.

        Real slow noise comes in bursts. This is the empirical null of Efron (2004).
        """
        information, free = self.smoothed.information, ~self.steps & ~self.data.firsts
        free &= information > 0
        scores = np.abs(self.smoothed.scores[free]) / np.sqrt(information[free])
        tail = np.quantile(scores, math.erf(_TAIL / math.sqrt(2))) if scores.size else 0.0
        return max(float(tail) / _TAIL - _TAIL_ERROR / math.sqrt(scores.size + 1), 1.0)

    def log_chances(self, searched: float, inflation: float = 1.0) -> np.ndarray:
        """For each step, the log of the number as strong that noise gives in so many samples.

        Neighbouring places' scores move like a random walk's, so they pass a height in clumps
        (Siegmund, *Sequential Analysis*, 1985, chapter 12).
        """
        scores = np.abs(self.jumps) / np.sqrt(self.errors) / inflation
        clumps = np.maximum(scores, 2.0) ** 2 * self.errors / (2 * self.short_range)
        return math.log(2 * searched) + log_ndtr(-scores) + np.log(np.minimum(clumps, 1.0))

    @cached_property
    def pulls(self) -> np.ndarray:
        """The logarithm of the factor by which each variance's next estimate differs."""
        seen, expected = np.maximum((self.smoothed.seen, self.smoothed.expected), 1e-300)
        return np.minimum(np.maximum(np.log(seen) - np.log(expected), -5), 5)

    def optimised(self, rounds: int = _ROUNDS) -> "Fit":
        """With the likeliest variances. One that keeps moving one way takes ever longer strides."""
        fit, strides, last = self, np.ones(self.variances.size), np.zeros(self.variances.size)
        for _ in range(rounds):
            # A variance that is far too small stands for no parameters yet, but is pulled hard.
            growing = (fit.pulls > 1 / 2) & (fit.variances > 0)
            promised = np.maximum(fit.freedom, growing) * np.expm1(fit.pulls) * fit.pulls
            if promised.sum() < max(_TOLERANCE, _TOLERANCE_EACH * fit.steps.size):
                break
            strides = np.where(fit.pulls * last > 0, np.minimum(2 * strides, 16), 1.0)
            factors = np.exp(np.minimum(np.maximum(strides * fit.pulls, -3), 5))
            trial = Fit(fit.data, fit.steps, fit.variances * factors)
            if trial.deviance < fit.deviance:
                fit, last = trial, fit.pulls
            else:
                last = 0 * last
        return fit

    def thinned(self, alpha: float = 0.0, fdr: bool = True, learning: bool = False) -> "Fit":
        """Without the steps that fail the test. Only the weaker of two neighbours goes at once."""
        fit, inflation = self, self.tail_inflation if alpha else 1.0
        while fit.at.size:
            chances = fit.log_chances(fit.data.n / (fit.at.size if fdr else 1), inflation)
            around = np.concatenate(([-np.inf], chances, [-np.inf]))
            bar = math.log(alpha or _LIBERAL * fit.at.size / (fit.at.size + _FEW))
            weak = (chances > bar) & (chances > around[:-2]) & (chances >= around[2:])
            if np.count_nonzero(weak) <= (0 if alpha else int(UNDECIDED * fit.at.size)):
                break
            steps = fit.steps.copy()
            steps[fit.at[weak]] = False
            fit = Fit(fit.data, steps, fit.variances * np.exp(learning * fit.pulls))
        return fit

    @cached_property
    def _heights(self) -> np.ndarray:
        data = self.data
        return kalman.baseline(data.blocks, self.smoothed, self.variances, data.first_slow)

    @cached_property
    def is_gaussian(self) -> bool:
        """Slow noise is. A baseline that has taken up the steps keeps to their levels."""
        seen = self.data.weights > 0
        totals = self.data.totals[0, 1:][seen]
        places = np.searchsorted(totals, np.linspace(0, totals[-1], totals.size, endpoint=False))
        curve = self._heights[seen, 1][places]
        curve -= curve.mean()
        if not self.is_slow or not curve.any():
            return True
        return not Shape.of(curve).keeps_to_levels(independent_samples(curve))

    def curve(self) -> np.ndarray:
        """The baseline at each sample. Within a block it bends once, which keeps its mean."""
        starts, means, ends = self._heights.T
        cuts = self.data.cuts
        times = np.column_stack((cuts[:-1] + 1e-6, (cuts[:-1] + cuts[1:]) / 2, cuts[1:]))
        heights = np.column_stack((starts, 2 * means - (starts + ends) / 2, ends))
        return np.interp(np.arange(0.5, cuts[-1]), times.ravel(), heights.ravel())

    def penalty(self) -> float:
        """What the baseline costs, beyond the code length of the residuals that it leaves."""
        variances = self.variances.copy()
        variances[[SLOPE, BEND]] = variances[PROCESSES + self.data.first_slow :] = 0.0
        left = self._means - self._heights[:, 1]
        rest = kalman.smooth(self.data.blocks, left, self._priors, variances).code_length
        return self.smoothed.code_length - rest + self.code_length - self.deviance
