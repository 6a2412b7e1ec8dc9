"""The few lines that ``print(fit)`` shows."""

from collections.abc import Iterator

import numpy as np

from jusd.results.fits.segmentation import Segmentation
from jusd.results.wording import describe_allowed, describe_slow, warning_lines

_ROWS = 12
_LINES_SHOWN = 3
_PROMISES = {"fwer": "the chance of any false jump", "fdr": "the false discovery rate"}


def summarise(fit: Segmentation) -> str:
    count, labels = fit.change_points.size, fit._labels
    method = "SMUCE" if fit.noise == "independent" else "JUSD"
    extent = f" ({fit.n / fit.rate:.6g} s at {fit.rate:.8g} Hz)" if fit.rate else ""
    if labels.start:
        extent += f", from sample {labels.start:,} of the recording"
    promise, test = "so alpha bounds", f"alpha = {fit.alpha:g}, q = {fit.q:.3f}"
    if fit._q_given:
        promise, test = "but q was given, so it and not alpha sets", f"q = {fit.q:.3f}"
    lines = [
        f"{method}: {_counted(count, 'change point')} in {fit.n:,} samples{extent}",
        f"  control: {fit._control}, {promise} {_PROMISES[fit._control]}",
        f"  {test}, {fit.scales} scales; p-value of no change {fit.pvalue:.2g}",
        f"  noise: {fit.noise}, m = {fit.m}, {describe_noise(fit.autocovariance, labels.unit)}",
    ]
    if fit._allowances.slow is not None:
        lines.append(f"  slow noise: {describe_slow(fit._allowances.slow, fit.n, labels.unit)}")
    if fit.filter is not None:
        poles, cutoff = fit.filter.poles, fit.filter.cutoff
        lines.append(f"  filter: {poles}-pole Bessel at {cutoff:g} of the sampling rate")
    lines += [f"  {line}" for line in _allowances(fit)]
    if fit._pruned is not None:
        lines.append("  pruned: min_jump = {:g}, min_length = {}".format(*fit._pruned))
    if (more := fit._significance.fdr_count) is not None and more > count:
        lines.append(f'  control="fdr" would report about {more:,}')
    table = fit.to_frame().drop(columns="samples").rename_axis(None)
    # Times need enough digits to tell neighbouring samples apart.
    digits = max(6, len(str(fit.n)) + 1)
    formats = dict.fromkeys(table.select_dtypes("float"), f"{{:.{digits}g}}".format)
    formats |= {"level": "{:.6g}".format, "std": "{:.3g}".format, "jump": "{:+.4g}".format}
    formats["pvalue"] = "{:.2g}".format
    lines += ["", table.to_string(max_rows=_ROWS, formatters=formats, na_rep="-")]
    return "\n".join([*lines, *warning_lines(fit.warnings)])


def _allowances(fit: Segmentation) -> Iterator[str]:
    allowances = fit._allowances
    if allowances.applied or allowances.asked:
        yield describe_allowed(
            allowances.asked, {name: _detail(fit, name) for name in allowances.applied}
        )
    if allowances.gaps.size:
        missing = int(np.diff(allowances.gaps).sum())
        yield f"missing: {_counted(missing, 'sample')} in {_counted(len(allowances.gaps), 'gap')}"


def _detail(fit: Segmentation, name: str) -> str:
    frequencies = fit._allowances.frequencies
    if name == "hum":
        shown = ", ".join(
            f"{each * fit.rate if fit.rate else 1 / each:.4g}"
            for each in frequencies[:_LINES_SHOWN]
        )
        more = len(frequencies) - _LINES_SHOWN
        where = f"{shown} Hz" if fit.rate else f"period {shown} samples"
        return f" ({where}{f' and {more} more' if more > 0 else ''})"
    if name == "outliers":
        return f" ({_counted(fit._allowances.set_aside.size, 'sample')} set aside)"
    return ""


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def describe_noise(gamma: np.ndarray, unit: str | None) -> str:
    text = f"standard deviation {np.sqrt(gamma[0]):.4g}" + (f" {unit}" if unit else "")
    if gamma.size > 1 and gamma[0] > 0:
        shown = " ".join(f"{value:.2f}" for value in gamma[1:7] / gamma[0])
        text += f", correlations {shown}" + " ..." * (gamma.size > 7)
    return text
