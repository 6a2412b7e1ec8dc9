"""Check for correlation beyond the last lag of the noise's model."""

from jusd.detection.options import NoiseOptions
from jusd.detection.pilot import MAX_CHOSEN_ORDER
from jusd.diagnostics.residuals import Residuals
from jusd.noise import order, within

#: Lags are checked to twice m and a little more, at least to this one, and to this share of n.
_LEAST_LAGS, _LAG_SHARE = 20, 1 / 8
#: The z-scores at which a lag just beyond m stands out, and one of the many later ones.
_NEAR_SCORE, _FAR_SCORE = 3.4, 4.0
#: A smaller correlation, or a smaller excess in the variance of long sums, barely moves alpha.
_LEAST_CORRELATION, _LEAST_EXCESS = 0.04, 1.3


def dependence(residuals: Residuals, options: NoiseOptions, explained: bool) -> str | None:
    """It is ``explained`` if another warning names a likely cause."""
    noise = residuals.noise
    limit = min(max(_LEAST_LAGS, 2 * (noise.m + 2)), int(_LAG_SHARE * residuals.values.size))
    found = None
    if not residuals.lean_inwards:  # Those are correlated too, and no larger m would help.
        # Taking off a short segment's mean bends its correlations. SMUCE may leave no others.
        least = _LEAST_LAGS * (options.method != "independent")
        spans = residuals.spans[residuals.spans[:, 1] - residuals.spans[:, 0] >= least]
        lagged = within.lagged_products(residuals.values, spans, within.far_lag(limit))
        lagged = lagged._replace(sums=lagged.sums / noise.gamma[0])
        found = order.Lags(lagged, limit).next_correlated(noise.m, _NEAR_SCORE, _FAR_SCORE)
    if found is not None and abs(found.correlation) > _LEAST_CORRELATION:
        seen = f"the residuals are still correlated at lag {found.lag} ({found.correlation:+.2f})"
    elif noise.excess[-1] > _LEAST_EXCESS:
        seen = f"long sums vary {noise.excess[-1]:.1f} times as much as the shorter lags explain"
    elif options.m is None and noise.m == MAX_CHOSEN_ORDER:
        seen = "the correlation had not ended at the largest m that is ever chosen"
    else:
        return None
    harm = "some jumps may be false" if residuals.levels.size > 1 else "the noise is misjudged"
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
