"""Check that times are evenly spaced, allowing for the digits lost when they were printed."""

from dataclasses import dataclass

import numpy as np

# The share of a step by which a clock may wander before the sampling counts as uneven.
_JITTER = 0.02


@dataclass(frozen=True)
class Spacing:
    step: float
    fault: str | None = None
    row: int = 0  # the first row after the fault
    is_coarse: bool = False


def measure_spacing(times: np.ndarray) -> Spacing:
    steps = np.diff(times)
    if (steps < 0).any():
        fault = "time runs backwards, as it does between sweeps,"
        return Spacing(0.0, fault, int((steps < 0).argmax()) + 1)
    if not steps.any():
        return Spacing(0.0, "time stands still", 1)
    step, drift = _fit_line(times)
    rounding = _last_digit(times, step) + np.finfo(np.float32).eps * (times[-1] - times[0])
    allowed = rounding + _JITTER * step
    typical = np.quantile(steps, 0.5, method="lower")
    deviation = np.abs(steps - typical)
    is_straight = drift.max() <= allowed and deviation.max() <= allowed
    # A step of twice or half the usual may be rounding, but looks just like a lost sample.
    is_odd = (steps > 1.6 * typical) | (steps <= 0.6 * typical) if typical else steps > 0
    if not is_odd.any():
        if is_straight:
            return Spacing(step)
        is_off = deviation > allowed
        row = is_off.argmax() + 1 if is_off.any() else drift[1:].argmax() + 1
        return Spacing(step, "the sampling is uneven", int(row))
    # Rounding gives many odd steps in a regular pattern; losses are few or irregular.
    if is_straight and is_odd.sum() >= max(5, 0.005 * steps.size):
        return Spacing(step, is_coarse=True)
    row = int(is_odd.argmax()) if typical else int(steps.argmin())
    if steps[row] == 0:
        return Spacing(step, "a time is repeated", row + 1)
    is_gap = steps[row] > typical and is_odd.mean() < 0.3
    return Spacing(step, "there is a gap" if is_gap else "the sampling is uneven", row + 1)


def _fit_line(times: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the least-squares step, which averages rounding out, and each time's distance."""
    rows = np.arange(times.size) - (times.size - 1) / 2
    centred = times - times[0]
    centred -= centred.mean()
    step = float(np.sum(rows * centred) / np.sum(rows * rows))
    return step, np.abs(centred - step * rows)


def _last_digit(times: np.ndarray, step: float) -> float:
    """Return the place value of the last digit printed, or the precision of a float."""
    # With a fixed number of significant digits, the largest times have the fewest decimals.
    largest = times[-1000:] if abs(times[-1]) >= abs(times[0]) else times[:1000]
    magnitude = np.abs(largest).max()
    top_decade = largest[np.abs(largest) >= 10 ** np.floor(np.log10(magnitude))]
    noise = 4 * float(np.spacing(magnitude))
    coarsest = max(step, np.diff(times).max())
    for exponent in range(int(np.floor(np.log10(coarsest) + 1e-3)), -30, -1):
        digit = 10.0**exponent
        if digit < noise:
            break
        if np.abs(top_decade - digit * np.round(top_decade / digit)).max() <= noise:
            return digit + noise
    return noise
