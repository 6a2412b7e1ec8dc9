"""Check that times are evenly spaced, allowing for the digits lost when they were printed."""

from dataclasses import dataclass

import numpy as np

# The share of a step by which a clock may wander before the sampling counts as uneven.
_JITTER = 0.02
# Filling gaps may make a trace this many times longer. Beyond that it is several recordings.
_MOST_GROWTH = 10


@dataclass(frozen=True)
class Spacing:
    step: float
    fault: str | None = None
    row: int = 0  # the first row after the fault
    is_coarse: bool = False
    slack: float = 0.0  # how far the times lie off their line


def measure_spacing(times: np.ndarray) -> Spacing:
    steps = np.diff(times)
    if (steps < 0).any():
        fault = "time runs backwards, as it does between sweeps,"
        return Spacing(0.0, fault, int((steps < 0).argmax()) + 1)
    if not steps.any():
        return Spacing(0.0, "time stands still", 1)
    step, drift = _fit_line(times, np.arange(times.size))
    rounding = _last_digit(times, step) + np.finfo(np.float32).eps * (times[-1] - times[0])
    allowed = rounding + _JITTER * step
    typical = np.quantile(steps, 0.5, method="lower")
    deviation = np.abs(steps - typical)
    is_straight = drift.max() <= allowed and deviation.max() <= allowed
    # A step of twice or half the usual may be rounding, but looks just like a lost sample.
    is_odd = (steps > 1.6 * typical) | (steps <= 0.6 * typical) if typical else steps > 0
    if not is_odd.any():
        if is_straight:
            return Spacing(step, slack=float(drift.max()))
        is_off = deviation > allowed
        row = is_off.argmax() + 1 if is_off.any() else drift[1:].argmax() + 1
        return Spacing(step, "the sampling is uneven", int(row))
    # Rounding gives many odd steps in a regular pattern; losses are few or irregular.
    if is_straight and is_odd.sum() >= max(5, 0.005 * steps.size):
        return Spacing(step, is_coarse=True, slack=float(drift.max()))
    row = int(is_odd.argmax()) if typical else int(steps.argmin())
    digits = _digits_by_decade(times, step)
    is_fine = digits < step / 5
    if digits[row + 1] > step / 2 and is_fine.mean() > 0.01:
        # The small times are printed finely enough to say where the large ones should be.
        slots, allowances = np.arange(times.size), digits / 2 + _JITTER * step
        exact_step, drift = _fit_line(times, slots, digits**-2.0)
        if (drift <= allowances).all():
            return Spacing(exact_step, is_coarse=digits.max() > 2 * step, slack=digits.max())
        is_off = _fit_line(times, slots, is_fine * digits**-2.0)[1] > allowances
        row = max(row, int(is_off.argmax()) - 1)
    if steps[row] == 0:
        return Spacing(step, "a time is repeated", row + 1)
    is_gap = steps[row] > typical and is_odd.mean() < 0.3
    return Spacing(step, "there is a gap" if is_gap else "the sampling is uneven", row + 1)


def find_slots(times: np.ndarray) -> tuple[Spacing, np.ndarray] | None:
    """Return each time's place on an even grid, if whole samples were lost and nothing else."""
    steps = np.diff(times)
    if steps.min() <= 0:
        return None
    single = steps[steps < 1.5 * np.quantile(steps, 0.5, method="lower")].mean()
    counts = np.round(steps / single)
    if counts.min() < 1 or counts.sum() > _MOST_GROWTH * times.size:
        return None
    slots = np.concatenate(([0], np.cumsum(counts))).astype(np.int64)
    step, drift = _fit_line(times, slots)
    allowed = min(_last_digit(times, step) + _JITTER * step, step / 4)
    return (Spacing(step), slots) if drift.max() <= allowed else None


def sweep_starts(times: np.ndarray) -> list[int]:
    """Return the first row of each sweep, if the times only ever fall back to their start."""
    falls = np.flatnonzero(np.diff(times) < 0) + 1
    return [0, *falls.tolist()] if (times[falls] == times[0]).all() else [0]


def _fit_line(
    times: np.ndarray, slots: np.ndarray, weights: np.ndarray | None = None
) -> tuple[float, np.ndarray]:
    """Return the least-squares step, which averages rounding out, and each time's distance."""
    rows = slots - np.average(slots, weights=weights)
    centred = times - times[0]
    centred -= np.average(centred, weights=weights)
    weighted = rows if weights is None else rows * weights
    step = float(np.sum(weighted * centred) / np.sum(weighted * rows))
    return step, np.abs(centred - step * rows)


def _digits_by_decade(times: np.ndarray, step: float) -> np.ndarray:
    """Return each time's last digit, which grows with it if significant digits were printed."""
    decades = np.floor(np.log10(np.maximum(np.abs(times), step)))
    digits = np.empty(times.size)
    digit = np.inf
    for decade in np.unique(decades)[::-1]:
        members = times[decades == decade]
        if members.size > 1 and members.any():
            digit = min(digit, _last_digit(members, step))
        digits[decades == decade] = min(digit, 10.0**decade)
    return np.maximum(digits, step * 1e-6)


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
