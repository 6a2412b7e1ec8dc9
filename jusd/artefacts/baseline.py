"""A wandering baseline: slow noise, which has power at every time scale, and smooth drift.

Faint steps and slow noise look alike, so they compete by code length. The pilot has cut any slow
noise into steps. The baseline is therefore fitted both from all of those and from none, and each
step is tested against it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from jusd.artefacts.interface import CLEAR_GAIN, NAMED_GAIN, Correction, Finding, Request, View
from jusd.artefacts.wandering import UNDECIDED, Blocked, Fit
from jusd.multiscale.lengths import sum_variances
from jusd.noise import within
from jusd.noise.kalman import BEND, PROCESSES, SLOPE
from jusd.noise.slow import SlowNoise

#: About the z-score from which an event is found.
_FOUND_SCORE = 5.0
#: The test against slow noise gets this share of alpha. The rest is for the fit's own test, and for
#: the error of the variances.
_ALPHA_SHARE = 1 / 3
#: From this gain on, the jumps that would not stand against slow noise earn a warning.
_WORTH_A_WORD = -6.0
#: The share of its steps that turn back, when slow noise is cut into steps.
_TURNS = 0.6
#: Few long recordings lack slow noise. At these lengths, the log prior odds of a baseline, and of
#: its taking the place of each step.
_LENGTHS, _LOG_ODDS = np.log([1000, 10_000, 100_000]), ((-3.0, 0.5, 2.0), (0.0, 0.0, 0.4))
#: Correlation beyond this lag may be slow noise, unless the user's m or filter reach as far.
_LONG_LAG = 32
_ROUNDS, _BRIEFLY = 4, 3
#: The screen looks at sums of this many independent samples. A step with this z-score is clearly no
#: slow noise, and this share of them may be less clear.
_SCREEN_BLOCK, _CLEAR_SCORE, FAINT_SHARE = 4, 12.0, 0.05
#: Drift is tried beside slow noise, or the reverse, if the data raise its log variance by this.
_PULL = 0.3
_LEAST_STEPS, _SHORT = 5, 5000

_DRIFT = Finding(
    "drift: the baseline moves smoothly",
    "the levels are not constant, and a gradual change may pass for a staircase",
    'pass allow="drift", unless you expect many faint steps',
)
_SLOW = Finding(
    "slow noise: the baseline wanders, as in 1/f noise",
    "some jumps may be false",
    'leave out m, or pass allow="slow"',
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Baseline(Correction):
    """Its floor on the noise is what the slow part moves within a block."""

    offset: np.ndarray
    slow: SlowNoise | None
    #: The long-run variance of the rest of the noise, and the last lag that it may need.
    short_range: float
    last_lag: int
    #: The edges of the steps that were fitted with it, and each step's p-value against it.
    edges: np.ndarray
    pvalues: np.ndarray
    #: The changes that pass the fit's own test against it; None if nearly all do.
    standing: np.ndarray | None
    #: What it costs to describe, and its mean squared error.
    penalty: float
    error: float
    #: Its variances by name, and the other corrections beside which it was fitted.
    variances: Mapping[float, float]
    others: tuple[Correction, ...]

    def variances_for(self, data: Blocked, sigma: float) -> np.ndarray:
        """Its variances, as a start for other blocks."""
        guess = data.guess(self.slow is not None, "drift" in self.findings)
        known = [self.variances.get(name, 0.0) / sigma**2 for name in data.names]
        return np.maximum(known, guess / 100) * (guess > 0)

    def least_pvalues(self, intervals: np.ndarray) -> np.ndarray:
        """For changes with these intervals. One that it lacks is too brief to be slow noise."""
        changes = self.edges[1:-1]
        firsts = np.searchsorted(changes, intervals[:, 0])
        stops = np.searchsorted(changes, intervals[:, 1], "right")
        least = np.minimum.reduceat(
            np.append(self.pvalues, 1.0), np.column_stack((firsts, stops)).ravel()
        )
        return np.where(stops > firsts, least[::2], 0.0)


def estimate(view: View, previous: Correction | None) -> Baseline | None:
    request = view.request
    if not (previous or request.named & {"slow", "drift"} or _may_wander(view, 1)):
        return None
    return _estimate(view, previous, request)


def contradiction(view: View) -> Mapping[str, Finding]:
    """What clearly contradicts a user's claim of short memory."""
    if not _may_wander(view, _LEAST_STEPS if view.n < _SHORT else 1):
        return {}
    request = view.request._replace(corrected=frozenset({"slow", "drift"}))
    return _estimate(view, None, request, True) or {}


