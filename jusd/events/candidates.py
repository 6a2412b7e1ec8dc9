"""The second pass: every departure from the open pore that might be significant.

Clear departures go first, so that they pull neither the flanks nor the noise of faint ones. Each
stage sees only the samples that the earlier ones left, closed up.
"""

from typing import NamedTuple

import numpy as np

from jusd.events import hum, robust, scan, spans
from jusd.events.crowding import has_steps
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
#: One that is this many times the baseline's tolerance cannot be its error.
_BEYOND_DOUBT = 1.5
#: A jump moves this share of the depth between two of so many parts. A sine moves half as much.
_ABRUPT, _PARTS = 0.35, 16
#: Faint departures from this score on are taken out, and the rest is scanned again. Those on the
#: other side stay unless they are clear, since they show the noise's tails.
_TAKEN_OUT, _MOST_SCANS = 4.5, 4
#: A further scan is not worth its time once they make up less than this share of the variance.
_SETTLED = 0.05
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
    #: The frequencies of the hum that was taken out, in cycles per sample.
    hum: np.ndarray
    #: Whether what was left still has steps.
    crowded: bool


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


def find(task: tuple[Piece, OpenPore, tuple[str, ...]]) -> Found:
    """The task ends with what ``allow`` names."""
    piece, pore, allowed = task
    values = piece.read()
    missing = spans.runs(np.isnan(values))
    rest, clear = _by_thresholds(values, missing, pore, piece.first)
    lines = np.zeros(0)
    if rest.at.size >= LEAST_OPEN:
        lines = hum.frequencies(rest.values, rest.at, pore.frame, allowed)
    if lines.size:
        values = values - hum.curve(rest.values, rest.at, values.size, lines)
        rest, clear = _by_thresholds(values, missing, pore, piece.first)
    residuals = np.empty(values.size, dtype=np.float32)
    residuals[rest.at] = rest.values / pore.noise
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
    expected, crowded = share * scan.expected_false(scales), has_steps(residuals[rest.at])
    return Found(candidates, missing + piece.first, expected, deviations, lines, crowded)


def _by_thresholds(
    values: np.ndarray, missing: np.ndarray, pore: OpenPore, first: int
) -> tuple[_Rest, list[_Clear]]:
    rest = _Rest(values - pore.at(np.arange(first, first + values.size, dtype=float)))
    rest.take_out(missing)
    clear = _take_out_clear(rest, pore, first)
    _take_out_excursions(rest, pore, first)
    return rest, clear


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
            deviation = robust.deviation(shown, pore.floor / np.sqrt(block), shown[shown * pore.sign < 0])
        elif block == 1 and count:
            deviation = pore.noise
        else:
            break
        sides = [_beyond(means, way, deviation) for way in (-1, 1)]
        within, peaks = (np.concatenate(each) for each in zip(*sides, strict=True))
        kept = np.abs(peaks) * deviation > _BEYOND_DOUBT * pore.tolerance
        for k in np.flatnonzero(~kept):
            kept[k] = _is_abrupt(rest.values, *(within[k] * block).tolist(), np.sign(peaks[k]))
        within, peaks = within[kept], peaks[kept]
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


def _is_abrupt(values: np.ndarray, start: int, stop: int, way: float) -> bool:
    """Whether a run is entered and left by jumps. Where the baseline is merely wrong, it is not.

    That happens beside a shift, and in slow hum. What fails here is left to the scan.
    """
    part = (stop - start) // _PARTS
    if part < 2:
        return True
    first = max(start - 2 * part, 0)
    around = values[first : stop + 3 * part]
    means = way * around[: around.size // part * part].reshape(-1, part).mean(axis=1)
    moves, least = np.diff(means), _ABRUPT * means.max()
    entered, left = moves.max() > least, moves.min() < -least
    return bool((entered or start < part) and (left or stop + part > values.size))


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
    """All are scored against the last scan's noise, which the strong ones no longer inflate."""
    if rest.values.size < LEAST_OPEN:
        return []
    earlier = len(rest.candidates)
    for remaining in range(_MOST_SCANS - 1, -1, -1):
        found, contrasts, scales = scan.scan(rest.values, pore.sign, pore.floor)
        lengths = found[:, 1] - found[:, 0]
        t = contrasts / np.interp(lengths, *np.array([each[:2] for each in scales]).T)
        strong = np.abs(t) >= np.where(t * pore.sign > 0, _TAKEN_OUT, _CLEAR)
        matters = lengths[strong] @ t[strong] ** 2 > _SETTLED * rest.values.size
        if not (remaining and matters and rest.values.size - lengths[strong].sum() >= LEAST_OPEN):
            break
        rest.note(found[strong], contrasts[strong])
        rest.take_out(found[strong])
    rest.note(found, contrasts)
    for each in rest.candidates[earlier:]:
        each["score"] = scan.scores_of(each["score"], each["length"], scales)
    return scales
