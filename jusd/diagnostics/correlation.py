"""Checks on the residuals' correlation: dependence beyond m, and hum."""

import numpy as np

from jusd.artefacts.gaps import Kept
from jusd.artefacts.hum_or_steps import HumSearch
from jusd.artefacts.lines import LEAST_SHARE, find_lines
from jusd.detection.options import NoiseOptions
from jusd.detection.pilot import MAX_CHOSEN_ORDER
from jusd.diagnostics.evidence import Evidence
from jusd.noise import order, within

#: Lags are checked to twice m and a little more, at least to this one, and to this share of n.
_LEAST_LAGS, _LAG_SHARE = 20, 1 / 8
#: The z-scores at which a lag just beyond m stands out, and one of the many later ones.
_NEAR_SCORE, _FAR_SCORE = 3.4, 4.0
#: A smaller correlation, or a smaller excess in the variance of long sums, barely moves alpha.
_LEAST_CORRELATION, _LEAST_EXCESS = 0.04, 1.3
#: A line in the data is the same as one in the residuals if it is within this many bins.
_SAME_LINE = 2
#: Hum with this share of the noise's variance draws steps, and flattens the residuals.
STRONG_HUM = 0.1


def dependence(evidence: Evidence, options: NoiseOptions, explained: bool) -> str | None:
    """It is ``explained`` if another warning names a likely cause."""
    noise = evidence.noise
    limit = min(max(_LEAST_LAGS, 2 * (noise.m + 2)), int(_LAG_SHARE * evidence.n))
    found = None
    if not evidence.holds_steps:  # Those are correlated too, and no larger m would help.
        # Taking off a short segment's mean bends its correlations. SMUCE may leave no others.
        least = _LEAST_LAGS * (options.method != "independent")
        spans = evidence.spans[evidence.spans[:, 1] - evidence.spans[:, 0] >= least]
        lagged = within.lagged_products(evidence.residuals, spans, within.far_lag(limit))
        lagged = lagged._replace(sums=lagged.sums / noise.gamma[0])
        found = order.next_correlated_lag(lagged, noise.m, limit, _NEAR_SCORE, _FAR_SCORE)
    if found is not None and abs(found[2]) > _LEAST_CORRELATION:
        seen = f"the residuals are still correlated at lag {found[0]} ({found[2]:+.2f})"
    elif noise.excess[-1] > _LEAST_EXCESS:
        seen = f"long sums vary {noise.excess[-1]:.1f} times as much as the shorter lags explain"
    elif options.m is None and noise.m == MAX_CHOSEN_ORDER:
        seen = "the correlation had not ended at the largest m that is ever chosen"
    else:
        return None
    harm = "some jumps may be false" if evidence.levels.size > 1 else "the noise is misjudged"
    remedy = "deal with the other warnings first" if explained else _longer_memory(options)
    if options.method == "independent":
        remedy = "use jusd.fit, which allows for correlation"
    return f"dependence beyond m = {noise.m}: {seen}, so {harm}; {remedy}"


def _longer_memory(options: NoiseOptions) -> str:
    if options.method == "known":
        return "give the later lags too, or let the noise be estimated"
    if options.m is None or options.filter is not None:
        return "pass a larger m, or average blocks of samples first"
    return "use a larger m, or m=None to have it chosen"


def hum(evidence: Evidence, rate: float | None, sloping: bool) -> str | None:
    """A narrow peak of the periodogram, far above the level around it."""
    frequencies = evidence.lines.frequencies[evidence.lines.variances > LEAST_SHARE]
    if not frequencies.size:
        return None
    # The steps may have absorbed most of the fundamental, so the data decide among the lines.
    data = evidence.in_true_time(evidence.values - evidence.values.mean())
    in_data = find_lines(data, evidence.scale).frequencies
    shared = np.abs(in_data[:, None] - frequencies).min(axis=1) * data.size < _SAME_LINE
    if sloping and not shared.any():
        return None  # A staircase on a slope leaves a sawtooth, whose period is not in the data.
    return _hum_at(in_data[shared][0] if shared.any() else frequencies[0], evidence, rate)


def hum_as_steps(evidence: Evidence, rate: float | None) -> str | None:
    """Hum that the steps have followed so closely that no line is left in the residuals."""
    least = STRONG_HUM * (evidence.sigma / evidence.scale) ** 2
    evidence, block = evidence.in_blocks
    kept = evidence.kept or Kept(np.arange(evidence.n), evidence.n)
    values = evidence.in_true_time((evidence.values - evidence.values[0]) / evidence.scale)
    weights = evidence.kept and evidence.in_true_time(np.ones(evidence.n))
    found = HumSearch(
        values, kept, weights, kept.opened(evidence.bold_edges), evidence.power
    ).first()
    if found is None or found.lines.variances.sum() < least:
        return None
    return _hum_at(found.lines.frequencies[0] / block, evidence, rate)


def _hum_at(frequency: float, evidence: Evidence, rate: float | None) -> str:
    where = f"a period of {1 / frequency:.4g} samples"
    if rate:
        where = f"{frequency * rate:.4g} Hz ({where})"
    harm = evidence.harm("some jumps may be false, and others missed")
    return (
        f'periodic component, such as mains hum, at {where}, so {harm}; pass allow="hum", '
        "unless the signal itself steps so regularly"
    )
