"""The steps of one fit. ``fit`` runs them in a row; ``fit_many`` runs each for all traces."""

import numpy as np

from jusd import brief_events, diagnostics, noise_choice
from jusd.multiscale.segmenter import Segmenter
from jusd.noise_model import NoiseModel
from jusd.segmentation import Segmentation
from jusd.settings import Settings
from jusd.steps import Steps
from jusd.trace import Trace

#: A filter's response is not trusted below this share of the data's range, however faint the noise.
_FILTER_ACCURACY = 1e-4


class Analysis:
    """One trace, centred and scaled for the kernels."""

    def __init__(self, trace: Trace, settings: Settings, scale: float | None = None) -> None:
        self.trace, self.settings, self.n = trace, settings, trace.values.size
        settings.check_length(self.n)
        sigma = 0.0 if settings.known is None else float(np.sqrt(settings.known[0]))
        self.scale = scale or max(trace.spread, sigma) or 1.0
        values, self.centre = trace.standardised(self.scale)
        self.segmenter = Segmenter(values, settings.scales)

    def noise(self) -> NoiseModel:
        return noise_choice.noise_of([self.segmenter], self.scale, self.settings)

    def half_widths(self, noise: NoiseModel, q: float) -> np.ndarray:
        bessel, standard = self.settings.filter, noise.scaled(1 / self.scale)
        if bessel is None:
            return standard.half_widths(self.n, q, self.segmenter.resolution)
        return standard.half_widths(
            self.n, q, _FILTER_ACCURACY, brief_events.ceilings(self.n, q, bessel)
        )

    def segment(self, noise: NoiseModel, q: float) -> Segmentation:
        """The estimate, with what its residuals say against the model, but no p-value yet."""
        values, bessel = self.trace.values, self.settings.filter
        widths, standard = self.half_widths(noise, q), noise.scaled(1 / self.scale)
        edges, shifts, intervals, band = self.segmenter.solve(widths)
        band *= self.scale
        band += self.centre
        levels = _means(values, edges) + shifts * self.scale
        steps = Steps(edges, edges[1:-1].astype(float), levels, intervals, band)
        if bessel is not None and edges.size > 2:
            from jusd.deconvolution import deconvolve

            steps = deconvolve(values, steps, bessel, noise, widths * self.scale)
        residuals = steps.residuals(values, bessel)
        residuals /= self.scale
        evidence = diagnostics.Evidence(
            self.segmenter.values, residuals, steps.edges, steps.levels, edges, standard
        )
        return Segmentation(
            change_points=steps.edges[1:-1],
            positions=steps.positions,
            levels=steps.levels,
            intervals=steps.intervals,
            band=steps.band,
            autocovariance=noise.gamma.copy(),
            alpha=self.settings.alpha,
            q=q,
            noise=self.settings.noise,
            scales=self.settings.scales,
            filter=bessel,
            warnings=diagnostics.findings(evidence, self.settings, self.trace.labels.rate),
            _deviations=_deviations(residuals, steps.edges) * self.scale,
            _labels=self.trace.labels,
        )


def _means(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each segment's mean. Taken about its first value, that of a constant stretch is exact."""
    firsts, lengths = values[edges[:-1]], np.diff(edges)
    return firsts + np.add.reduceat(values - np.repeat(firsts, lengths), edges[:-1]) / lengths


def _deviations(residuals: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each segment's sample standard deviation; NaN for a single sample."""
    lengths = np.diff(edges)
    centred = residuals - np.repeat(np.add.reduceat(residuals, edges[:-1]) / lengths, lengths)
    squares = np.add.reduceat(np.square(centred, out=centred), edges[:-1])
    return np.sqrt(squares / np.where(lengths > 1, lengths - 1, np.nan))
