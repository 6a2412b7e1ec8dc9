"""Check a solution for the ways in which it may mislead. Each message names a remedy."""

from collections.abc import Callable

import numpy as np

from jusd.artefacts.lines import find_lines
from jusd.states.cleaning import drift_of, far_out, spiky_states
from jusd.states.distinctness import doubtful_pair
from jusd.states.dwells import Dwells, exponential_mixture
from jusd.states.kinetics import too_fast
from jusd.states.recurrence import is_staircase
from jusd.states.search import MOST_CHOSEN
from jusd.states.solving import Solution

#: Hum or drift is reported from this share of the noise's deviation.
_LARGE_BASELINE = 0.35
#: Drift is measured on the longest trace, and must gain this much deviance over its complexity.
_DRIFT_EVIDENCE = 20.0
_DRIFT_SAMPLES = 100
#: Outliers are reported from this many, and this share of the samples.
_FEW_OUTLIERS, _OUTLIER_SHARE = 5, 2e-4
#: The path is doubted if it shows less than this share of the transitions that the rates expect.
_LEAST_SEEN = 0.6
#: Dwells are not exponential if a mixture gains this much log likelihood, and this much per dwell.
_MIXTURE_GAIN, _MIXTURE_GAIN_EACH = 12.0, 0.03
_STAIRCASE = (
    "the levels do not recur, as in a staircase, so the states and rates mean little; use "
    "jusd.fit, which gives each segment a level of its own"
)


def doubts(
    solution: Solution, chosen: bool, segment: Callable[[np.ndarray], np.ndarray]
) -> tuple[str, ...]:
    """``chosen``: the number of states was not given. ``segment`` gives ``fit``'s levels."""
    dwells = [Dwells.of(path) for path in solution.samples.split(solution.decoded.path)]
    errors = solution.samples.values - solution.decoded.signal
    drift, outliers = _drift(solution, errors), _outliers(solution, errors)
    size, spikes = _size(solution, chosen), _spikes(solution)
    found: list[str | None]
    if is_staircase(solution, dwells, segment):
        found = [_STAIRCASE, spikes]
    elif solution.model.n_states == 1:
        found = [_steps_in_one_state(solution, segment) or size]
    else:
        found = [spikes, size or _unresolved(solution) or _not_exponential(solution, dwells)]
    found += [_hum(solution, errors), drift or (None if spikes else outliers)]
    return tuple(message for message in found if message)


def _steps_in_one_state(
    solution: Solution, segment: Callable[[np.ndarray], np.ndarray]
) -> str | None:
    samples = solution.samples
    steps = segment(samples.values[samples.observed])
    if not (jumps := int(np.count_nonzero(np.diff(steps)))):
        return None
    return (
        f"one state was fitted, but there are signs of {jumps:,} jump{'s' * (jumps > 1)}, between "
        "levels that are faint or do not recur; use jusd.fit, or pass a larger n_states"
    )


def _size(solution: Solution, chosen: bool) -> str | None:
    if pair := doubtful_pair(solution.model):
        return (
            f"states {pair[0]} and {pair[1]} can hardly be told apart in this noise, so their "
            "dwells and rates are unreliable; try a smaller n_states"
        )
    if solution.hides_levels:
        return (
            "there are signs of further levels, too faint or too brief to be told apart, which "
            "now count as noise; look at plot(), and pass n_states if you know it"
        )
    if chosen and solution.model.n_states == MOST_CHOSEN:
        return (
            f"{MOST_CHOSEN} states is the most that is ever chosen, and there may be more; pass "
            "n_states, or use jusd.fit, which gives each segment a level of its own"
        )
    return None


