"""The second pass: every departure from the open pore that might be significant.

Clear departures go first, so that they pull neither the flanks nor the noise of faint ones. Each
stage sees only the samples that the earlier ones left, closed up.
"""

from typing import NamedTuple

import numpy as np

from jusd.events import robust, scan, spans
from jusd.events.open_pore import OpenPore
from jusd.events.pieces import Piece

#: ``score`` is in normal deviates, with the departure's sign. ``low`` and ``high`` are the extremes
#: of the samples. A candidate near a join is found twice, but is only one piece's ``own``.
CANDIDATE = np.dtype(
    [
        *((name, "i8") for name in ("start", "stop")),
        *((name, "f8") for name in ("score", "low", "high")),
        ("own", "?"),
    ]
)
#: A departure is clear where the mean of a block this long lies so many standard deviations from
#: the baseline. It lasts until that mean is back within the last figure.
_BLOCKS, _CLEAR, _BACK = (1, 4, 16, 64), 6.0, 1.0
#: Faint departures from this score on are taken out, and the rest is scanned again.
_TAKEN_OUT, _MOST_SCANS = 4.5, 4
#: A further scan is not worth its time once less than this share of the samples was taken out.
_SETTLED = 0.002
#: Less of the open pore than this does not show its noise.
LEAST_OPEN = 64
_MOST_MEASURED = 1 << 15


class Found(NamedTuple):
    candidates: np.ndarray
    missing: np.ndarray
    #: The number of candidates of one sign that noise would give above each of ``scan.SCORES``.
    expected: np.ndarray
    #: The standard deviation of the contrasts at each of ``scan.lengths_for``.
    deviations: np.ndarray


class _Rest:
    """The samples that are still taken for open pore."""

    def __init__(self, values: np.ndarray, at: np.ndarray) -> None:
        self.values, self.at = values, at
        self.found = [np.zeros((0, 2), dtype=np.int64)]
        self.scores = [np.zeros(0)]

    def note(self, within: np.ndarray, scores: np.ndarray) -> None:
        self.found.append(np.column_stack((self.at[within[:, 0]], self.at[within[:, 1] - 1] + 1)))
        self.scores.append(scores)

    def take_out(self, within: np.ndarray, scores: np.ndarray) -> None:
        if scores.size:
            self.note(within, scores)
            gone = np.zeros(self.at.size, dtype=bool)
            spans.cover(gone, within)
            np.logical_not(gone, out=gone)
            self.values, self.at = self.values[gone], self.at[gone]


def find(task: tuple[Piece, OpenPore]) -> Found:
    piece, pore = task
    values = piece.read()
    missing = np.isnan(values)
    baseline = pore.at(np.arange(piece.first, piece.last, dtype=float))
    rest = _Rest(values - baseline, np.arange(values.size, dtype=np.int32))
    if missing.any():
        rest = _Rest(rest.values[~missing], rest.at[~missing])
    _take_out_clear(rest, pore, piece.first)
    clear = sum(each.size for each in rest.scores)
    # The contrasts bring their own baseline, and this one has followed the faint, long events.
    rest.values = values[rest.at] - baseline[baseline.size // 2]
    del baseline
    scales = _take_out_faint(rest, pore)

    found, scores = np.concatenate(rest.found), np.concatenate(rest.scores)
    expected = np.zeros(scan.SCORES.size)
    if scales:
        # A clear departure is less so within a burst of noise.
        scores[:clear] /= scales[0].burst_at(np.searchsorted(rest.at, found[:clear, 0]))
        core = np.searchsorted(rest.at, [piece.start - piece.first, piece.stop - piece.first])
        expected = scan.expected_false(scales) * (core[1] - core[0]) / rest.at.size
    candidates = np.zeros(scores.size, CANDIDATE)
    candidates["start"], candidates["stop"] = found.T + piece.first
    candidates["score"], candidates["own"] = scores, candidates["start"] >= piece.start
    candidates = candidates[(candidates["stop"] > piece.start) & (candidates["start"] < piece.stop)]
    for k, (start, stop) in enumerate((spans.of(candidates) - piece.first).tolist()):
        within = values[start:stop]
        candidates["low"][k], candidates["high"][k] = np.fmin.reduce(within), np.fmax.reduce(within)
    gaps = spans.runs(missing[piece.start - piece.first : piece.stop - piece.first]) + piece.start
    return Found(candidates, gaps, expected, np.array([each.deviation for each in scales]))


def _take_out_clear(rest: _Rest, pore: OpenPore, first: int) -> None:
    """By thresholds about the baseline, which hold however much of the time the pore is blocked."""
    for block in _BLOCKS:
        count = rest.values.size // block
        means = rest.values[: count * block]
        means = means if block == 1 else means.reshape(-1, block) @ np.full(block, 1 / block)
        measured = slice(0, count, count // _MOST_MEASURED | 1)
        frames = (first + rest.at[::block][measured].astype(np.int64)) // pore.frame - pore.first
        shown = means[measured][pore.is_open[frames]]
        if shown.size >= LEAST_OPEN:
            deviation = robust.deviation(shown, pore.floor / np.sqrt(block))
        elif block == 1 and count:
            deviation = pore.noise
        else:
            break
        found, scores = [], []
        for way in (-1, 1):
            within, peaks = _beyond(means, way, deviation)
            found.append(within * block)
            scores.append(way * robust.normal_score(peaks, max(shown.size, LEAST_OPEN)))
        rest.take_out(np.concatenate(found), np.concatenate(scores))

    # Of a long excursion, the thresholds leave all, a part, or only gaps between deep events.
    within = np.searchsorted(rest.at, spans.of(pore.excursions) - first)
    sizes = pore.excursions["size"]
    means = np.array([rest.values[a:b].sum() / max(b - a, 1) for a, b in within.tolist()])
    left = (within[:, 1] - within[:, 0] > 3 * pore.frame) & (means / sizes > 0.5)
    rest.take_out(within[left], np.copysign(pore.excursions["score"], sizes)[left])


def _beyond(means: np.ndarray, way: int, deviation: float) -> tuple[np.ndarray, np.ndarray]:
    """The runs away from the baseline that reach the threshold, and how far they reach."""
    beyond = np.greater if way > 0 else np.less
    seeds = np.flatnonzero(beyond(means, way * _CLEAR * deviation))
    if not seeds.size:
        return np.zeros((0, 2), dtype=np.int64), np.zeros(0)
    runs = spans.runs(beyond(means, way * _BACK * deviation))
    owners = np.searchsorted(runs[:, 1], seeds, "right")
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    return runs[owners[firsts]], np.maximum.reduceat(np.abs(means[seeds]), firsts) / deviation


def _take_out_faint(rest: _Rest, pore: OpenPore) -> list[scan.Scale]:
    if rest.values.size < LEAST_OPEN:
        return []
    for remaining in range(_MOST_SCANS - 1, -1, -1):
        found, scores, scales = scan.scan(rest.values, pore.sign, pore.floor)
        strong = np.abs(scores) >= _TAKEN_OUT
        covered = np.diff(found[strong]).sum()
        enough = rest.values.size - covered >= LEAST_OPEN
        if not (remaining and enough and covered > _SETTLED * rest.values.size):
            break
        rest.take_out(found[strong], scores[strong])
    rest.note(found, scores)
    return scales
