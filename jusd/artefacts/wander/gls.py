"""Fit given steps and a wandering baseline together, by generalised least squares.

The jumps are fixed effects, and the baseline's parts are random effects. Their variances are
estimated by restricted maximum likelihood (REML), with the multiplicative updates of Fellner and
Schall (Wood and Fasiolo, 2017). All is in standard deviations of the noise.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from jusd.artefacts.wander.blocks import Blocked
from jusd.detection import code_length
from jusd.noise import kalman
from jusd.noise.kalman import BEND, PROCESSES, SLOPE, WHITE
from jusd.noise.shape import Shape, independent_samples
from jusd.support.arrays import quantile

#: A jump's prior variance over that of the residuals. It stands for a flat prior.
_DIFFUSE_RATIO = 1e4
#: REML stops when a round promises less: in all, or for each block. Models are told apart by 4.
_TOLERANCE_NATS, _TOLERANCE_NATS_PER_BLOCK = 0.5, 5e-4
_MOST_ROUNDS = 10
#: An update of a log variance is at most this many of Fellner and Schall's, and within this range.
_LONGEST_STRIDE, _LOG_UPDATE_RANGE = 16, (-3, 5)
#: The scores' tail is measured at this z-score. Over the root of their number, the second figure
#: is about the error of that measurement.
_TAIL_SCORE, _TAIL_ERROR = 3.0, 8.0


class Design:
    """A step at the start of each block that ``steps`` marks. Many fits share one."""

    def __init__(self, data: Blocked, steps: np.ndarray) -> None:
        self.data, self.steps, self.at = data, steps, steps.nonzero()[0]
        bounds = np.concatenate(((steps | data.starts_trace).nonzero()[0], [steps.size]))
        free, levels = steps, np.zeros(steps.size)
        if data.has_free_offsets:
            # Taking off each segment's mean leaves small jumps, for which a finite prior is flat.
            weights, totals = data.cumulative_weights[bounds], data.cumulative_totals[bounds]
            means = (totals[1:] - totals[:-1]) / np.maximum(weights[1:] - weights[:-1], 1e-300)
            free, levels = steps | data.starts_trace, means.repeat(bounds[1:] - bounds[:-1])
        self.plain_jumps = levels[self.at] - levels[self.at - 1]
        self.centred = (data.means - levels) * (data.weights > 0)
        mean_square = self.centred @ self.centred / steps.size
        self.prior_variance = _DIFFUSE_RATIO * max(data.long_run_variance, mean_square)
        self.prior_variances = free * self.prior_variance
        #: What that prior adds to the code length, which REML takes off again.
        self.prior_cost = np.count_nonzero(free) * math.log(self.prior_variance) / 2
        #: Below it the filter would lose all its digits to the prior.
        self.least_white = max(data.least_white, self.prior_variance / _DIFFUSE_RATIO**3)


class Fit:
    """The steps of ``design`` beside a baseline and a short-range noise with these variances."""

    def __init__(self, design: Design, variances: np.ndarray) -> None:
        self.design, self.data, self.variances = design, design.data, variances.copy()
        self.variances[WHITE] = max(variances[WHITE], design.least_white)
        self.smoothed = kalman.smooth(
            self.data.blocks, design.centred, design.prior_variances, self.variances
        )
        #: The negative restricted log-likelihood.
        self.deviance = self.smoothed.code_length - design.prior_cost

    @property
    def n_steps(self) -> int:
        return self.design.at.size

    @property
    def edges(self) -> np.ndarray:
        """At the recording's indices."""
        return np.concatenate(([0], self.data.cuts[self.design.at], self.data.cuts[-1:]))

    @cached_property
    def jumps(self) -> np.ndarray:
        design = self.design
        return design.plain_jumps + design.prior_variance * self.smoothed.scores[design.at]

    @cached_property
    def jump_variances(self) -> np.ndarray:
        prior, information = self.design.prior_variance, self.smoothed.information[self.design.at]
        return np.maximum(prior - prior**2 * information, 1e-12)

    @property
    def slow_variances(self) -> np.ndarray:
        return self.variances[PROCESSES + self.data.first_slow :]

    @property
    def has_slow_noise(self) -> bool:
        return bool(self.slow_variances.any())

    @property
    def has_drift(self) -> bool:
        return bool(self.variances[BEND] > 0)

    @property
    def short_range_variance(self) -> float:
        """The long-run variance of all but the baseline. A process adds 2 σ² τ."""
        powers = 2 * self.variances[PROCESSES:] * self.data.time_constants
        return float(self.variances[WHITE] + powers[: self.data.first_slow].sum())

    @property
    def _in_baseline(self) -> list[int]:
        """The variances that belong to the baseline."""
        return [SLOPE, BEND, *range(PROCESSES + self.data.first_slow, self.variances.size)]

    @property
    def _freedom(self) -> np.ndarray:
        """The effective degrees of freedom of each variance's random effects."""
        return np.maximum(self.variances * self.smoothed.expected, 0.0)

    @property
    def baseline_freedom(self) -> float:
        return float(self._freedom[self._in_baseline].sum())

    @cached_property
    def code_length(self) -> float:
        """The deviance, the steps' code, and ``½ log(1 + freedom)`` for each baseline variance."""
        edges, data = self.edges, self.data
        jumps = self.jumps, self.jump_variances, data.long_run_variance
        length = self.deviance + code_length.of_jumps(edges[1:] - edges[:-1], *jumps)
        if data.doubts_small_jumps:
            length += code_length.of_small_jumps(*jumps)
        return length + float(np.log1p(self._freedom[self._in_baseline]).sum()) / 2

    @cached_property
    def log_updates(self) -> np.ndarray:
        """Fellner and Schall's: for each variance, the log of ``seen / expected``."""
        ratios = np.maximum(self.smoothed.seen, 1e-300) / np.maximum(self.smoothed.expected, 1e-300)
        return np.log(np.minimum(np.maximum(ratios, math.exp(-5)), math.exp(5)))

    def with_reml_variances(self, rounds: int = _MOST_ROUNDS) -> "Fit":
        """A variance that keeps moving one way takes ever longer strides.

        An update ``u`` promises about ``freedom · u (e^u − 1)`` nats. A trial that loses is
        dropped, and the next has plain updates.
        """
        fit, strides, previous = self, np.ones(self.variances.size), np.zeros(self.variances.size)
        tolerance = max(_TOLERANCE_NATS, _TOLERANCE_NATS_PER_BLOCK * self.design.steps.size)
        for _ in range(rounds):
            updates = fit.log_updates
            if fit._freedom @ (updates * np.expm1(updates)) < tolerance:
                break
            strides = np.where(updates * previous > 0, np.minimum(2 * strides, _LONGEST_STRIDE), 1)
            low, high = _LOG_UPDATE_RANGE
            factors = np.exp(np.minimum(np.maximum(strides * updates, low), high))
            trial = Fit(self.design, fit.variances * factors)
            if trial.deviance < fit.deviance:
                fit, previous = trial, updates
            else:
                previous = np.zeros(updates.size)
        return fit

    @cached_property
    def tail_inflation(self) -> float:
        """How much wider the z-scores are, where there is no step, than in Gaussian noise.

        Real slow noise comes in bursts. This is the empirical null of Efron (2004): the quantile
        that should be 3, over 3, less its own error.
        """
        information = self.smoothed.information
        stepless = ~self.design.steps & ~self.data.starts_trace & (information > 0)
        if not stepless.any():
            return 1.0
        scores = np.abs(self.smoothed.scores[stepless]) / np.sqrt(information[stepless])
        ratio = quantile(scores, math.erf(_TAIL_SCORE / math.sqrt(2))) / _TAIL_SCORE
        return max(ratio - _TAIL_ERROR / math.sqrt(scores.size + 1), 1.0)

    def log_expected_false(self, searched: float, inflation: float) -> np.ndarray:
        """For each step, the log of the number as strong that noise gives in ``searched`` samples.

        That is ``2 N Φ(−z) c``. Neighbouring places' scores move like a random walk, so they pass
        a height in clumps, of which a share ``c = z² var(jump) / (2 short-range variance)``, at
        most 1, is counted (Siegmund, *Sequential Analysis*, 1985, chapter 12).
        """
        scores = np.abs(self.jumps) / np.sqrt(self.jump_variances) / inflation
        shares = np.maximum(scores, 2) ** 2 * self.jump_variances / (2 * self.short_range_variance)
        return math.log(2 * searched) + log_ndtr(-scores) + np.log(np.minimum(shares, 1.0))

    @cached_property
    def _heights(self) -> np.ndarray:
        data = self.data
        return kalman.baseline(data.blocks, self.smoothed, self.variances, data.first_slow)

    @cached_property
    def is_gaussian(self) -> bool:
        """Slow noise is. A baseline that has taken up real steps keeps to their levels."""
        if not self.has_slow_noise:
            return True
        seen = self.data.weights > 0
        totals = self.data.cumulative_weights[1:][seen]
        evenly = np.searchsorted(totals, np.linspace(0, totals[-1], totals.size, endpoint=False))
        curve = self._heights[seen, 1][evenly]
        curve -= curve.mean()
        return not (curve.any() and Shape.of(curve).keeps_to_levels(independent_samples(curve)))

    def curve(self) -> np.ndarray:
        """The baseline at each sample. Within a block it bends once, which keeps its mean."""
        starts, means, ends = self._heights.T
        cuts = self.data.cuts
        times = np.column_stack((cuts[:-1] + 1e-6, (cuts[:-1] + cuts[1:]) / 2, cuts[1:]))
        heights = np.column_stack((starts, 2 * means - (starts + ends) / 2, ends))
        return np.interp(np.arange(0.5, cuts[-1]), times.ravel(), heights.ravel())

    def baseline_cost(self) -> float:
        """The code length, less that of the residuals which the baseline leaves."""
        short_range = self.variances.copy()
        short_range[self._in_baseline] = 0.0
        residuals = self.design.centred - self._heights[:, 1]
        rest = kalman.smooth(self.data.blocks, residuals, self.design.prior_variances, short_range)
        return self.code_length + self.design.prior_cost - rest.code_length
