"""First guesses at a model: from the histogram, from a segmentation, and from a smaller model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from jusd.filters.bessel import Bessel
from jusd.states.amplitudes import Histogram
from jusd.states.autoregression import autoregression
from jusd.states.inference import decoding
from jusd.states.model import MOST_MEMORY, Model, as_probabilities
from jusd.states.samples import Samples

#: Running means of these lengths bring out levels that the noise hides in the plain histogram.
_WIDTHS = (4, 16, 64, 256)
#: A whitened jump that went through the noise's own filter is over within about a sample.
_BRISK = np.array([0.15, 0.85, 1.0])
#: The samples over which a jump is spread if the filter is not known, and the noise escaped it.
_GRADUAL = 4
#: A sample is used for the first whitener if no guessed change is this near its window.
_CLEARANCE = 3
#: The first jitter, as a share of the noise, at a jump between neighbouring levels.
_JITTER = 0.5
#: A new level is put where this many samples, the worst explained, lie.
_WORST = 10
_GLIMPSE = 4096
#: Keeps a new level from being exactly an old one, which would tie the two.
_APART = 1e-9


class Starts:
    """``steps`` is a segmentation's level at each sample."""

    def __init__(
        self, samples: Samples, steps: np.ndarray, bessel: Bessel | None, heavy: bool
    ) -> None:
        self.samples, self.bessel, self.heavy = samples, bessel, heavy
        #: Enough of the samples to choose between shapes of jump.
        self.glimpse = samples.excerpt(_GLIMPSE)
        widths = [width for width in _WIDTHS if 16 * width <= samples.size]
        guides = [samples.values, steps, *(_smoothed(samples.values, width) for width in widths)]
        self._guides = [_filled(guide, samples.observed) for guide in guides]
        self._histograms = [Histogram(guide[samples.observed]) for guide in self._guides]
        #: The levels that the plain histogram shows.
        self.peaks = self._histograms[0].peaks()

    def single(self) -> Model:
        samples = self.samples
        level = float(np.nanmean(samples.values))
        whitener, variance = autoregression(
            samples.windows(samples.order)[:, samples.white] - level
        )
        variances = np.array([max(variance, samples.least_variance)])
        jump = whitener.sum(keepdims=True), _JITTER * variances
        return Model(np.array([level]), variances, np.ones((1, 1)), whitener, *jump, self.heavy)

    def guessed(self, n_states: int) -> Iterator[list[Model]]:
        """Levels from the plain histogram and from the clearest others, with each shape of jump."""
        clusters = [histogram.clusters(n_states) for histogram in self._histograms]
        guesses = [(0, np.sort(self.peaks[:n_states]))] if self.peaks.size >= n_states else []
        smoothed = sorted(range(2, len(clusters)), key=lambda k: -clusters[k][1])[:1]
        guesses += [(k, clusters[k][0]) for k in (0, *smoothed, 1)]
        seen: list[np.ndarray] = []
        for k, levels in guesses:
            path = np.searchsorted((levels[1:] + levels[:-1]) / 2, self._guides[k])
            if np.ptp(path) and not any(_alike(path, other, n_states) for other in seen):
                seen.append(path)
                yield list(self._along(path, levels))

    def grown(self, model: Model) -> Iterator[list[Model]]:
        """With one more state: where the samples are worst explained, or in the broadest state."""
        samples = self.samples
        path, signal = decoding(model, samples)
        errors = np.nan_to_num(_smoothed(samples.values - signal, _WIDTHS[0]))
        worst = np.argsort(-np.abs(errors))[:_WORST]
        heights = np.sort(signal[worst] + errors[worst])
        spreads = np.bincount(path, errors**2, model.n_states)
        broadest = int(spreads.argmax())
        half = model.deviations[broadest] / 2
        for state, shifts in (
            (path[worst[0]], (0.0, heights[heights.size // 2] - model.levels[path[worst[0]]])),
            (broadest, (-half, half)),
        ):
            larger = model.keeping(np.append(np.arange(model.n_states), state))
            larger.levels[[state, -1]] += shifts
            larger.levels[-1] += _APART
            leaving = np.clip(1 / larger.mean_dwells.max(), 1e-3, 0.02)
            transitions = larger.transitions.copy()
            transitions[-1, state] = leaving
            transitions[:, -1] = leaving / 4
            transitions[-1, -1] = model.transitions[state, state]
            yield [replace(larger, transitions=as_probabilities(transitions))]

    def _along(self, path: np.ndarray, levels: np.ndarray) -> Iterator[Model]:
        samples, n_states = self.samples, levels.size
        pairs = np.bincount(path[:-1] * n_states + path[1:], minlength=n_states**2)
        transitions = as_probabilities(pairs.reshape(n_states, -1) + 0.1 + np.eye(n_states))
        reach = samples.order + 2 * _CLEARANCE + 1
        changes = np.diff(path, prepend=path[0]) != 0
        calm = samples.white & ~maximum_filter1d(changes, reach, origin=samples.order // 2)
        if np.count_nonzero(calm) < max(samples.size // 20, 4 * reach):
            calm = samples.white
        errors = replace(samples, values=samples.values - levels[path])
        windows = errors.windows(samples.order)[:, calm]
        whitener, variance = autoregression(windows)

        def model(whitener: np.ndarray, variance: float, response: np.ndarray) -> Model:
            variance = max(variance, samples.least_variance)
            jitter = np.full(response.size, _JITTER * variance / np.diff(levels).max() ** 2)
            variances = np.full(n_states, variance)
            return Model(levels, variances, transitions, whitener, response, jitter, self.heavy)

        def whitened(rise: np.ndarray) -> np.ndarray:
            return np.convolve(whitener, rise)[: rise.size]

        # With a memory of one sample, sharp jumps never overlap, however close they come.
        yield model(*autoregression(windows[:2]), np.ones(1))
        if whitener.size > 1:
            yield model(whitener, variance, whitened(np.ones(min(whitener.size - 1, _GRADUAL))))
            yield model(whitener, variance, whitener.sum() * _BRISK)
        yield model(whitener, variance, whitened(self._rise()))

    def _rise(self) -> np.ndarray:
        """The signal after a unit jump midway between two samples."""
        if self.bessel is None:
            return np.arange(1, _GRADUAL + 1) / (_GRADUAL + 1)
        rise = self.bessel.step_response(np.arange(self.bessel.m) + 0.5)
        rising = rise[(rise > 0.02) & (np.maximum.accumulate(rise) < 0.98)]
        return rising[:MOST_MEMORY] if rising.size else np.ones(1)


def _alike(path: np.ndarray, other: np.ndarray, n_states: int) -> bool:
    """Whether two guesses agree on most of each state's samples, and on how often they change."""
    sizes = np.bincount(path, minlength=n_states) + np.bincount(other, minlength=n_states)
    shared = 2 * np.bincount(path[path == other], minlength=n_states)
    fewer, more = sorted(np.count_nonzero(np.diff(each)) for each in (path, other))
    return bool((shared >= 0.8 * sizes).all() and more <= 2 * fewer)


def _smoothed(values: np.ndarray, width: int) -> np.ndarray:
    observed = ~np.isnan(values)
    shares = uniform_filter1d(observed * 1.0, width)
    means = uniform_filter1d(np.nan_to_num(values), width) / np.maximum(shares, 0.5 / width)
    return np.where(observed, means, np.nan)


def _filled(values: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Each gap holds the value before it."""
    latest = np.maximum.accumulate(np.where(observed, np.arange(values.size), observed.argmax()))
    return values[latest]
