"""Find the steps and the variances that suit a baseline. Each depends on the other.

A step that is left out raises the baseline's variances, against which it then looks insignificant.
A false one lowers them. So the search can end in two places, and runs from both ends: forward
selection from no steps, and backward elimination from all.
"""

import math
from collections.abc import Callable

import numpy as np

from jusd.artefacts.interface import CLEAR_GAIN_NATS
from jusd.artefacts.wander.blocks import Blocked
from jusd.artefacts.wander.gls import Design, Fit
from jusd.noise.kalman import BEND, PROCESSES, SLOPE

_MOST_ALTERNATIONS = 4
#: Between two changes to the steps, REML gets this many rounds.
_INTERIM_ROUNDS = 3
#: During the search, K steps are kept at a false discovery rate of 0.1 K / (K + 5). Among few it
#: is lower, since a false one would take up the variance that speaks against it.
_SEARCH_FDR, _FEW_STEPS = 0.1, 5
#: The search may leave this share of the steps undecided, which saves its slowest passes.
_UNDECIDED_SHARE = 0.02
#: The other kind of baseline is tried if REML would raise one of its log variances by this much.
_PROMISING_LOG_UPDATE = 0.3


def without_baseline(data: Blocked, steps: np.ndarray) -> Fit:
    """Those of ``steps`` that stand in the short-range noise alone."""
    first = Fit(Design(data, steps), data.first_variances(slow=False, drift=False))
    return _screened(first.with_reml_variances(_INTERIM_ROUNDS)).with_reml_variances()


def with_baseline_removed(fit: Fit) -> Fit:
    """The same steps in the short-range noise alone."""
    short_range = fit.data.first_variances(slow=False, drift=False) > 0
    return Fit(fit.design, fit.variances * short_range).with_reml_variances(_INTERIM_ROUNDS)


def forward(data: Blocked, steps: np.ndarray, variances: np.ndarray) -> Fit:
    """Each step that passes the test lowers the variances, which lets further ones pass."""
    best = fit = Fit(Design(data, steps), variances).with_reml_variances()
    if data.candidates.any():
        every_step = Design(data, data.candidates)
        for _ in range(_MOST_ALTERNATIONS):
            more = _screened(Fit(every_step, fit.variances))
            if more.n_steps <= (1 + _UNDECIDED_SHARE) * fit.n_steps:
                break
            fit = more.with_reml_variances(_INTERIM_ROUNDS)
            best = min(best, fit, key=lambda each: each.code_length)
    return best.with_reml_variances()


def backward(data: Blocked, steps: np.ndarray, variances: np.ndarray) -> Fit:
    """Each step that fails the test raises the variances, which makes further ones fail."""
    fit = Fit(Design(data, steps), variances)
    for _ in range(_MOST_ALTERNATIONS):
        before = fit.with_reml_variances(_INTERIM_ROUNDS)
        fit = _screened(before)
        if fit is before:
            break
    return fit.with_reml_variances()


def best_kind(fit: Fit, code_length: Callable[[Fit], float], drift_is_named: bool) -> Fit:
    """Of ``fit``, which has slow noise or drift, and those with the other or with both.

    Drift alone must win by 2 nats unless the user named it, since slow noise gives fewer false
    steps. Both together must win clearly. ``code_length`` includes the prior.
    """
    data = fit.data
    if fit.has_drift and fit.has_slow_noise:
        return fit
    lacking = slice(PROCESSES + data.first_slow, None) if fit.has_drift else [SLOPE, BEND]
    if fit.log_updates[lacking].max(initial=0.0) < _PROMISING_LOG_UPDATE:
        return fit
    start = np.where(fit.variances > 0, fit.variances, data.first_variances(slow=True, drift=True))
    both = backward(data, fit.design.steps, start)
    start = data.first_variances(slow=fit.has_drift, drift=not fit.has_drift)
    other = forward(data, both.design.steps, start)
    handicaps = {fit: 0.0, other: 0.0, both: CLEAR_GAIN_NATS}
    if not drift_is_named:
        handicaps[fit if fit.has_drift else other] = CLEAR_GAIN_NATS / 2
    return min(handicaps, key=lambda each: code_length(each) + handicaps[each])


def tested(fit: Fit, alpha: float, control: str) -> Fit:
    """With the steps that pass the final test, against the empirical null.

    Noise may give ``alpha`` as strong in the whole trace or, for "fdr", in the mean segment.
    """
    inflation = fit.tail_inflation
    while fit.n_steps:
        searched = fit.data.n / fit.n_steps if control == "fdr" else fit.data.n
        weak = _weakest(fit.log_expected_false(searched, inflation), alpha)
        if not weak.any():
            break
        fit = Fit(_without(fit.design, weak), fit.variances)
    return fit


def _screened(fit: Fit) -> Fit:
    """With the steps that pass the search's liberal test."""
    while fit.n_steps:
        rate = _SEARCH_FDR * fit.n_steps / (fit.n_steps + _FEW_STEPS)
        weak = _weakest(fit.log_expected_false(fit.data.n / fit.n_steps, 1.0), rate)
        if np.count_nonzero(weak) <= int(_UNDECIDED_SHARE * fit.n_steps):
            break
        fit = Fit(_without(fit.design, weak), fit.variances)
    return fit


def _weakest(log_expected_false: np.ndarray, level: float) -> np.ndarray:
    """The failing steps that are weaker than both neighbours, whose scores their removal alters."""
    padded = np.concatenate(([-np.inf], log_expected_false, [-np.inf]))
    weaker = (log_expected_false > padded[:-2]) & (log_expected_false >= padded[2:])
    return weaker & (log_expected_false > math.log(level))


def _without(design: Design, weak: np.ndarray) -> Design:
    steps = design.steps.copy()
    steps[design.at[weak]] = False
    return Design(design.data, steps)
