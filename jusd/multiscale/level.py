"""The statistic of a series about the one level that suits it best."""

import numpy as np

from jusd.multiscale.lengths import dyadic_lengths, penalties
from jusd.multiscale.scan import plan_of, scan, working_space

#: The statistic is found to within this, and the search stops after this many steps at the latest.
_TOLERANCE, _MAX_STEPS = 1e-3, 40


def least_statistic(sums: np.ndarray, deviations: np.ndarray, scales: str) -> float:
    """The least, over all levels, of the scan with these standard deviations of the sums.

    It is convex in the level. So lines through the values on each side bound it from below, and
    where they meet is the next level to try.
    """
    n, ramp = deviations.size, np.arange(sums.size, dtype=float)
    weight, penalty = np.append(0.0, 1 / deviations), np.append(np.inf, penalties(n, ramp[1:]))
    if scales == "dyadic":
        unused = np.setdiff1d(np.arange(n + 1), dyadic_lengths(n), assume_unique=True)
        weight[unused], penalty[unused] = 0.0, np.inf
    plan, residuals = plan_of(weight, penalty), np.empty(n + 1)
    space, mean, error = working_space(plan), sums[-1] / n, deviations[-1] / n

    def statistic(offset: float) -> float:
        np.multiply(ramp, -(mean + offset * error), out=residuals)
        return scan(np.add(residuals, sums, out=residuals), plan, *space)

    tried = {offset: statistic(offset) for offset in (-1.0, 0.0, 1.0)}
    for _ in range(_MAX_STEPS):
        offset, floor = _next_to_try(tried)
        if min(tried.values()) - floor < _TOLERANCE:
            break
        tried[offset] = statistic(offset)
    return min(tried.values())


def _next_to_try(tried: dict[float, float]) -> tuple[float, float]:
    """Where a convex function with these values could be lowest, and how low."""
    x, y = np.transpose(sorted(tried.items()))
    best, slopes = int(y.argmin()), np.diff(y) / np.diff(x)
    if best in (0, x.size - 1):
        return 3 * x[best], -np.inf
    options = []
    for k in (best - 1, best):
        if k in (0, x.size - 2):  # One line alone bounds the outermost gaps.
            floor = y[best] - (x[k + 1] - x[k]) * abs(slopes[1 if k == 0 else k - 1])
            options.append((floor, (x[k] + x[k + 1]) / 2))
        elif slopes[k + 1] > slopes[k - 1]:
            share = (slopes[k + 1] - slopes[k]) / (slopes[k + 1] - slopes[k - 1])
            span = x[k + 1] - x[k]
            # Trying a place at the very end of a gap would teach nothing.
            place = x[k] + span * min(max(share, 0.02), 0.98)
            options.append((y[k] + slopes[k - 1] * span * share, place))
    floor, place = min(options, default=(y[best], x[best]))
    return place, floor
