"""Get the noise of one or more traces in the way that the settings ask for."""

from collections.abc import Sequence

import numpy as np

from jusd.multiscale.segmenter import Segmenter
from jusd.noise import repair
from jusd.noise.model import NoiseModel
from jusd.noise.repair import usable
from jusd.separation import refinement
from jusd.separation.options import NoiseOptions

#: Data whose values repeat at least this often, and for longer than m + 1, have no noise.
#: With only a few moves in all, the runs between them may be shorter.
_LEAST_CLEAN_RUN, _FEW_MOVES = 4, 6
_NORMAL_IQR = 1.3489795003921634


def noise_of(segmenters: Sequence[Segmenter], scale: float, options: NoiseOptions) -> NoiseModel:
    """The noise, in the data's units, of series that were all divided by ``scale``."""
    if options.known is not None:
        return NoiseModel(usable(options.known, max(each.n for each in segmenters)))
    return _estimate(segmenters, options).scaled(scale)


def _estimate(segmenters: Sequence[Segmenter], options: NoiseOptions) -> NoiseModel:
    series, m = [segmenter.values for segmenter in segmenters], options.m
    if all(_is_noise_free(values, m or 0) for values in series):
        return NoiseModel(np.zeros((m or 0) + 1))
    if options.method == "independent":
        return NoiseModel(np.array([_robust_variance(series)]))
    if options.method == "refined":
        return refinement.refine(segmenters, m, options.filter.m if options.filter else 0)
    if m is None:
        m = refinement.refine(segmenters, None).m
    gamma = repair.project(refinement.paper_estimate(series, m))
    return NoiseModel(usable(gamma, max(map(len, series))) if gamma[0] > 0 else gamma)


def _is_noise_free(values: np.ndarray, m: int) -> bool:
    """Whether the data are bare steps. An estimator would mistake these for correlated noise."""
    moves = values[1:] != values[:-1]
    least = max(_LEAST_CLEAN_RUN, m + 2)
    if np.count_nonzero(moves) * least > values.size:
        return False
    inner_runs = np.diff(np.flatnonzero(moves))
    return inner_runs.size < _FEW_MOVES or bool(np.all(inner_runs >= least))


def _robust_variance(series: Sequence[np.ndarray]) -> float:
    """The variance of independent noise, from the quartiles of first differences."""
    steps = np.concatenate([np.diff(values) for values in series])
    low, high = np.quantile(steps, [0.25, 0.75])
    if high > low:
        return float(((high - low) / _NORMAL_IQR) ** 2 / 2)
    return float(np.mean(steps**2) / 2)  # Coarsely rounded data: most differences are zero.
