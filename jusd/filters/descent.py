"""The kernel that fits filtered steps to a window, by the Levenberg–Marquardt method.

A guess is one vector: the ``K`` steps' times, then the ``K + 1`` levels, of which the first and the
last are fixed. The search moves other unknowns, which keep the steps in order: the first time, the
square root of each duration's excess over the least, and the inner levels.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.support.jit import kernel

#: A briefer event shows only its area, so its depth and duration cannot be told apart.
LEAST_DURATION = 1.0
#: A first guess exceeds that by this much, since a square root of zero could never move.
LEAST_EXCESS = 0.25
#: The search ends when a step can lower the cost by no more than this share, or after so many.
_TOLERANCE, _MOST_STEPS = 1e-6, 200
#: The first step is nearly Gauss and Newton's. The damping then moves by these factors.
_FIRST_DAMPING, _EASING, _STIFFENING = 1e-4, 3.0, 4.0


class Problem(NamedTuple):
    window: np.ndarray
    #: The filter's step response and its slope, at this many points to a sample.
    response: np.ndarray
    slope: np.ndarray
    density: float
    #: Row ``k`` whitens sample ``k``; the last row serves all later samples.
    whitener: np.ndarray


@kernel(inline=True)
def _look_up(table: np.ndarray, position: float) -> float:
    position = min(position, table.size - 1.0)
    if position < 0:
        return 0.0
    below = min(int(position), table.size - 2)
    return table[below] + (position - below) * (table[below + 1] - table[below])


@kernel(inline=True)
def _rise(problem: Problem, time: float) -> tuple[int, int]:
    """The samples over which a step at this time is under way."""
    size, reach = float(problem.window.size), problem.response.size / problem.density
    return int(min(max(time, 0.0), size)), int(min(max(time + reach + 1, 0.0), size))


@kernel(reorder=True)
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@kernel()
def _whiten(whitener: np.ndarray, values: np.ndarray, start: int, stop: int) -> None:
    """In place, for values that are zero outside ``start:stop``."""
    order = whitener.shape[0]
    for t in range(min(stop + order - 1, values.size) - 1, start - 1, -1):
        row = min(t, order - 1)
        values[t] = _dot(values[t - row : t + 1], whitener[row])


@kernel()
def _cost(problem: Problem, guess: np.ndarray, residuals: np.ndarray, white: np.ndarray) -> float:
    """Fill in the residuals and their whitened form, and return the latter's sum of squares."""
    count, size = guess.size // 2, problem.window.size
    for t in range(size):
        residuals[t] = problem.window[t] - guess[count]
    for k in range(count):
        time, jump = guess[k], guess[count + k + 1] - guess[count + k]
        start, stop = _rise(problem, time)
        for t in range(start, stop):
            residuals[t] -= jump * _look_up(problem.response, (t - time) * problem.density)
        for t in range(stop, size):
            residuals[np.uint64(t)] -= jump * problem.response[-1]
    for t in range(size):
        white[t] = residuals[t]
    _whiten(problem.whitener, white, 0, size)
    return _dot(white, white)


@kernel()
def _fill_sensitivities(problem: Problem, guess: np.ndarray, rows: np.ndarray) -> None:
    """Of the whitened residuals: a row for each time, then one for each inner level."""
    count, response, density = guess.size // 2, problem.response, problem.density
    for i in range(2 * count - 1):
        row, k = rows[i], i % count
        for t in range(row.size):
            row[t] = 0.0
        start, stop = _rise(problem, guess[k])
        if i < count:
            jump = guess[count + k + 1] - guess[count + k]
            for t in range(start, stop):
                row[t] = jump * _look_up(problem.slope, (t - guess[k]) * density)
        else:
            stop = _rise(problem, guess[k + 1])[1]
            for t in range(start, stop):
                row[t] = _look_up(response, (t - guess[k + 1]) * density)
                row[t] -= _look_up(response, (t - guess[k]) * density)
        _whiten(problem.whitener, row, start, stop)


@kernel()
def _fill_products(rows: np.ndarray, products: np.ndarray) -> None:
    """The lower triangle of ``rows @ rows.T``."""
    for i in range(rows.shape[0]):
        for j in range(i + 1):
            products[i, j] = _dot(rows[i], rows[j])


