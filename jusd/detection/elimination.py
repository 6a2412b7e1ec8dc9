"""Remove the weakest changes until all that stand are significant against their neighbours.

With ``l`` samples before a change and ``r`` after it, its score is

    |mean after − mean before| / its standard error − sqrt(2 log(e max(1, N (l + r) / (4 l r)))).

The second term allows for a search over ``N`` samples. With ``N = n / K``, where ``K`` changes
stand, each may be false as often as one could in ``n / K`` samples, which bounds the false
discovery rate.

In smooth noise a sharp step may also be scored by its own two samples, ``l = r = 1``. ``move`` is
the standard deviation of that contrast.
"""

import math

import numpy as np

from jusd.detection.least_squares import best_split
from jusd.detection.sharpness import sharpness
from jusd.noise.model import Variances
from jusd.support.jit import kernel

#: A change that is this many times as sharp as the noise's moves keeps its place.
PINNED_SCORE = 4.0
#: Changes below this score go in batches of any size; useful critical values are higher.
_WEAK_SCORE = 1.0
#: Above it, a batch spans this range of scores. A narrower one only takes more passes.
_BATCH_SCORE_RANGE = 0.05
#: All scores are renewed once the count has fallen by this factor; else only those that changed.
_RESCORING_RATIO = 1.05


def eliminate(
    sums: np.ndarray, edges: np.ndarray, variances: Variances, move: float, q: float
) -> tuple[np.ndarray, float]:
    """The edges left once every score is above ``q``, and the highest least score on the way.

    The order of removal does not depend on ``q``. So with an infinite one, the second result is
    the statistic: the ``q`` from which no change would be left.
    """
    left, moved = edges.copy(), np.zeros(edges.size, dtype=np.bool_)
    count, highest = _eliminate(sums, left, variances, move, q, np.empty(edges.size), moved)
    return left[:count].copy(), highest


def scores(sums: np.ndarray, edges: np.ndarray, variances: Variances, move: float) -> np.ndarray:
    """Each change's score, for ``N = n``."""
    found = np.full(edges.size, np.nan)
    _score(sums, edges, variances, move, float(sums.size - 1), found)
    return found[1:-1]


@kernel(inline=True)
def _variance(variances: Variances, length: int) -> float:
    last = variances.head.size - 1
    return variances.head[min(length, last)] + variances.slope * max(length - last, 0)


@kernel()
def _score(
    sums: np.ndarray,
    edges: np.ndarray,
    variances: Variances,
    move: float,
    searched: float,
    found: np.ndarray,
) -> float:
    """Score the changes at which ``found`` is NaN, with infinity at the ends; return the least."""
    least = found[0] = found[edges.size - 1] = math.inf
    search = math.log(searched / 4)
    for k in range(1, edges.size - 1):
        if not math.isnan(found[k]):
            least = min(least, found[k])
            continue
        start, at, stop = edges[k - 1], edges[k], edges[k + 1]
        left, right = 1 / (at - start), 1 / (stop - at)
        before, after = _variance(variances, at - start), _variance(variances, stop - at)
        twice_covariance = _variance(variances, stop - start) - before - after
        variance = before * left * left + after * right * right - twice_covariance * left * right
        briefness = math.log(left + right)
        variance *= variances.inflation[min(int(8 - 8 * briefness), variances.inflation.size - 1)]
        jump = (sums[stop] - sums[at]) * right - (sums[at] - sums[start]) * left
        found[k] = abs(jump) / math.sqrt(variance) - math.sqrt(2 + 2 * max(search + briefness, 0.0))
        sharp = sharpness(sums, at) / move
        if sharp > PINNED_SCORE:
            found[k] = max(found[k], sharp - math.sqrt(2 + 2 * max(search + math.log(2), 0.0)))
        least = min(least, found[k])
    return least


@kernel()
def _eliminate(
    sums: np.ndarray,
    edges: np.ndarray,
    variances: Variances,
    move: float,
    q: float,
    found: np.ndarray,
    moved: np.ndarray,
) -> tuple[int, float]:
    """Each pass removes a batch of the weakest changes, and places their neighbours again.

    The edges that stand end up at the start of ``edges``. ``found`` holds the scores, with NaN
    where one is out of date, and ``moved`` marks the neighbours.
    """
    count, highest, scored_count = edges.size, -math.inf, math.inf
    while count > 2:
        if (count - 2) * _RESCORING_RATIO < scored_count:
            scored_count = count - 2.0
            for k in range(count):
                found[k] = math.nan
        least = _score(sums, edges[:count], variances, move, (sums.size - 1) / scored_count, found)
        highest = max(highest, least)
        if not least <= q:
            break
        # A change goes only if it is weaker than both neighbours, whose scores its going alters.
        bar, kept, after_removal = max(highest + _BATCH_SCORE_RANGE, _WEAK_SCORE), 1, False
        before = math.inf
        for k in range(1, count):
            score = found[k]
            if k < count - 1 and not after_removal and score <= min(bar, min(before, found[k + 1])):
                moved[kept - 1] = after_removal = True
            else:
                edges[kept], found[kept], moved[kept], after_removal = (
                    edges[k],
                    score,
                    after_removal,
                    False,
                )
                kept += 1
            before = score
        count = kept
        for k in range(1, count - 1):
            if moved[k]:
                at, found[k] = edges[k], math.nan
                if sharpness(sums, at) <= PINNED_SCORE * move:
                    edges[k] = best_split(sums, edges[k - 1], at, edges[k + 1])
                if edges[k] != at:
                    found[k - 1] = found[k + 1] = math.nan
    return count, highest
