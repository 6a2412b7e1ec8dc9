"""The filter's kernels, written straight from the definitions."""

import numpy as np
from scipy.optimize import least_squares


def filtered_steps(window, times, levels, bessel, whitener):
    """The best times and levels near the given ones, their standard errors, and the cost."""
    count, order, samples = len(times), len(whitener), np.arange(window.size)
    matrix = np.zeros((window.size, window.size))
    for t in samples:
        row = min(t, order - 1)
        matrix[t, t - row : t + 1] = whitener[row, : row + 1]

    def white(x):
        heights = np.concatenate((levels[:1], x[count:], levels[-1:]))
        risen = bessel.step_response(samples[:, None] - x[:count])
        return matrix @ (window - heights[0] - risen @ np.diff(heights))

    found = least_squares(white, np.concatenate((times, levels[1:-1])), xtol=1e-12, ftol=1e-12)
    errors = np.sqrt(np.linalg.inv(found.jac.T @ found.jac).diagonal())
    return found.x, errors, 2 * found.cost


def band_of_steps(edges, ranges, intervals):
    band = np.repeat(ranges, np.diff(edges), axis=0)
    for k, (low, high) in enumerate(intervals):
        for t in range(low, high):
            band[t] = min(band[t, 0], *ranges[k : k + 2, 0]), max(band[t, 1], *ranges[k : k + 2, 1])
    return band
