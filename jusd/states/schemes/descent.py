"""Minimise a function by BFGS steps within a trust region, from a good guess at its curvature.

The curvature is carried from one search to the next, which scipy's minimisers do not allow.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

#: The longest step. In the log rates the likelihood is far from quadratic beyond it.
_RADIUS = 2.0


class Place(NamedTuple):
    point: np.ndarray
    value: float
    slopes: np.ndarray
    #: A positive definite guess.
    curvature: np.ndarray


Function = Callable[[np.ndarray], tuple[float, np.ndarray]]


def descended(
    function: Function, place: Place, axes: np.ndarray, tolerance: float, most_steps: int
) -> tuple[Place, bool]:
    """The best place along the orthonormal ``axes``, and whether too little is left to gain."""
    radius = _RADIUS
    for _ in range(most_steps):
        strengths, turn = np.linalg.eigh(axes.T @ place.curvature @ axes)
        strengths, pulls = np.maximum(strengths, 1e-9), -place.slopes @ axes @ turn
        moves = _within(strengths, pulls, _RADIUS)
        if moves @ (pulls - strengths * moves / 2) < tolerance:
            return place, True
        moves = _within(strengths, pulls, radius)
        new = moved(function, place, axes @ turn @ moves)
        kept = (place.value - new.value) / (moves @ (pulls - strengths * moves / 2))
        radius = min(2 * radius, _RADIUS) if kept > 0.25 else float(np.linalg.norm(moves)) / 2
        place = new if kept > 0 else place._replace(curvature=new.curvature)
    return place, False


def moved(function: Function, place: Place, step: np.ndarray) -> Place:
    """Powell's damping keeps the curvature positive."""
    value, slopes = function(place.point + step)
    change, expected = slopes - place.slopes, place.curvature @ step
    seen, due = change @ step, expected @ step
    if seen < 0.2 * due:
        change = expected + 0.8 * due / (due - seen) * (change - expected)
    update = np.outer(change, change) / (change @ step) - np.outer(expected, expected) / due
    return Place(place.point + step, value, slopes, place.curvature + update)


def _within(strengths: np.ndarray, pulls: np.ndarray, radius: float) -> np.ndarray:
    """Newton's step, damped until it is about as short as ``radius`` (Moré and Sorensen, 1983)."""
    while (length := np.linalg.norm(moves := pulls / strengths)) > 1.1 * radius:
        strengths = strengths + (length / radius - 1) * length**2 / (moves**2 @ (1 / strengths))
    return moves