def _unresolved(solution: Solution) -> str | None:
    if too_fast(solution.model.transitions):
        return (
            "the states change about as often as the samples come, so the rates are only the "
            "counts of the visible changes; sample faster"
        )
    seen = np.count_nonzero(np.diff(solution.decoded.path) * solution.samples.counted[1:])
    share = (seen + 1) / (solution.counts.sum() - solution.counts.trace() + 1)
    if share >= _LEAST_SEEN:
        return None
    return (
        f"the path shows only {share:.0%} of the transitions that the rates imply, because the "
        "rest are too brief or too faint; its dwells are too long, so rely on the rates"
    )


def _not_exponential(solution: Solution, dwells: list[Dwells]) -> str | None:
    states = np.concatenate([each.states[1:-1] for each in dwells])
    lengths = np.concatenate([each.lengths[1:-1] for each in dwells])
    mixed = []
    for state in np.unique(states):
        own = lengths[states == state]
        gain = (
            exponential_mixture(own, 1).log_likelihood
            - exponential_mixture(own, 1, 1).log_likelihood
        )
        if gain > max(_MIXTURE_GAIN, _MIXTURE_GAIN_EACH * own.size):
            mixed.append(str(state))
    if not mixed:
        return None
    return (
        f"the dwells in state{'s' * (len(mixed) > 1)} {', '.join(mixed)} have more than one time "
        "constant, so the rates are averages and their intervals too narrow; see plot_dwells(), "
        "or save a .dwt file for a kinetics program"
    )


def _longest(solution: Solution, errors: np.ndarray) -> np.ndarray:
    """The longest trace's part, in units of the noise."""
    trace = max(solution.samples.split(errors), key=lambda each: np.isfinite(each).sum())
    return trace / np.sqrt(np.mean(solution.model.deviations[solution.decoded.path] ** 2))


def _hum(solution: Solution, errors: np.ndarray) -> str | None:
    if "hum" in solution.cleaning.allow:
        return None
    lines = find_lines(np.nan_to_num(_longest(solution, errors)))
    if lines.variances.sum() < _LARGE_BASELINE**2:
        # The states may have absorbed it. A weaker line in the data may only be chance among steps.
        trace = _longest(solution, solution.samples.values)
        lines = find_lines(np.nan_to_num(trace - np.nanmean(trace)))
        if lines.variances.sum() <= np.nanvar(trace) / 2:
            return None
    return (
        f"periodic component, such as mains hum, at a period of {1 / lines.frequencies[0]:.4g} "
        'samples, which can pass for states; pass allow="hum"'
    )


def _drift(solution: Solution, errors: np.ndarray) -> str | None:
    if "drift" in solution.cleaning.allow or errors.size < _DRIFT_SAMPLES:
        return None
    trace = _longest(solution, errors)
    drift = drift_of(trace)
    size = drift.curve().var()
    if size < _LARGE_BASELINE**2 or size * trace.size < drift.variance * (
        drift.complexity + _DRIFT_EVIDENCE
    ):
        return None
    return (
        'drift: the levels wander, which can pass for further states; pass allow="drift" or, if '
        "they do not recur, use jusd.fit"
    )


def _spikes(solution: Solution) -> str | None:
    spiky = spiky_states(solution.model, solution.decoded.path[solution.samples.observed])
    if not spiky.any():
        return None
    return (
        f"outliers: state {spiky.argmax()} holds only scattered samples, which may be spikes and "
        'not a level; if so, pass allow="outliers", or a smaller n_states'
    )


def _outliers(solution: Solution, errors: np.ndarray) -> str | None:
    if "outliers" in solution.cleaning.allow:
        return None
    if solution.ignores_tails:
        return (
            "outliers: the noise has heavy tails, which pass for brief dwells and inflate the "
            'rates; pass allow="outliers"'
        )
    far = np.count_nonzero(
        far_out(errors, solution.model, solution.decoded) & solution.samples.white
    )
    if far < max(_FEW_OUTLIERS, _OUTLIER_SHARE * errors.size):
        return None
    return (
        f"outliers: {far:,} samples lie far from every level, and can pass for brief dwells; "
        'pass allow="outliers", or a larger n_states if they are a rare level'
    )
