"""Tell whether the noise has heavy tails, which Gaussian emissions would read as brief dwells."""

from dataclasses import replace

from jusd.states.learning import Climb, Tick
from jusd.states.model import HEAVY_VARIANCE, Model
from jusd.states.samples import Samples

_SAMPLES, _ROUNDS = 5000, 3
#: Student's noise must gain this much log likelihood. On Gaussian noise it loses far more.
_EVIDENCE = 10.0


def has_heavy_tails(model: Model, samples: Samples, tick: Tick) -> bool:
    few = samples.excerpt(_SAMPLES, telling=False)
    heavy = replace(model, variances=model.variances / HEAVY_VARIANCE, heavy=True)
    scores = [Climb(each, few, tick).advance(_ROUNDS, 1.0).score for each in (model, heavy)]
    return scores[1] > scores[0] + _EVIDENCE
