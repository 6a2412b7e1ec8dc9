"""The figure that sets a fit's residuals against its noise model."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from jusd.multiscale.lengths import sum_variances
from jusd.noise import within
from jusd.noise.slow import SlowNoise
from jusd.results import canvas
from jusd.results.fits.segmentation import Segmentation
from jusd.results.fits.spectrum import noise_of, spectrum
from jusd.support.arrays import partial_sums

_BANDS = 70


def draw_diagnostics(fit: Segmentation) -> Any:
    (residuals, edges), gamma = noise_of(fit), fit.autocovariance
    if gamma[0] <= 0 or not residuals.any():
        raise ValueError("the data are bare steps without noise, so there is nothing to diagnose")
    figure, axes = canvas.pyplot().subplots(2, 2, figsize=(10, 7.5), layout="constrained")
    axes = axes.ravel()
    spans = within.inner_spans(edges, 0)
    standard, correlation = residuals / np.sqrt(gamma[0]), gamma / gamma[0]
    slow, hidden = fit._allowances.slow, fit._allowances.slow_baseline is None
    # Slow noise is in the residuals unless it went into the baseline.
    slow = slow._replace(variances=slow.variances / gamma[0]) if slow and hidden else None
    _draw_correlation(axes[0], standard, correlation, slow)
    _draw_sums(axes[1], standard, correlation, spans, slow)
    _draw_quantiles(axes[2], standard / np.sqrt(1 + _variance(slow, standard.size)))
    _draw_spectrum(axes[3], fit)
    for ax, corner in zip(
        axes, ("upper right", "upper left", "upper left", "lower left"), strict=True
    ):
        ax.legend(frameon=False, loc=corner)
    return figure


def _variance(slow: SlowNoise | None, n: int) -> float:
    return 0.0 if slow is None else slow.deviation(n) ** 2


def _draw_correlation(
    ax: Any, residuals: np.ndarray, correlation: np.ndarray, slow: SlowNoise | None
) -> None:
    from statsmodels.tsa.stattools import acf

    n = residuals.size
    lags = np.arange(min(max(30, 4 * correlation.size), n - 1) + 1)
    model = np.pad(correlation, (0, lags.size))[: lags.size]
    if slow is not None:
        lost = -np.expm1(-np.divide.outer(lags, slow.time_constants)) @ slow.variances
        model = (model + _variance(slow, n) - lost) / (1 + _variance(slow, n))
    error = 2 * np.sqrt((2 * correlation @ correlation - 1) / n)
    ax.axhspan(-error, error, color=canvas.BAND, alpha=0.2, lw=0, label="±2 standard errors")
    ax.plot(lags, model, color=canvas.FIT, label=f"model, m = {correlation.size - 1}")
    ax.plot(
        lags, acf(residuals, nlags=lags[-1]), "o", color=canvas.INTERVAL, ms=3, label="residuals"
    )
    ax.set(xlabel="lag", ylabel="correlation", title="Autocorrelation")


def _draw_sums(
    ax: Any,
    residuals: np.ndarray,
    correlation: np.ndarray,
    spans: np.ndarray,
    slow: SlowNoise | None,
) -> None:
    """Neighbouring sums are compared, since plain ones lose variance to each segment's mean."""
    sums = partial_sums(residuals)
    lengths = np.unique(np.geomspace(1, max(residuals.size // 20, 1), 25).astype(int))
    seen = np.full(lengths.size, np.nan)
    for k, length in enumerate(lengths):
        contrasts = within.block_contrasts(sums, spans, length)
        if contrasts.size >= 10 and contrasts.any():
            seen[k] = np.mean(contrasts**2)
    model = 4 * sum_variances(correlation, lengths) - sum_variances(correlation, 2 * lengths)
    if slow is not None:
        model += (
            4 * lengths**2.0 * (slow.mean_variances(lengths) - slow.mean_variances(2 * lengths))
        )
    ax.loglog(lengths, model / (2 * lengths), color=canvas.FIT, label="model")
    ax.loglog(lengths, seen / (2 * lengths), "o", color=canvas.INTERVAL, ms=3, label="residuals")
    ax.margins(y=0.25)
    ax.set(xlabel="length l", ylabel="variance of a difference of sums / (2 l γ₀)")
    ax.set_title("Variance of sums")


def _draw_spectrum(ax: Any, fit: Segmentation) -> None:
    found, rate = spectrum(fit, _BANDS), fit.rate
    x, factor = found.frequencies * (rate or 1), 2 / rate if rate else 1.0
    ax.loglog(x, factor * (found.short_range + found.slow), color=canvas.FIT, label="model")
    ax.loglog(x, factor * found.seen, "o", color=canvas.INTERVAL, ms=3, label="residuals")
    if found.slow.any():
        ax.loglog(x, factor * found.slow, color=canvas.BASELINE, ls="--", label="its slow part")
    top = factor * max(
        found.seen.max(initial=0.0), (found.short_range + found.slow).max(initial=0.0)
    )
    if top:
        ax.set_ylim(max(factor * found.seen.min() / 5, 1e-9 * top), 3 * top)
    ax.set(xlabel="frequency (Hz)" if rate else "cycles per sample", title="Spectrum")
    ax.set_ylabel("power per Hz" if rate else "power")


def _draw_quantiles(ax: Any, residuals: np.ndarray) -> None:
    n = residuals.size
    # Every extreme point, and ever fewer towards the middle.
    tail = np.geomspace(1, (n + 1) // 2, 500).astype(int) - 1
    ranks = np.unique(np.concatenate((tail, n - 1 - tail)))
    normal = ndtri((ranks + 0.5) / n)
    ax.plot(normal, normal, color=canvas.FIT, label="model")
    ax.plot(normal, np.sort(residuals)[ranks], "o", color=canvas.INTERVAL, ms=2, label="residuals")
    ax.set(xlabel="normal quantile", ylabel="residual / standard deviation", title="Tails")
