"""The figure that sets a fit's residuals against its noise model."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from jusd.multiscale.lengths import sum_variances
from jusd.noise import within
from jusd.results import canvas
from jusd.results.fits.segmentation import Segmentation


def draw_diagnostics(fit: Segmentation) -> Any:
    residuals, edges, gamma = fit.residuals, fit._edges, fit.autocovariance
    if fit._allowances.noise_scales is not None:
        residuals /= fit._allowances.noise_scales
    if (used := fit._allowances.used(fit.n)) is not None:
        residuals, edges = residuals[used], np.append(0, np.cumsum(used))[edges]
    if gamma[0] <= 0 or not residuals.any():
        raise ValueError("the data are bare steps without noise, so there is nothing to diagnose")
    figure, axes = canvas.pyplot().subplots(1, 3, figsize=(13, 4), layout="constrained")
    spans = within.inner_spans(edges, 0)
    standard, correlation = residuals / np.sqrt(gamma[0]), gamma / gamma[0]
    _draw_correlation(axes[0], standard, correlation)
    _draw_sums(axes[1], standard, correlation, spans)
    _draw_quantiles(axes[2], standard)
    for ax in axes:
        ax.legend(frameon=False, loc="upper right" if ax is axes[0] else "upper left")
    return figure


def _draw_correlation(ax: Any, residuals: np.ndarray, correlation: np.ndarray) -> None:
    n = residuals.size
    lags = np.arange(min(max(30, 4 * correlation.size), n - 1) + 1)
    products = np.array([residuals[lag:] @ residuals[: n - lag] for lag in lags])
    model = np.pad(correlation, (0, lags.size))[: lags.size]
    error = 2 * np.sqrt((2 * correlation @ correlation - 1) / n)
    ax.axhspan(-error, error, color=canvas.BAND, alpha=0.2, lw=0, label="±2 standard errors")
    ax.plot(lags, model, color=canvas.FIT, label=f"model, m = {correlation.size - 1}")
    ax.plot(lags, products / products[0], "o", color=canvas.INTERVAL, ms=3, label="residuals")
    ax.set(xlabel="lag", ylabel="correlation", title="Autocorrelation")


def _draw_sums(ax: Any, residuals: np.ndarray, correlation: np.ndarray, spans: np.ndarray) -> None:
    """Neighbouring sums are compared, since plain ones lose variance to each segment's mean."""
    sums = np.concatenate(([0.0], np.cumsum(residuals)))
    lengths = np.unique(np.geomspace(1, max(residuals.size // 20, 1), 25).astype(int))
    seen = np.full(lengths.size, np.nan)
    for k, length in enumerate(lengths):
        contrasts = within.block_contrasts(sums, spans, length)
        if contrasts.size >= 10 and contrasts.any():
            seen[k] = np.mean(contrasts**2)
    model = 4 * sum_variances(correlation, lengths) - sum_variances(correlation, 2 * lengths)
    ax.loglog(lengths, model / (2 * lengths), color=canvas.FIT, label="model")
    ax.loglog(lengths, seen / (2 * lengths), "o", color=canvas.INTERVAL, ms=3, label="residuals")
    ax.margins(y=0.25)
    ax.set(xlabel="length l", ylabel="variance of a difference of sums / (2 l γ₀)")
    ax.set_title("Variance of sums")


def _draw_quantiles(ax: Any, residuals: np.ndarray) -> None:
    n = residuals.size
    # Every extreme point, and ever fewer towards the middle.
    tail = np.geomspace(1, (n + 1) // 2, 500).astype(int) - 1
    ranks = np.unique(np.concatenate((tail, n - 1 - tail)))
    normal = ndtri((ranks + 0.5) / n)
    ax.plot(normal, normal, color=canvas.FIT, label="model")
    ax.plot(normal, np.sort(residuals)[ranks], "o", color=canvas.INTERVAL, ms=2, label="residuals")
    ax.set(xlabel="normal quantile", ylabel="residual / standard deviation", title="Tails")
