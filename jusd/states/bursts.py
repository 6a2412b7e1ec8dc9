"""Give a level a second hidden state when its dwells are of two very different lengths.

A channel that opens in bursts has brief closures within them and long ones between. One rate for
both makes the brief ones seem so unlikely that a whole burst is read as one noisy opening.
"""

from dataclasses import replace

import numpy as np

from jusd.states.dwells import Dwells, exponential_mixture
from jusd.states.inference import decoding
from jusd.states.learning import Run
from jusd.states.model import Model, as_probabilities

#: Two time constants get a state each from this ratio. Nearer ones hardly change the path.
_LEAST_RATIO = 10.0
_LEAST_DWELLS = 20
#: The most levels that are split, since time grows as the square of the number of states.
_MOST_SPLITS = 2
_TRIAL_ROUNDS = 2


def with_bursts(run: Run, tolerance: float) -> Run:
    """The same run, unless splitting some levels improves its score."""
    model = run.model
    if model.n_levels == 1:
        return run
    dwells = Dwells.of(decoding(model, run.samples).path)
    for level in range(model.n_levels):
        (states,) = np.nonzero(model.ranks == level)
        lengths = dwells.lengths[dwells.states == level]
        room = model.n_states - model.n_levels < _MOST_SPLITS
        if room and states.size == 1 and lengths.size >= _LEAST_DWELLS and _is_broad(lengths):
            mixture = exponential_mixture(lengths, 1, 2)
            if mixture.constants[-1] > _LEAST_RATIO * mixture.constants[0]:
                model = _split(model, states[0], mixture.constants, mixture.shares)
    if model is run.model:
        return run
    trial = run.restarted(model).iterate(_TRIAL_ROUNDS, tolerance)
    run.iterate(_TRIAL_ROUNDS, tolerance)
    return trial if trial.score > run.score else run


def _is_broad(lengths: np.ndarray) -> bool:
    """A screen. For one exponential the median is 0.69 of the mean, the deviation all of it."""
    return bool(np.median(lengths) < 0.5 * lengths.mean() or lengths.std() > 1.3 * lengths.mean())


def _split(model: Model, state: int, constants: np.ndarray, shares: np.ndarray) -> Model:
    pair = [state, -1]
    chances = np.pad(model.transitions, (0, 1))
    chances[:, pair] = chances[:, [state]] * shares
    exits = np.append(model.transitions[state], 0.0)
    exits[state] = 0.0
    staying = np.exp(-1 / constants)
    chances[pair] = np.outer(1 - staying, exits / exits.sum())
    chances[pair, pair] = staying
    return replace(
        model,
        ranks=np.append(model.ranks, model.ranks[state]),
        transitions=as_probabilities(chances),
    )
