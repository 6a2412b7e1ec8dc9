"""Test the candidates of the whole recording together, and tell events from the rest.

The threshold is that of Benjamini and Hochberg (1995), with the expected number of false
candidates in the place of the number of tests times the p-value. That alone would let a thousand
clear events carry fifty wiggles of the baseline. So a candidate must also have a low local false
discovery rate among those of about its length, by the support line of Soloff, Xiang and Fithian
(2024).
"""

from typing import NamedTuple

import numpy as np

from jusd.events import pieces, scan, spans
from jusd.events.candidates import Found
from jusd.events.open_pore import OpenPore
from jusd.results.events.events import REASONS, STRETCH
from jusd.support.arrays import runs

#: The local false discovery rate may be this many times alpha.
_LOCAL = 2
#: Departures this many samples apart, or fewer, are one disturbance.
_TOUCHING = 4
#: A reversal passes zero by this share of the baseline, and a zap passes the baseline by the next.
#: Both also clear the noise by so many standard deviations.
_REVERSAL, _ZAP, _CLEAR = 0.25, 0.5, 6.0
#: A clog lasts this many times the upper quartile of the blockades, and longer than the mean wait.
_CLOG = 100
#: So does one that has this share of the recording, and at least so many samples.
_CLOG_SHARE, _LEAST_CLOG = 0.1, 10_000

#: Where candidates were merged, ``pvalue`` is the strongest one's.
BLOCKADE = np.dtype([("start", "i8"), ("stop", "i8"), ("sign", "i8"), ("pvalue", "f8")])


class Selection(NamedTuple):
    #: Disjoint, in order. Each holds one event, or several that a fit will part.
    blockades: np.ndarray
    #: The candidates that passed, before they were merged.
    evidence: np.ndarray
    excluded: np.ndarray
    #: How many departures against the direction would have passed as events.
    opposite: int
    #: The length from which a blockade was a clog.
    longest: float


def select(found: list[Found], pore: OpenPore, alpha: float, n: int) -> Selection:
    candidates = np.concatenate([each.candidates for each in found])
    candidates = candidates[np.argsort(candidates["start"], kind="stable")]
    expected = np.sum([each.expected for each in found], axis=0) * (1 if pore.sign else 2)
    scores, wanted = np.abs(candidates["score"]), candidates["score"] * pore.sign >= 0
    false, counted = _false_at(scores, expected.sum(axis=0)), wanted & candidates["own"]
    classes, strong = scan.class_of(candidates["length"]), np.zeros(scores.size, dtype=bool)
    for k, row in enumerate(expected):
        local = _false_at(scores, row)
        strong |= (classes == k) & (local <= local_limit(local[counted & (classes == k)], alpha))
    strong &= false <= false_limit(false[counted & strong], alpha)
    opposite = np.count_nonzero(~wanted & candidates["own"] & strong)
    passed = strong & (wanted | (false <= alpha / 10))
    candidates, false, wanted = candidates[passed], false[passed], wanted[passed]

    upsets = _upsets(candidates, pore)
    free = ~spans.overlapping(spans.of(candidates), spans.of(upsets))
    evidence = np.zeros(candidates.size, BLOCKADE)
    evidence["start"], evidence["stop"] = spans.of(candidates).T
    evidence["sign"], evidence["pvalue"] = np.sign(candidates["score"]), -np.expm1(-false)
    evidence = evidence[free & wanted]
    blockades = _merged(evidence, candidates["score"][free & wanted])
    lengths = blockades["stop"] - blockades["start"]
    longest = _longest_event(lengths, n - np.diff(spans.of(upsets)).sum(), n)
    clogs, blockades = spans.of(blockades[lengths > longest]), blockades[lengths <= longest]
    missing = spans.union(np.concatenate([each.missing for each in found]))
    against = spans.union(spans.of(candidates[free & ~wanted]))
    others = {"clog": clogs, "missing": missing, "opposite": against}
    excluded = np.concatenate([upsets, *(_stretches(each, why) for why, each in others.items())])
    blockades, excluded = _disjoint(blockades, excluded)
    return Selection(blockades, evidence, excluded, int(opposite), longest)


def _false_at(scores: np.ndarray, expected: np.ndarray) -> np.ndarray:
    logs = np.log(np.maximum(expected, 1e-300))
    return np.exp(np.interp(scores, scan.SCORES, logs, left=np.inf))


