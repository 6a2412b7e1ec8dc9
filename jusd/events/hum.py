"""Mains hum and other narrow lines in the open pore, with the artefacts' own finder and fit."""

import numpy as np

from jusd.artefacts.lines import find_lines
from jusd.artefacts.sines import Sines
from jusd.events.crowding import has_steps
from jusd.support.checks import AUTO

#: Lines are first sought in this many samples, which spares most recordings the whole spectrum.
_GLANCE = 1 << 17
#: Lines with less than this share of the variance cost too little power to repay their fit.
_LEAST_SHARE = 0.05
#: Unless it was named, hum has this share of its variance in one line.
_PURE = 0.6


def frequencies(residuals: np.ndarray, at: np.ndarray, frame: int, allowed: tuple[str, ...]) -> np.ndarray:
    """``residuals`` are those of the samples ``at``. The baseline follows slower lines itself."""
    none = np.zeros(0)
    if "hum" not in allowed and AUTO not in allowed:
        return none
    for count in sorted({min(_GLANCE, at.size), at.size}):
        series = np.zeros(at[count - 1] + 1 - at[0])
        series[at[:count] - at[0]] = residuals[:count]
        lines = find_lines(series / (series.std() or 1.0))
        fast = lines.frequencies * frame > 1
        if lines.variances[fast].sum() < _LEAST_SHARE:
            return none
    # Events that come like clockwork have lines too: many of them, or few and two levels.
    impure = lines.variances.max() < _PURE * lines.variances.sum()
    if "hum" not in allowed and (impure or has_steps(residuals)):
        return none
    return lines.frequencies[fast]


def curve(residuals: np.ndarray, at: np.ndarray, n: int, lines: np.ndarray) -> np.ndarray:
    """The hum at all ``n`` samples, and so across the events."""
    series, weights, scale = np.zeros(n), np.zeros(n), residuals.std() or 1.0
    series[at], weights[at] = residuals / scale, 1.0
    return scale * Sines.at(lines, series).fit(series, None, weights)
