"""Whether a model's states are levels that the data tell apart.

Likelihood alone would add states for whatever else a real recording holds: skewed noise, a
wandering baseline, samples caught in mid-jump, or two kinds of dwell at one level.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from jusd.states.inference import decoding
from jusd.states.learning import Climb, variance_parts
from jusd.states.model import Model

#: Two levels differ by at least this share of the noise's standard deviation.
_LEAST_GAP = 0.6
#: A visit of the usual length stands out from the next level by this many standard errors.
_LEAST_CONTRAST = 3.0
#: States that pass both by less than this factor are kept, but doubted.
_MARGIN = 2.0
_LONGEST_VISIT = 10_000
#: A state is fleeting if its mean dwell is below this many times the memory.
_FLEETING = 3
_REFITS = 5
#: Errors about a path are scored as Student's, so that one mistake in it does not decide.
_FREEDOM = 10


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
    return state > 0 and rising > 1 and model.mean_dwells[state] < rising + 1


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


def has_fleeting_state(model: Model) -> bool:
    """Whether a state may only stand in for overlapping jumps, which the nodes do not remember."""
    return model.memory > 1 and model.mean_dwells.min() < _FLEETING * model.memory


def overlap_score(climb: Climb, memory: int) -> float:
    """The log probability of the model's path and the samples, with every jump remembered.

    The whitener, response and variances are fitted anew, less Schwarz's penalty for the states.
    """
    model, samples = climb.lumped, climb.samples
    path = decoding(climb.model, samples).path
    jumps = np.diff(model.levels[path], prepend=model.levels[path[0]]) * ~samples.firsts
    around = np.lib.stride_tricks.sliding_window_view(np.pad(jumps, memory), 2 * memory + 1)
    around, states = around[samples.white], np.eye(model.n_states)[path[samples.white]]
    target, *lags = samples.windows(samples.order)[:, samples.white]
    means, spreads = np.column_stack((states, around, *lags)), np.hstack((states, around**2))
    parts = np.append(model.variances, np.full(around.shape[1], model.jitter.max()))
    variances, trust = spreads @ parts, np.ones(target.size)
    for _ in range(_REFITS):
        weighted = means.T * (trust / variances)
        squares = (target - means @ np.linalg.lstsq(weighted @ means, weighted @ target)[0]) ** 2
        squares = np.maximum(squares, samples.least_variance)
        trust = (_FREEDOM + 1) / (_FREEDOM + squares / variances)
        parts = variance_parts(spreads, np.ones(target.size), trust * squares, parts)
        variances = spreads @ parts
    misfit = np.log(variances) + (_FREEDOM + 1) * np.log1p(squares / variances / _FREEDOM)
    steps = np.log(model.transitions)[path[:-1], path[1:]] @ ~samples.firsts[1:]
    penalty = model.n_states * (model.n_states + 1) * np.log(target.size)
    return float(steps - (misfit.sum() + penalty) / 2)