def local_limit(false: np.ndarray, alpha: float) -> float:
    """As ``false_limit``, up to where further candidates come too seldom to be mostly true."""
    ordered = np.append(0.0, np.sort(false))
    return float(ordered[(ordered - _LOCAL * alpha * np.arange(ordered.size)).argmin()] + alpha)


def false_limit(false: np.ndarray, alpha: float) -> float:
    """The most false ones that may be expected, given that number at each candidate's score."""
    ranks = np.flatnonzero(np.sort(false) <= alpha * np.arange(1, false.size + 1))
    return alpha * (int(ranks[-1]) + 1 if ranks.size else 1)


def _upsets(candidates: np.ndarray, pore: OpenPore) -> np.ndarray:
    """The disturbances in which the voltage must have changed, with the blockades beside them."""
    if pore.near_zero:
        return np.zeros(0, STRETCH)
    firsts = spans.group_starts(spans.of(candidates), _TOUCHING)
    groups = spans.hulls(spans.of(candidates), firsts)
    baseline = pore.at(groups[:, 0])
    low = np.minimum.reduceat(candidates["low"], firsts)
    high = np.maximum.reduceat(candidates["high"], firsts)
    least, most = np.where(baseline > 0, (low, high), (-high, -low))
    size, clear = np.abs(baseline), _CLEAR * pore.noise
    reversal = least < -(_REVERSAL * size + clear)
    zap = ~reversal & (most > (1 + _ZAP) * size + clear) & (pore.sign * baseline < 0)
    return np.append(_stretches(groups[reversal], "reversal"), _stretches(groups[zap], "zap"))[
        np.argsort(np.append(groups[reversal, 0], groups[zap, 0]))
    ]


def _merged(candidates: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Those that overlap become one, with the sign of the strongest."""
    firsts = spans.group_starts(spans.of(candidates), 0)
    blockades = np.zeros(firsts.size, BLOCKADE)
    blockades["start"], blockades["stop"] = spans.hulls(spans.of(candidates), firsts).T
    up = np.maximum.reduceat(scores, firsts) > -np.minimum.reduceat(scores, firsts)
    blockades["sign"] = np.where(up, 1, -1)
    blockades["pvalue"] = np.minimum.reduceat(candidates["pvalue"], firsts)
    return blockades


def _longest_event(lengths: np.ndarray, usable: int, n: int) -> float:
    longest = min(max(_CLOG_SHARE * n, _LEAST_CLOG), pieces.LONGEST_EVENT)
    if not lengths.size:
        return longest
    wait = (usable - lengths.sum()) / lengths.size
    return float(min(max(_CLOG * np.quantile(lengths, 0.75, method="lower"), wait), longest))


def _stretches(found: np.ndarray, reason: str) -> np.ndarray:
    stretches = np.zeros(len(found), STRETCH)
    stretches["start"], stretches["stop"] = found.T
    stretches["reason"] = REASONS.index(reason)
    return stretches


def _disjoint(blockades: np.ndarray, excluded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A candidate spans what earlier stages took out. The one that starts first keeps the time.

    Missing samples are the exception: they part a blockade.
    """
    gaps = spans.of(excluded[excluded["reason"] == REASONS.index("missing")])
    parted = spans.overlapping(spans.of(blockades), gaps)
    parts = [blockades[~parted]]
    for blockade in blockades[parted]:
        inside = np.zeros(blockade["stop"] - blockade["start"], dtype=bool)
        spans.cover(inside, gaps - blockade["start"])
        outside = runs(~inside) + blockade["start"]
        parts.append(np.full(len(outside), blockade))
        parts[-1]["start"], parts[-1]["stop"] = outside.T
    blockades = np.sort(np.concatenate(parts), order="start")
    both = np.concatenate((spans.of(blockades), spans.of(excluded)))
    order = np.argsort(both[:, 0], kind="stable")
    reached = np.append(0, np.maximum.accumulate(both[order, 1]))[:-1]
    both[order, 0] = np.maximum(both[order, 0], reached)
    blockades["start"], excluded["start"] = both[: blockades.size, 0], both[blockades.size :, 0]
    excluded = np.sort(excluded[excluded["stop"] > excluded["start"]], order="start")
    return blockades[blockades["stop"] > blockades["start"]], excluded
