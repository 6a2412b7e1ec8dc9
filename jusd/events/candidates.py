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
#: of the samples, and ``length`` leaves out what earlier stages took.
#: A candidate near a join is found twice, but is only one piece's ``own``.
CANDIDATE = np.dtype(
    [
        *((name, "i8") for name in ("start", "stop", "length")),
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
    #: The number of candidates of one sign that noise would give, as ``scan.expected_false``.
    expected: np.ndarray
    #: The standard deviation of the contrasts at each of ``scan.lengths_for``.
    deviations: np.ndarray


class _Rest:
    """The samples that are still taken for open pore, and the candidates so far."""

    def __init__(self, values: np.ndarray) -> None:
        self.values, self.at = values, np.arange(values.size, dtype=np.int32)
        self.candidates = [np.zeros(0, CANDIDATE)]

    def note(self, within: np.ndarray, scores: np.ndarray) -> None:
        found = np.zeros(scores.size, CANDIDATE)
        found["start"], found["stop"] = self.at[within[:, 0]], self.at[within[:, 1] - 1] + 1
        found["score"], found["length"] = scores, within[:, 1] - within[:, 0]
        self.candidates.append(found)

    def take_out(self, within: np.ndarray) -> None:
        if within.size:
            gone = np.zeros(self.at.size, dtype=bool)
            spans.cover(gone, within)
            np.logical_not(gone, out=gone)
            self.values, self.at = self.values[gone], self.at[gone]


class _Clear(NamedTuple):
    """What the thresholds found on blocks of one length, before the noise's tails are known."""

    block: int
    deviation: float
    freedom: float
    #: Their scores are the peaks, in standard deviations.
    candidates: np.ndarray
    means: np.ndarray


def find(task: tuple[Piece, OpenPore]) -> Found:
    piece, pore = task
    values = piece.read()
    missing = spans.runs(np.isnan(values))
    rest = _Rest(values - pore.at(np.arange(piece.first, piece.last, dtype=float)))
    rest.take_out(missing)
    clear = _take_out_clear(rest, pore, piece.first)
    _take_out_excursions(rest, pore, piece.first)
    # The contrasts bring their own baseline, and this one has followed the faint, long events.
    rest.values = values[rest.at] - pore.baseline[0]
    scales = _take_out_faint(rest, pore)
    _score_clear(clear, scales, rest.at)

    candidates = np.concatenate(rest.candidates)
    start, stop = piece.start - piece.first, piece.stop - piece.first
    candidates = candidates[(candidates["stop"] > start) & (candidates["start"] < stop)]
    candidates["own"] = candidates["start"] >= start
    for k, (first, last) in enumerate(spans.of(candidates).tolist()):
        within = values[first:last]
        candidates["low"][k], candidates["high"][k] = np.fmin.reduce(within), np.fmax.reduce(within)
    candidates["start"] += piece.first
    candidates["stop"] += piece.first
    share = np.diff(np.searchsorted(rest.at, [start, stop]))[0] / max(rest.at.size, 1)
    deviations = np.array([each.deviation for each in scales])
    return Found(candidates, missing + piece.first, share * scan.expected_false(scales), deviations)


def _take_out_clear(rest: _Rest, pore: OpenPore, first: int) -> list[_Clear]:
    """By thresholds about the baseline, which hold however much of the time the pore is blocked."""
    clear = []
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
        sides = [_beyond(means, way, deviation) for way in (-1, 1)]
        within, peaks = (np.concatenate(each) for each in zip(*sides, strict=True))
        depths = np.array([abs(means[a:b].sum()) / (b - a) for a, b in within.tolist()])
        rest.note(within * block, peaks)
        rest.take_out(within * block)
        freedom = max(shown.size, LEAST_OPEN)
        clear.append(_Clear(block, deviation, freedom, rest.candidates[-1], depths))
    return clear


def _beyond(means: np.ndarray, way: int, deviation: float) -> tuple[np.ndarray, np.ndarray]:
    """The runs away from the baseline that reach the threshold, and how far they reach."""
    beyond = np.greater if way > 0 else np.less
    seeds = np.flatnonzero(beyond(means, way * _CLEAR * deviation))
    if not seeds.size:
        return np.zeros((0, 2), dtype=np.int64), np.zeros(0)
    runs = spans.runs(beyond(means, way * _BACK * deviation))
    owners = np.searchsorted(runs[:, 1], seeds, "right")
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    peaks = np.maximum.reduceat(np.abs(means[seeds]), firsts)
    return runs[owners[firsts]], way * peaks / deviation


def _score_clear(clear: list[_Clear], scales: list[scan.Scale], at: np.ndarray) -> None:
    """In place: by the peak, or by the mean against any longer blocks, whichever says more."""
    by_length = {each.length: each for each in scales}

    def score(t: np.ndarray, stage: _Clear, starts: np.ndarray) -> np.ndarray:
        if (scale := by_length.get(stage.block)) is None:
            return robust.normal_score(t, stage.freedom)
        bursts = scale.burst_at(np.searchsorted(at, starts))
        return robust.normal_score(t / bursts, stage.freedom, scale.kurtosis)

    for k, stage in enumerate(clear):
        found = stage.candidates
        best = score(found["score"], stage, found["start"])
        for longer in clear[k + 1 :]:
            t = stage.means / longer.deviation * (found["length"] >= longer.block)
            best = np.maximum(best, score(t, longer, found["start"]))
        found["score"] = np.copysign(best, found["score"])


def _take_out_excursions(rest: _Rest, pore: OpenPore, first: int) -> None:
    """Of a long one, the thresholds leave all, a part, or only the gaps between deep events."""
    within = np.searchsorted(rest.at, spans.of(pore.excursions) - first)
    means = np.array([rest.values[a:b].sum() / max(b - a, 1) for a, b in within.tolist()])
    left = (within[:, 1] - within[:, 0] > 3 * pore.frame) & (means / pore.excursions["size"] > 0.5)
    rest.note(within[left], np.copysign(pore.excursions["score"], means)[left])
    rest.take_out(within[left])


def _take_out_faint(rest: _Rest, pore: OpenPore) -> list[scan.Scale]:
    scales: list[scan.Scale] = []
    if rest.values.size < LEAST_OPEN:
        return scales
    for remaining in range(_MOST_SCANS - 1, -1, -1):
        found, scores, scales = scan.scan(rest.values, pore.sign, pore.floor, scales)
        strong = np.abs(scores) >= _TAKEN_OUT
        covered = np.diff(found[strong]).sum()
        enough = rest.values.size - covered >= LEAST_OPEN
        if not (remaining and enough and covered > _SETTLED * rest.values.size):
            break
        rest.note(found[strong], scores[strong])
        rest.take_out(found[strong])
    rest.note(found, scores)
    return scales
