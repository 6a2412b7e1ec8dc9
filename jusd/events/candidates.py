"""The second pass: every departure from the open pore that might be significant.

Clear departures go first, so that they pull neither the flanks nor the noise of faint ones. Each
stage sees only the samples that the earlier ones left, closed up.
"""

from typing import NamedTuple

import numpy as np

from jusd.events import crowding, hum, pieces, robust, scan, spans, thresholds
from jusd.events.hum import Hum
from jusd.events.open_pore import OpenPore
from jusd.events.pieces import Piece
from jusd.events.rest import CLEAR, CLEAR_AGAINST, LEAST_OPEN, Rest
from jusd.results.events.samples import Samples
from jusd.support.arrays import runs

#: A further scan is not worth its time once the strong windows make up less than this share of the
#: variance.
_SETTLED, _MOST_SCANS = 0.05, 4
#: Where shallow events have taken this share of the time, more are likely.
_BUSY = 0.03
#: If more than this share of a crowd is not clear, others in it were missed.
_MOST_FAINT = 0.25


class Found(NamedTuple):
    candidates: np.ndarray
    missing: np.ndarray
    #: The number of candidates of one sign that noise would give, as ``scan.expected_false``.
    expected: np.ndarray
    #: The standard deviation of the contrasts at each of ``scan.lengths_for``.
    deviations: np.ndarray
    #: What was taken out.
    hum: Hum
    #: Whether events are so faint and crowded that many were missed.
    crowded: bool


def find(samples: Samples, pore: OpenPore, allows_hum: bool) -> list[Found]:
    """For each piece."""
    cut = pieces.cut(samples, pieces.MARGIN)
    tasks = [(piece, pore.part(piece.first, piece.last), allows_hum) for piece in cut]
    return pieces.work(_find, tasks, "events")


def _find(task: tuple[Piece, OpenPore, bool]) -> Found:
    piece, pore, allows_hum = task
    values = piece.read()
    missing = runs(np.isnan(values))
    residuals = pore.along(piece.first, piece.last)
    np.subtract(values, residuals, out=residuals)
    rest = Rest(residuals.copy())
    rest.take_out(missing)
    clear = thresholds.take_out_deep(rest, pore, piece.first)
    lines = hum.find(values, rest.at, pore, piece.first) if rest.at.size >= LEAST_OPEN else Hum()
    removed, left = (lines, Hum()) if allows_hum else (Hum(), lines)
    if removed.deviation:
        values = values - removed.curve(values, rest.at, pore, piece.first)
        pore = removed.steady(pore)
        residuals = values - pore.along(piece.first, piece.last)
        residuals -= robust.mode(residuals[rest.at])  # The baseline kept to the crests.
        rest.values = residuals[rest.at]
    undecided = rest.at.size
    clear += thresholds.take_out_shallow(rest, pore, piece.first, left.deviation)
    _take_out_excursions(rest, pore, piece.first)
    # The contrasts bring their own baseline, and this one has followed the faint, long events.
    np.take(values, rest.at, out=rest.values, mode="clip")
    rest.values -= pore.baseline[0]
    scales, crowded = _take_out_faint(rest, pore, undecided, pieces.count(piece.samples.n))
    thresholds.score(clear, scales, rest.at, residuals)

    candidates = np.concatenate(rest.candidates)
    start, stop = piece.start - piece.first, piece.stop - piece.first
    candidates = candidates[(candidates["stop"] > start) & (candidates["start"] < stop)]
    candidates["own"] = candidates["start"] >= start
    for k, (first, last) in enumerate(spans.of(candidates).tolist()):
        within = values[first:last]
        candidates["low"][k], candidates["high"][k] = np.fmin.reduce(within), np.fmax.reduce(within)
    candidates["start"] += piece.first
    candidates["stop"] += piece.first
    share = np.diff(np.searchsorted(rest.at, np.array([start, stop], rest.at.dtype)))[0] / max(
        rest.at.size, 1
    )
    deviations = np.array([each.deviation for each in scales])
    expected = share * scan.expected_false(scales)
    return Found(candidates, missing + piece.first, expected, deviations, removed, crowded)


def _take_out_excursions(rest: Rest, pore: OpenPore, first: int) -> None:
    """Of a long one, the thresholds leave all, a part, or only the gaps between deep events."""
    within = np.searchsorted(rest.at, (spans.of(pore.excursions) - first).astype(rest.at.dtype))
    means = np.array([rest.values[a:b].sum() / max(b - a, 1) for a, b in within.tolist()])
    left = (within[:, 1] - within[:, 0] > 3 * pore.frame) & (means / pore.excursions["size"] > 0.5)
    rest.note(within[left], np.copysign(pore.excursions["score"], means)[left])
    rest.take_out(within[left])


def _take_out_faint(
    rest: Rest, pore: OpenPore, undecided: int, count: int
) -> tuple[list[scan.Scale], bool]:
    """The noise, and whether a crowd hides events in it.

    ``undecided`` samples were left by the deep events, and the recording has ``count`` pieces.
    All are scored against the last scan's noise, which the strong ones no longer inflate.
    """
    if rest.values.size < LEAST_OPEN:
        return [], False
    earlier, visits = len(rest.candidates), None
    last = _take_out_strong(rest, pore)
    likely = rest.at.size < (1 - _BUSY) * undecided
    if crowd := crowding.find(rest.values, rest.at, count, likely):
        within, contrasts = crowding.split(rest.values, crowd, pore.sign)
        if within.size and rest.values.size - np.diff(within).sum() >= LEAST_OPEN:
            rest.note(within, contrasts)
            rest.take_out(within)
            visits, last = rest.candidates[-1], _take_out_strong(rest, pore)
    rest.note(last.spans, last.contrasts)
    for each in rest.candidates[earlier:]:
        each["score"] = scan.scores_of(each["score"], each["length"], last.scales)
    if visits is None:
        return last.scales, crowd is not None
    return last.scales, bool(np.mean(np.abs(visits["score"]) < CLEAR) > _MOST_FAINT)


def _take_out_strong(rest: Rest, pore: OpenPore) -> scan.Scanned:
    """Scan until the noise settles. What the last scan found stays in."""
    for _ in range(_MOST_SCANS - 1):
        found, contrasts, scales = last = scan.scan(rest.values, pore.sign, pore.floor)
        lengths = found[:, 1] - found[:, 0]
        t = contrasts / np.interp(lengths, *np.array([each[:2] for each in scales]).T)
        strong = np.abs(t) >= np.where(t * pore.sign > 0, CLEAR, CLEAR_AGAINST)
        matters = lengths[strong] @ t[strong] ** 2 > _SETTLED * rest.values.size
        if not matters or rest.values.size - lengths[strong].sum() < LEAST_OPEN:
            return last
        rest.note(found[strong], contrasts[strong])
        rest.take_out(found[strong])
    return scan.scan(rest.values, pore.sign, pore.floor)
