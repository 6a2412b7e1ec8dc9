"""The noise's variance as a function of the level.

It is a generalised linear model of the segments' variances, with a Gamma law and a log link
(McCullagh and Nelder, 1989, chapter 8). The log variance is linear between knots, which lie at
quantiles of the levels, and BIC chooses their number.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.artefacts.interface import CLEAR_GAIN_NATS

#: Standard deviations that differ by less than this ratio do no harm.
HARMLESS_RATIO = 1.15
_KNOT_COUNTS = (2, 3, 5)


class Observed(NamedTuple):
    """(segments,): each variance has a Gamma law with this shape."""

    levels: np.ndarray
    variances: np.ndarray
    shapes: np.ndarray


def fit(observed: Observed, levels: np.ndarray) -> tuple[float, np.ndarray]:
    """The penalised gain over a single variance, and the fitted variance at each of ``levels``.

    The negative log-likelihood of fitted variances μ is ``Σ shape (variance / μ + log μ)``.
    """
    rising = np.argsort(observed.levels)
    seen, variances, shapes = (each[rising] for each in observed)
    mean = float(variances @ shapes / shapes.sum())
    knot_penalty = max(math.log(shapes.sum()) / 2, CLEAR_GAIN_NATS)
    best_gain, best = 0.0, np.full(levels.size, mean)
    # This spares most fits the import of statsmodels.
    if _gain_of_best_split(variances / mean, shapes) < knot_penalty:
        return best_gain, best

    def deviance(fitted: np.ndarray | float) -> float:
        return float(shapes @ (variances / fitted + np.log(fitted)))

    for count in (each for each in _KNOT_COUNTS if each <= seen.size):
        knots = np.unique(np.quantile(seen, np.linspace(0, 1, count)))
        design = np.transpose([np.interp(seen, knots, hat) for hat in np.eye(knots.size)])
        logs = _log_variances_at_knots(design, variances, shapes)
        gain = deviance(mean) - deviance(np.exp(design @ logs)) - (knots.size - 1) * knot_penalty
        if gain > best_gain:
            best_gain, best = gain, np.exp(np.interp(levels, knots, logs))
    return best_gain, best


def _gain_of_best_split(variances: np.ndarray, shapes: np.ndarray) -> float:
    """The most that two variances, below and above some level, gain over one of 1."""
    sizes, totals = shapes.cumsum(), (shapes * variances).cumsum()
    sizes, totals = (np.array([each[:-1], each[-1] - each[:-1]]) for each in (sizes, totals))
    logs = np.log(np.maximum(totals / sizes, 1e-300))
    matters = np.abs(logs[0] - logs[1]) > 2 * math.log(HARMLESS_RATIO)
    return float(np.max(-(sizes * logs).sum(axis=0), where=matters, initial=0.0))


def _log_variances_at_knots(
    design: np.ndarray, variances: np.ndarray, shapes: np.ndarray
) -> np.ndarray:
    """``design`` is (segments, knots): each knot's weight at each segment's level."""
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    logs = np.log(design.T @ (shapes * variances) / (design.T @ shapes))
    if logs.size < variances.size:
        # One more observation at each knot holds those that have no variance near them.
        model = GLM(
            np.append(variances, np.exp(logs)),
            np.vstack((design, np.eye(logs.size))),
            families.Gamma(families.links.Log()),
            var_weights=np.append(shapes, np.ones(logs.size)) / shapes.mean(),
        )
        # Reweighted least squares diverges where a few variances stray far.
        logs = model.fit(logs, method="lbfgs", max_start_irls=0, scale=1.0, disp=False).params
    return np.clip(logs, math.log(variances.min()), math.log(variances.max()))
