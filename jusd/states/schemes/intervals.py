"""95% intervals for a scheme's rates, from the likelihood.

A well-determined rate has Wald's interval for its logarithm. Any other has that of its profile
likelihood, which ends at 0 or infinity where the data set no limit (Raue et al., 2009).
"""

import numpy as np
from scipy.linalg import null_space

from jusd.states.learning import Tick
from jusd.states.schemes.evidence import Evidence
from jusd.states.schemes.likelihood import occupancies
from jusd.states.schemes.maximising import FASTEST, ROUGH, Fit, Objective, descended, unit_axes

NORMAL_QUANTILE = 1.959964
#: Wald's interval serves up to this standard error of a log rate.
_WELL_DETERMINED = 0.3
#: With a standard error above this in any direction the likelihood has a ridge. It may be curved,
#: and carry any rate with it, so all are profiled.
_RIDGE = 2.0
#: The data set no limit if they allow a rate this many times larger, or smaller.
_FARTHEST = np.log(300.0)
#: A profile's steps in the log rate are at most this long, so that it can follow a ridge.
_LONGEST_STEP = 1.5
_MOST_STEPS = 12
_NUDGE = 1e-3


def limits(evidence: Evidence, fit: Fit, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
    """Each rate's interval; and how far the log of each mean rate between levels may be off."""
    objective, links = Objective(evidence, fit, tick), fit.graph.links
    curvature, intervals = objective.curvature(objective.origin), np.zeros((*links.shape, 2))
    intervals[links] = fit.rates[links, None] * np.exp(_reaches(objective, curvature))
    return intervals, _reaches_of_levels(objective, curvature)


def _reaches(objective: Objective, curvature: np.ndarray) -> np.ndarray:
    """(links, 2): how far each log rate may lie below and above the best, ``objective.origin``."""
    strengths, axes = np.linalg.eigh(curvature)
    errors = np.sqrt((objective.design @ axes) ** 2 @ (1 / np.maximum(strengths, 1e-6)))
    found = NORMAL_QUANTILE * np.outer(errors, [-1, 1])
    doubtful = (errors > _WELL_DETERMINED) | (errors.max() > _RIDGE)
    for link in np.flatnonzero(doubtful).tolist():
        first = min(NORMAL_QUANTILE * errors[link], _LONGEST_STEP)
        found[link] = [
            sign * _profiled(objective, curvature, link, sign, first) for sign in (-1, 1)
        ]
    return found


def _reaches_of_levels(objective: Objective, curvature: np.ndarray) -> np.ndarray:
    """(levels, levels): by the delta method."""

    def logs(point: np.ndarray) -> np.ndarray:
        graph, rates = objective.fit_at(point)[:2]
        weights = occupancies(rates)[:, None] * (
            members := np.eye(graph.ranks[-1] + 1)[graph.ranks]
        )
        return np.log((weights / weights.sum(axis=0)).T @ rates @ members + 1e-300)

    moves = [logs(objective.origin + _NUDGE * axis) for axis in unit_axes(curvature).T]
    return NORMAL_QUANTILE * np.linalg.norm(moves - logs(objective.origin), axis=0) / _NUDGE


def _profiled(
    objective: Objective, curvature: np.ndarray, link: int, sign: int, step: float
) -> float:
    """Walk out until the root of twice the loss, which is about linear, passes the quantile."""
    row, point = sign * objective.design[link], objective.origin
    others = null_space(row[None])
    axes = others @ unit_axes(others.T @ curvature @ others)
    direction = row / (row @ row)
    direction -= axes @ (direction @ curvature @ axes)
    farthest = min(_FARTHEST, np.log(FASTEST) - row @ point) if sign > 0 else _FARTHEST
    least, distance, root = objective(point)[0], 0.0, 0.0
    for _ in range(_MOST_STEPS):
        if distance >= farthest:
            break
        moved, value, _ = descended(objective, point + step * direction, axes, ROUGH)
        new = np.sqrt(2 * max(value - least, 0.0))
        slope = max((new - root) / step, 1e-9)
        if new > 1.5 * NORMAL_QUANTILE and step > 0.01:  # Too far to interpolate.
            step /= 2
            continue
        distance, rest = distance + step, (NORMAL_QUANTILE - new) / slope
        if rest < 0.1 * distance:
            return distance + rest if distance + rest < farthest else np.inf
        direction, point, root = (moved - point) / step, moved, new
        step = min(1.2 * rest, 2 * step, _LONGEST_STEP)
    return np.inf
