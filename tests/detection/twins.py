"""The contrasts' kernels, by their definitions."""

import itertools

import numpy as np
from scipy.linalg import toeplitz

from jusd.detection.least_squares import MAX_JOINED


def covariance(gamma, n):
    return toeplitz(np.pad(gamma, (0, n))[:n])


def step_function(y, edges):
    return np.concatenate([np.full(b - a, y[a:b].mean()) for a, b in itertools.pairwise(edges)])


def squared_error(y, edges):
    return np.sum((y[edges[0] : edges[-1]] - step_function(y, edges)) ** 2)


def least_cost(y, edges, penalty):
    """Over all subsets of the changes that join no more segments than allowed."""
    inner, costs = range(1, len(edges) - 1), []
    for count in range(len(inner) + 1):
        for kept in itertools.combinations(inner, count):
            chosen = [0, *kept, len(edges) - 1]
            if np.diff(chosen).max() <= MAX_JOINED:
                costs.append(squared_error(y, edges[chosen]) + penalty * count)
    return min(costs)


def sharpness(y, at):
    moves = np.pad(np.diff(y), 1)[at - 1 : at + 2]
    return abs(moves[1]) - max(0, *(np.sign(moves[1]) * moves[::2]))


def score(y, start, at, stop, gamma, searched):
    left, right = at - start, stop - at
    contrast = np.repeat([-1 / left, 1 / right], [left, right])
    deviation = np.sqrt(contrast @ covariance(gamma, left + right) @ contrast)
    search = max(1, searched * (left + right) / (4 * left * right))
    return abs(contrast @ y[start:stop]) / deviation - np.sqrt(2 * np.log(np.e * search))


def log_likelihoods(y, levels, places, blur, whitener):
    """Of one step between two levels, at each of these places."""
    reach, found = blur.size // 2, []
    for place in places:
        step = np.where(np.arange(-reach, y.size + reach) < place, *levels)
        found.append(-np.sum(np.convolve(y - np.convolve(step, blur, "valid"), whitener) ** 2) / 2)
    return np.array(found)
