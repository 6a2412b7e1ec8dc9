"""Whether the levels recur, as a model of states assumes.

The model's own path cannot be trusted on this: its noise or baseline may have absorbed most of a
staircase. So a segmentation of the data, in which each level is free, is asked as well.
"""

from collections.abc import Callable

import numpy as np

from jusd.states.dwells import Dwells
from jusd.states.solving import Solution

#: A path's levels recur if the typical state has this many visits of comparable length.
_LEAST_VISITS = 1.7
#: The data are thinned to about this many samples for the segmentation.
_SAMPLES = 10_000
#: Two segments have one level if they differ by less than this share of the typical jump.
_SAME_LEVEL = 0.25
#: A staircase has jumps of at least this many deviations.
_LEAST_JUMP = 0.8
#: Steps that only follow a ramp leave a twelfth of a squared jump unexplained. This is half.
_RAMP = 1 / 24


def is_staircase(
    solution: Solution, dwells: list[Dwells], segment: Callable[[np.ndarray], np.ndarray]
) -> bool:
    n_states = solution.model.n_states
    if n_states > 1 and np.median(_visits(dwells, n_states)) < _LEAST_VISITS:
        return True
    places = np.flatnonzero(solution.samples.observed)
    places = places[:: -(-places.size // _SAMPLES)]
    values = solution.cleaning.raw.values[places]
    steps = segment(values)
    levels = steps[np.diff(steps, prepend=np.inf) != 0]
    if levels.size < 2:
        return False
    jump, error = np.median(np.abs(np.diff(levels))), np.var(values - steps)
    modelled = np.var(solution.samples.values[places] - solution.decoded.signal[places])
    if jump**2 < _LEAST_JUMP**2 * error or error > modelled + _RAMP * jump**2:
        return False
    distinct = 1 + np.count_nonzero(np.diff(np.sort(levels)) > _SAME_LEVEL * jump)
    return levels.size < _LEAST_VISITS * distinct


def _visits(dwells: list[Dwells], n_states: int) -> np.ndarray:
    """To each state. Brief flickers beside a long visit count for little."""
    visits = np.zeros(n_states)
    for each in dwells:
        totals = np.bincount(each.states, each.lengths, n_states)
        visits += totals**2 / np.maximum(np.bincount(each.states, each.lengths**2.0, n_states), 1)
    return visits