@kernel()
def _factor(products: np.ndarray, ridge: np.ndarray, root: np.ndarray) -> None:
    """The Cholesky factor of ``products`` with ``ridge`` added to its diagonal."""
    for i in range(ridge.size):
        for j in range(i):
            root[i, j] = (products[i, j] - _dot(root[i, :j], root[j])) / root[j, j]
        left = products[i, i] - _dot(root[i, :i], root[i])
        root[i, i] = math.sqrt(max(left, 0.0) + ridge[i])


@kernel()
def _solve(root: np.ndarray, vector: np.ndarray) -> None:
    """Multiply ``vector``, in place, by the inverse of ``root @ root.T``."""
    for i in range(vector.size):
        vector[i] = (vector[i] - _dot(vector[:i], root[i])) / root[i, i]
    for i in range(vector.size - 1, -1, -1):
        vector[i] /= root[i, i]
        for j in range(i):
            vector[j] -= root[i, j] * vector[i]


@kernel()
def _move(guess: np.ndarray, roots: np.ndarray, step: np.ndarray, moved: np.ndarray) -> None:
    """The guess once ``step`` is taken from the unknowns, whose square roots are ``roots``."""
    count = guess.size // 2
    moved[0], moved[count], moved[-1] = guess[0] - step[0], guess[count], guess[-1]
    for k in range(1, count):
        moved[k] = moved[k - 1] + LEAST_DURATION + (roots[k] - step[k]) * (roots[k] - step[k])
        moved[count + k] = guess[count + k] - step[count + k - 1]


@kernel()
def descend(
    problem: Problem,
    guess: np.ndarray,
    search: bool,
    errors: np.ndarray,
    by_sample: np.ndarray,
    by_unknown: np.ndarray,
) -> float:
    """Move ``guess`` to the nearest optimum if ``search`` is set, and return its cost.

    ``errors`` gets the standard errors of the times and the inner levels, and the last row of
    ``by_sample`` the residuals. For ``U = 2K − 1`` unknowns that has ``U + 2`` rows of the window's
    length, and ``by_unknown``, more working space, is ``2U + 6`` by ``U + 2``.
    """
    count, unknowns = guess.size // 2, errors.size
    rows, white, residuals = by_sample[:unknowns], by_sample[unknowns], by_sample[-1]
    products, root = by_unknown[: unknowns + 1], by_unknown[unknowns + 1 :]
    roots, trial, scales = by_unknown[-1], by_unknown[-2], by_unknown[-3]
    ridge, step = by_unknown[-4, :unknowns], by_unknown[-5, :unknowns]
    for i in range(unknowns):
        scales[i] = 0.0
    cost, damping, moved = _cost(problem, guess, residuals, white), _FIRST_DAMPING, True
    for _ in range(_MOST_STEPS if search else 0):
        if moved:
            _fill_sensitivities(problem, guess, rows)
            for k in range(count - 1, 0, -1):  # A duration moves all the later times.
                roots[k] = math.sqrt(max(guess[k] - guess[k - 1] - LEAST_DURATION, 0.0))
                for t in range(white.size):
                    rows[k - 1, t] += rows[k, t]
                    rows[k, t] *= 2 * roots[k]
            _fill_products(by_sample[: unknowns + 1], products)
        gradient = products[unknowns]
        for i in range(unknowns):
            scales[i] = max(scales[i], products[i, i])
            ridge[i], step[i] = damping * (scales[i] if scales[i] else 1.0), gradient[i]
        _factor(products, ridge, root)
        _solve(root, step)
        if not _dot(step, gradient) > _TOLERANCE * cost:
            break
        _move(guess, roots, step, trial)
        lowered = _cost(problem, trial, residuals, white)
        moved = lowered < cost
        damping = damping / _EASING if moved else damping * _STIFFENING
        if moved:
            cost = lowered
            for i in range(guess.size):
                guess[i] = trial[i]

    _fill_sensitivities(problem, guess, rows)
    _fill_products(rows, products)
    for i in range(unknowns):
        ridge[i] = 1e-12 * products[i, i] + 1e-6  # Keeps it invertible.
    _factor(products, ridge, root)
    for i in range(unknowns):
        for j in range(unknowns):
            step[j] = i == j
        _solve(root, step)
        errors[i] = math.sqrt(step[i])
    return _cost(problem, guess, residuals, white)