def _estimate(view, previous, request, verdict=False):
    tied = view.signal.expected is not None
    candidates = rival = view.data.closed_joins if tied else view.edges
    earlier, others = candidates, tuple(view.data.corrections.values())
    if isinstance(previous, Baseline) and not tied:
        if previous.others == others and view.edges.size <= previous.edges.size:
            return previous
        rival, earlier = view.segment(view.values), view.kept.closed_edges(previous.edges)
        candidates = np.unique(np.concatenate((rival, view.edges, earlier)))
    data = Blocked(view, candidates)
    data.doubts_small = not verdict
    steps = data.steps_at(view.kept.opened(rival))
    plain = Fit(data, steps, data.guess(False, False)).optimised(_BRIEFLY).thinned().optimised()

    slow = "slow" in request.corrected
    prior, each_step = (np.interp(math.log(view.n), _LENGTHS, odds) for odds in _LOG_ODDS)
    if verdict:
        prior = each_step = 0.0

    def length(fit: Fit) -> float:
        return fit.code_length + each_step * fit.at.size

    if isinstance(previous, Baseline):
        steps = data.steps_at(view.kept.opened(earlier))
        fit = _adding_steps(Fit(data, steps, previous.variances_for(data, view.sigma)))
        fit = _with_or_without_drift(fit, request)
    else:
        fit = _with_or_without_drift(_from_no_steps(data, data.guess(slow, not slow)), request)
        if fit.at.size < plain.at.size or not fit.is_gaussian:
            other = _from_steps(data, data.candidates, data.guess(slow, not slow))
            # The fit from no steps is preferred, since the steps were chosen to fit.
            if length(other) < length(fit) + NAMED_GAIN or not fit.is_gaussian:
                fit = _with_or_without_drift(other, request)
    slow, smooth = fit.is_slow and slow, fit.variances[BEND] > 0
    without = Fit(data, fit.steps, fit.variances * (plain.variances > 0)).optimised(_BRIEFLY)
    test = _ALPHA_SHARE * request.alpha, request.control == "fdr"
    proved = plain.thinned(*test)
    gain = min(length(plain), length(proved), length(without)) - length(fit)
    if gain < _WORTH_A_WORD or not (slow or smooth) or not fit.is_gaussian:
        return None
    if slow and "slow" in request.named:  # It is then used wherever it is at all likely.
        gain += NAMED_GAIN - _WORTH_A_WORD
    else:
        # Noise of long memory has already taken up the events that were not found.
        gain -= 0.0 if _has_long_memory(view) else _unlike_slow_noise(plain, smooth)
        gain += ("drift" not in request.named) * prior

    if verdict:
        found = ({"drift": _DRIFT} if smooth else {}) | ({"slow": _SLOW} if slow else {})
        return found if gain > CLEAR_GAIN else {}
    final = fit.thinned(*test)
    doubtful = (
        gain <= CLEAR_GAIN and final.at.size <= (1 - FAINT_SHARE) * proved.at.size
    )
    curve = view.sigma * final.curve()
    # Centred where the noise is least, it leaves the levels right where they are best known.
    weights = None if view.scales is None else view.scales**-2
    centre = np.average(view.kept.closed(curve), weights=weights)
    first = PROCESSES + data.first_slow
    part = SlowNoise(data.time_constants[data.first_slow :], fit.variances[first:] * view.sigma**2)
    return Baseline(
        gain=gain,
        findings=({"drift": _DRIFT} if smooth else {}) | ({"slow": _SLOW} if slow else {}),
        offset=curve - centre * data.offsets.any(),
        least_variance=float(part.variances @ -np.expm1(-data.block / part.time_constants)) * 2 / 3,
        slow=part if slow else None,
        short_range=fit.short_range * view.sigma**2,
        variances=dict(zip(data.names, fit.variances * view.sigma**2, strict=True)),
        others=others,
        last_lag=6 * data.shortest,
        edges=fit.edges,
        pvalues=np.exp(
            np.minimum(fit.log_chances(view.n, fit.tail_inflation) - math.log(_ALPHA_SHARE), 0.0)
        ),
        standing=final.edges[1:-1] if doubtful else None,
        penalty=fit.penalty() - fit.baseline_freedom.sum() / 2 if tied else math.nan,
        error=float(fit.baseline_freedom.sum() * fit.short_range * view.sigma**2 / view.n),
    )


def _unlike_slow_noise(plain: Fit, smooth: bool) -> float:
    """The nats that speak for steps which turn back more often than slow noise's, or less often.

    The first come with events too brief to find, which lend about two nats each to slow noise. The
    second are a staircase, unless the rival is ``smooth`` drift.
    """
    jumps, data = plain.jumps, plain.data
    if jumps.size < 2:
        return 0.0
    excess = (np.mean(jumps[1:] * jumps[:-1] < 0) - _TURNS) / (1 - _TURNS)
    shortest = _FOUND_SCORE**2 * data.long_run / np.maximum(jumps**2, data.long_run)
    each = np.minimum(2 * shortest * jumps.size / data.n, 1 / 2)
    return float(each.sum() * (max(excess, 0.0) if smooth else abs(excess)))


