"""Whether a model's states are levels that the data tell apart.

Likelihood alone would add states for whatever else a real recording holds: skewed noise, a
wandering baseline, samples caught in mid-jump, or two kinds of dwell at one level.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from jusd.states.model import Model

#: Two levels differ by at least this share of the noise's standard deviation.
_LEAST_GAP = 0.6
#: A visit of the usual length stands out from the next level by this many standard errors.
_LEAST_CONTRAST = 3.0
#: States that pass both by less than this factor are kept, but doubted.
_MARGIN = 2.0
_LONGEST_VISIT = 10_000


def indistinct_pair(model: Model) -> tuple[int, int] | None:
    """The first two neighbouring states that cannot be told apart, if any, in a lumped model."""
    for pair, gap, standing in _neighbours(model):
        if gap < _LEAST_GAP or standing < _LEAST_CONTRAST or _is_passing(model, pair[0]):
            return pair
    return None


def doubtful_pair(model: Model) -> tuple[int, int] | None:
    """Likewise, but also two that pass by so little that slow noise could have made them."""
    for pair, gap, standing in _neighbours(model):
        if gap < _MARGIN * _LEAST_GAP and standing < _MARGIN * _LEAST_CONTRAST:
            return pair
    return indistinct_pair(model)


def _is_passing(model: Model, state: int) -> bool:
    """Whether a middle state is left before a jump has risen, like a brief visit further on."""
    rising = np.count_nonzero(np.abs(model.rise[: model.memory + model.order] - 0.5) < 0.4)
    return bool(state > 0 and rising > 1 and model.mean_dwells[state] < rising + 1)


def _neighbours(model: Model) -> Iterator[tuple[tuple[int, int], float, float]]:
    for low, high in pairwise(range(model.n_states)):
        gap = (model.levels[high] - model.levels[low]) / model.deviations[[low, high]].max()
        yield (low, high), gap, contrast(model, (low, high))


def contrast(model: Model, pair: tuple[int, int]) -> float:
    """The whitened size of the briefer state's mean dwell, against the other state."""
    states = list(pair)
    gap, dwell = np.ptp(model.levels[states]), min(*model.mean_dwells[states], _LONGEST_VISIT)
    ages = np.arange(int(dwell) + model.memory + 2)
    step = model.whitened_step(ages.size)
    jitter = np.pad(model.jitter, (0, ages.size - model.memory))
    squares = []
    for length in (int(dwell), int(dwell) + 1):
        pulse = step - np.pad(step, (length, 0))[: ages.size]
        blur = jitter + np.pad(jitter, (length, 0))[: ages.size]
        squares.append(np.sum((gap * pulse) ** 2 / (model.variances[states].max() + blur * gap**2)))
    return float(np.sqrt(np.interp(dwell % 1, [0, 1], squares)))
