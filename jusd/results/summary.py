"""The few lines that ``print(fit)`` shows."""

import textwrap

import numpy as np

from jusd.results.segmentation import Segmentation

_ROWS = 12
_WIDTH = 100


def summarise(fit: Segmentation) -> str:
    count, labels = fit.change_points.size, fit._labels
    method = "SMUCE" if fit.noise == "independent" else "JUSD"
    extent = f" ({fit.n / fit.rate:.6g} s at {fit.rate:.8g} Hz)" if fit.rate else ""
    lines = [
        f"{method}: {count:,} change point{'s' * (count != 1)} in {fit.n:,} samples{extent}",
        f"  alpha = {fit.alpha:g}, q = {fit.q:.3f}, {fit.scales} scales; "
        f"p-value of no change {fit.pvalue:.2g}",
        f"  noise: {fit.noise}, m = {fit.m}, {describe_noise(fit.autocovariance, labels.unit)}",
    ]
    if fit.filter is not None:
        poles, cutoff = fit.filter.poles, fit.filter.cutoff
        lines.append(f"  filter: {poles}-pole Bessel at {cutoff:g} of the sampling rate")
    table = fit.to_frame().drop(columns="samples").rename_axis(None)
    # Times need enough digits to tell neighbouring samples apart.
    digits = max(6, len(str(fit.n)) + 1)
    formats = dict.fromkeys(table.select_dtypes("float"), f"{{:.{digits}g}}".format)
    formats |= {"level": "{:.6g}".format, "std": "{:.3g}".format, "jump": "{:+.4g}".format}
    lines += ["", table.to_string(max_rows=_ROWS, formatters=formats, na_rep="-")]
    for finding in fit.warnings:
        lines += ["", textwrap.fill(f"Warning: {finding}", _WIDTH, subsequent_indent="  ")]
    return "\n".join(lines)


def describe_noise(gamma: np.ndarray, unit: str | None) -> str:
    text = f"standard deviation {np.sqrt(gamma[0]):.4g}" + (f" {unit}" if unit else "")
    if gamma.size > 1 and gamma[0] > 0:
        shown = " ".join(f"{value:.2f}" for value in gamma[1:7] / gamma[0])
        text += f", correlations {shown}" + " ..." * (gamma.size > 7)
    return text
