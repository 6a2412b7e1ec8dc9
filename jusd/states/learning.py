"""Raise a model's likelihood by expectation and maximisation."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jusd.states.autoregression import stationary
from jusd.states.inference import Expectations, expectations
from jusd.states.model import Model, as_probabilities
from jusd.states.samples import Samples

#: Parameters that the data leave open stay where they are, held by this share of the curvature.
_ANCHOR = 1e-12
#: Each variance is drawn towards the common one by this many samples, so that none collapses.
_VARIANCE_PRIOR = 2.0
_VARIANCE_ROUNDS = 8

#: Told how many samples each pass went over.
Tick = Callable[[int], object]


class Climb:
    """One model on its way up the likelihood of some samples."""

    def __init__(self, model: Model, samples: Samples, tick: Tick) -> None:
        self.model, self.samples, self._tick = model, samples, tick
        self.expected = expectations(model, samples)
        #: What the latest round added to the log likelihood.
        self.gain = np.inf
        tick(samples.size)

    @property
    def score(self) -> float:
        """The log likelihood less Schwarz's penalty: minus half of the BIC."""
        penalty = self.model.n_parameters / 2 * np.log(np.count_nonzero(self.samples.white))
        return self.expected.log_likelihood - penalty

    @property
    def lumped(self) -> Model:
        return self.model.lumped(self.expected.counts)

    def restarted(self, model: Model) -> "Climb":
        return Climb(model, self.samples, self._tick)

    def advance(self, rounds: int, tolerance: float) -> "Climb":
        for _ in range(rounds):
            if self.gain < tolerance:
                break
            model = maximised(self.model, self.expected, self.samples.least_variance)
            expected = expectations(model, self.samples)
            self.gain = expected.log_likelihood - self.expected.log_likelihood
            if self.gain > 0:  # Overlapping jumps are held fixed in a round, which can overshoot.
                self.model, self.expected = model, expected
            self._tick(self.samples.size)
        return self


def maximised(model: Model, expected: Expectations, least_variance: float) -> Model:
    """The next model. Each group of parameters is fitted with the others held."""
    moments = _Moments(model, expected)
    better = _with_levels(_with_filters(model, moments), moments)
    # The nodes' errors were summed under the old means, but their total under the new is known.
    shrinkage = max(moments.misfit(better), 0.0) / max(moments.misfit(model), 1e-300)
    better = _with_variances(better, expected.weights, expected.squares * shrinkage, least_variance)
    return replace(better, transitions=as_probabilities(expected.counts))


class _Moments:
    """The expectations over their variances."""

    def __init__(self, model: Model, expected: Expectations) -> None:
        self.weights = expected.trusted / model.node_variances
        self.sums = expected.window_sums / model.node_variances[:, None]
        self.gram = expected.gram

    def misfit(self, model: Model) -> float:
        whitener, means = model.whitener, model.node_means
        cross = means @ self.sums @ whitener
        return float(whitener @ self.gram @ whitener - 2 * cross + self.weights @ means**2)


def _with_filters(model: Model, moments: _Moments) -> Model:
    """Regress each sample on its predecessors and on the latest jumps."""
    size = model.order + 1
    settled = model.levels[model.nodes.origins]
    # A node's error is (its window, zeros) less its row of offsets, times (whitener, response).
    offsets = np.column_stack((np.repeat(settled[:, None], size, axis=1), model.jumps))
    curvature = offsets.T * moments.weights @ offsets
    cross = moments.sums.T @ offsets
    curvature[:size] -= cross
    curvature[:, :size] -= cross.T
    curvature[:size, :size] += moments.gram
    both = np.append(model.whitener, model.response)
    both[1:] += _step(curvature[1:, 1:], -curvature[1:] @ both)
    return replace(model, whitener=stationary(both[:size]), response=both[size:])


def _with_levels(model: Model, moments: _Moments) -> Model:
    if model.n_states == 1:  # The mean serves, even where a slow whitener leaves the level open.
        return model
    (states, ages, origins), unit = model.nodes, model.membership
    risen = model.whitened_step(model.memory + 1)[ages, None]
    design = risen * unit[states] + (model.whitener.sum() - risen) * unit[origins]
    errors = moments.sums @ model.whitener - moments.weights * model.node_means
    step = _step(design.T * moments.weights @ design, design.T @ errors)
    return replace(model, levels=model.levels + step[model.ranks])


def _with_variances(model: Model, weights: np.ndarray, squares: np.ndarray, least: float) -> Model:
    count, nodes = model.n_levels, model.nodes
    common = max(squares.sum() / weights.sum(), least)
    prior = _VARIANCE_PRIOR * (nodes.ages == model.memory)
    design = np.column_stack((model.membership[nodes.states], model.jumps**2))
    parts = np.append(model.variances[model.membership.argmax(axis=0)], model.jitter)
    parts = _variance_parts(design, weights + prior, squares + prior * common, parts)
    variances = np.maximum(parts[model.ranks], least)
    # A jitter of zero could never grow again.
    jitter = np.maximum(parts[count:], 1e-4 * variances.min() / (np.ptp(model.levels) or 1) ** 2)
    return replace(model, variances=variances, jitter=jitter)


def _variance_parts(
    design: np.ndarray, weights: np.ndarray, squares: np.ndarray, parts: np.ndarray
) -> np.ndarray:
    """Improve the positive ``parts``, so that ``design @ parts`` explains ``squares / weights``."""
    for _ in range(_VARIANCE_ROUNDS):
        variances = design @ parts
        seen, due = squares / variances**2 @ design, weights / variances @ design
        parts = np.maximum(parts * (seen + 1e-100) / (due + 1e-100), 1e-30)
    return parts


def _step(curvature: np.ndarray, slope: np.ndarray) -> np.ndarray:
    anchor = _ANCHOR * np.abs(np.diag(curvature)).max(initial=0.0) + 1e-100
    return np.linalg.solve(curvature + anchor * np.eye(slope.size), slope)
