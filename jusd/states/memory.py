"""Choose for how many samples a jump is followed. Each costs two parameters, and time."""

from dataclasses import replace

import numpy as np

from jusd.states.learning import Climb
from jusd.states.model import MOST_MEMORY, Model

#: A longer memory gets this many rounds to prove itself.
_TRIAL_ROUNDS = 3
#: An end of the memory that is worth less than this, in log likelihood for each jump, is dropped.
_LEAST_WORTH = 0.02


def with_fitting_memory(climb: Climb, tolerance: float, lengthen: bool) -> Climb:
    """Lengthen the memory at each end while that pays, and then drop the ends that do not."""
    for end in (-1, 0) if lengthen else ():
        while climb.model.memory < MOST_MEMORY and _worth(climb, climb.model, end) > 4:
            longer = climb.restarted(_lengthened(climb.model, end)).advance(
                _TRIAL_ROUNDS, tolerance
            )
            if _worth(longer, longer.model, end) < 1 or longer.score <= climb.score:
                break
            climb = longer
    model = climb.model
    for end, kept in ((-1, slice(-1)), (0, slice(1, None))):
        while model.memory > 1 and _worth(climb, model, end) < 1:
            model = replace(model, response=model.response[kept], jitter=model.jitter[kept])
    return climb if model is climb.model else climb.restarted(model)


def _lengthened(model: Model, end: int) -> Model:
    widths, rest = ((0, 1), model.whitener.sum()) if end else ((1, 0), 0.0)
    jitter = np.pad(model.jitter, widths, constant_values=model.jitter[end] / 4)
    return replace(
        model, response=np.pad(model.response, widths, constant_values=rest), jitter=jitter
    )


def _worth(climb: Climb, model: Model, end: int) -> float:
    """What the first or last sample of the memory adds to the likelihood, over what it costs.

    That is its divergence from the level before or after the jump, summed over the jumps.
    """
    counts = climb.expected.counts * (1 - np.eye(model.n_states))
    sizes = np.subtract.outer(model.levels, model.levels) ** 2 / model.variances
    offset = model.response[end] - (model.whitener.sum() if end else 0.0)
    excess = sizes * model.jitter[end]
    divergences = (sizes * offset**2 + excess - np.log1p(excess)) / 2
    cost = max(np.log(climb.samples.size), _LEAST_WORTH * counts.sum())
    return float(np.sum(counts * divergences) / cost)
