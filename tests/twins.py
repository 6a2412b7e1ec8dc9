"""Brute-force twins of the kernels, written straight from the definitions."""

import itertools

import numpy as np


def lengths(n, scales):
    return [size for size in range(1, n + 1) if scales == "all" or size & (size - 1) == 0]


def sum_variance(gamma, length):
    return length * gamma[0] + 2 * sum(max(length - k, 0) * g for k, g in enumerate(gamma) if k)


def penalty(n, length):
    return np.sqrt(2 * np.log(np.e * n / length))


def half_widths(n, gamma, q):
    return np.array(
        [(q + penalty(n, size)) * sum_variance(gamma, size) ** 0.5 for size in range(1, n + 1)]
    )


def statistic(residuals, gamma, scales):
    n, sums = len(residuals), np.concatenate(([0.0], np.cumsum(residuals)))
    return max(
        np.abs(sums[size:] - sums[:-size]).max() / sum_variance(gamma, size) ** 0.5
        - penalty(n, size)
        for size in lengths(n, scales)
    )


def all_bounds(y, widths, scales):
    """``low[i, j]`` and ``high[i, j]`` of every segment ``[i, j)``."""
    n, sums = len(y), np.concatenate(([0.0], np.cumsum(y)))
    low, high = np.full((n + 1, n + 1), -np.inf), np.full((n + 1, n + 1), np.inf)
    for size in lengths(n, scales):
        i = np.arange(n - size + 1)
        low[i, i + size] = (sums[i + size] - sums[i] - widths[size - 1]) / size
        high[i, i + size] = (sums[i + size] - sums[i] + widths[size - 1]) / size
    low = np.maximum.accumulate(np.maximum.accumulate(low[::-1])[::-1], axis=1)
    high = np.minimum.accumulate(np.minimum.accumulate(high[::-1])[::-1], axis=1)
    return low, high


def segment(y, widths, scales):
    """The number of changes, the least cost, the intervals, the band, and all bounds."""
    n = len(y)
    low, high = all_bounds(y, widths, scales)
    feasible = low <= high
    sums, squares = (np.concatenate(([0.0], np.cumsum(v))) for v in (y, y**2))
    count, cost = np.zeros(n + 1), np.zeros(n + 1)
    for j in range(1, n + 1):
        i = np.flatnonzero(feasible[:j, j])
        i = i[count[i] == count[i].min()]
        total = sums[j] - sums[i]
        level = np.clip(total / (j - i), low[i, j], high[i, j])
        error = squares[j] - squares[i] - 2 * level * total + level**2 * (j - i)
        count[j], cost[j] = count[i[0]] + 1, (cost[i] + error).min()

    latest, earliest = [0], [n]
    while latest[-1] < n:
        latest.append(np.flatnonzero(feasible[latest[-1]])[-1])
    while earliest[0] > 0:
        earliest.insert(0, np.flatnonzero(feasible[:, earliest[0]])[0])
    band = np.empty((n, 2))
    for start, stop in zip(latest[:-1], earliest[1:], strict=True):
        band[start:stop] = low[start, stop], high[start, stop]
    for k in range(1, len(latest) - 1):
        for t in range(earliest[k], latest[k]):
            before, after = (latest[k - 1], t + 1), (t, earliest[k + 1])
            band[t] = min(low[before], low[after]), max(high[before], high[after])
    intervals = np.column_stack((earliest, latest))[1:-1]
    return int(count[n]) - 1, cost[n], intervals, band, (low, high)


def lagged_products(y, spans, last_lag):
    sums, counts = np.zeros(last_lag + 1), np.zeros(last_lag + 1)
    for start, stop in spans:
        if stop - start > 1:
            centred = y[start:stop] - y[start:stop].mean()
            for i, j in itertools.combinations_with_replacement(range(stop - start), 2):
                if j - i <= last_lag:
                    sums[j - i] += centred[i] * centred[j]
                    counts[j - i] += 1
    return sums, counts