def _has_long_memory(view: View) -> bool:
    bessel = view.request.filter
    return view.noise.m > max(_LONG_LAG, view.request.m, bessel.m if bessel else 0)


def _may_wander(view: View, least_steps: float) -> bool:
    """A screen: some step is faint and long enough to be slow noise, or long sums vary too much."""
    lengths, unit = view.lengths, view.long_run_variance
    if view.signal.expected is None:
        if _has_long_memory(view):
            return True
        sizes = 1 / (1 / lengths[1:] + 1 / lengths[:-1])
        scores = np.abs(np.diff(view.levels)) * np.sqrt(sizes / unit)
        least = np.sqrt(
            2 * np.log(math.e * view.n / lengths.size / np.minimum(sizes, view.n / lengths.size))
        )
        faint = (scores > least + 1) & (scores < _CLEAR_SCORE) & (sizes > 2 * _SCREEN_BLOCK * unit)
        signs = np.sign(np.diff(view.levels)) * (scores < _CLEAR_SCORE)
        count, continued = np.count_nonzero(faint), np.count_nonzero(signs[1:] * signs[:-1] > 0)
        common = count > FAINT_SHARE * scores.size or continued > scores.size / 4
        if common and count + continued >= least_steps:
            return True
    residuals = view.residuals if view.scales is None else view.residuals / view.scales
    block = math.ceil(_SCREEN_BLOCK * unit)
    blocks = residuals[: view.n // block * block].reshape(-1, block)
    sums = within.partial_sums(np.einsum("ij->i", blocks))
    spans = (
        within.inner_spans(view.edges // block, 1)
        if view.signal.expected is None
        else np.array([[0, sums.size - 1]])
    )
    for blocks in (1 << k for k in range(int(np.diff(spans).max()).bit_length() - 1)):
        single, double = sum_variances(view.noise.correlation, block * blocks * np.array([1, 2]))
        squares = within.block_contrasts(sums, spans, blocks, max(blocks, sums.size >> 11)) ** 2
        ratio = np.minimum(squares / max(4 * single - double, single), _CLEAR_SCORE).sum() / max(
            squares.size, 1
        )
        if (
            ratio > 1 + FAINT_SHARE * 5
            and squares.size * (ratio - 1 - math.log(ratio)) > 2 * CLEAR_GAIN
        ):
            return True
    return False


def _adding_steps(fit: Fit) -> Fit:
    """Each step that passes the test lowers the variances, which lets further ones pass."""
    best = fit = fit.optimised()
    for _ in range(_ROUNDS * fit.data.candidates.any()):
        more = Fit(fit.data, fit.data.candidates, fit.variances).thinned()
        if more.at.size <= (1 + UNDECIDED) * fit.at.size:
            break
        fit = more.optimised(_BRIEFLY)
        best = min(best, fit, key=lambda each: each.code_length)
    return best.optimised()


def _from_no_steps(data: Blocked, variances: np.ndarray) -> Fit:
    return _adding_steps(Fit(data, np.zeros_like(data.candidates), variances))


def _from_steps(data: Blocked, steps: np.ndarray, variances: np.ndarray) -> Fit:
    fit = Fit(data, steps, variances.copy())
    for _ in range(_ROUNDS):
        fit = (before := fit.optimised(_BRIEFLY)).thinned(learning=True)
        if fit is before:
            break
    return fit.optimised()


def _with_or_without_drift(fit: Fit, request: Request) -> Fit:
    """Slow noise, drift or both. Slow noise is preferred: it gives fewer false steps."""
    if not {"slow", "drift"} <= request.corrected:
        return fit
    data, smooth, named = fit.data, fit.variances[BEND] > 0, "drift" in request.named
    lacking = fit.pulls[PROCESSES + data.first_slow :] if smooth else fit.pulls[[SLOPE, BEND]]
    if (smooth and fit.is_slow) or lacking.max(initial=0.0) < _PULL:
        return fit
    both = _from_steps(
        data, fit.steps, np.where(fit.variances > 0, fit.variances, data.guess(True, True))
    )
    other = _adding_steps(Fit(data, both.steps, data.guess(smooth, not smooth)))
    handicaps = {fit if smooth else other: CLEAR_GAIN / 2 * (not named), both: CLEAR_GAIN}
    return min((fit, other, both), key=lambda each: each.code_length + handicaps.get(each, 0.0))
