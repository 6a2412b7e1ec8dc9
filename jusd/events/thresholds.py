"""Take out the clear departures, by thresholds about the baseline on ever longer blocks.

Unlike the scan's contrasts, these hold however much of the time the pore is blocked.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.events import robust, scan, spans
from jusd.events.open_pore import OpenPore
from jusd.events.rest import CLEAR, CLEAR_AGAINST, LEAST_OPEN, Rest

_BLOCKS = (1, 4, 16, 64)
#: A departure lasts until the block means are back within this many standard deviations.
_BACK = 1.0
#: One that is this many times the baseline's tolerance is deep: it cannot be the baseline's error.
_DEEP = 1.5
#: A jump moves this share of the depth between two of so many parts. A sine moves half as much.
_ABRUPT, _PARTS = 0.35, 16
#: At least this many samples on each side have to be more than half of the way back.
_LEAST_FLANK = 16
#: From this score on, more evidence would change nothing.
_CERTAIN = 12.0
_MOST_MEASURED = 1 << 14


class Stage(NamedTuple):
    """What the thresholds found on blocks of one length, before the noise's tails are known."""

    block: int
    mode: float
    deviation: float
    freedom: float
    #: Their scores are the peaks, in standard deviations.
    candidates: np.ndarray
    means: np.ndarray


def take_out_deep(rest: Rest, pore: OpenPore, first: int) -> list[Stage]:
    """``first`` is the piece's first sample."""
    return _take_out(rest, pore, first, 1, None)


def take_out_shallow(rest: Rest, pore: OpenPore, first: int, hum: float) -> list[Stage]:
    """``hum`` is a standard deviation. The baseline keeps to its crests, which hide it."""
    return [stage for block in _BLOCKS for stage in _take_out(rest, pore, first, block, hum)]


def _take_out(rest: Rest, pore: OpenPore, first: int, block: int, hum: float | None) -> list[Stage]:
    """While the hum is unknown, only what is deep."""
    count = rest.values.size // block
    means = rest.values[: count * block]
    means = means if block == 1 else means.reshape(-1, block) @ np.full(block, 1 / block)
    measured = slice(0, count, count // _MOST_MEASURED | 1)
    frames = (first + rest.at[::block][measured].astype(np.int64)) // pore.frame - pore.first
    shown = means[measured][pore.is_open[frames]]
    if shown.size >= LEAST_OPEN:
        mode, deviation = robust.open_level(shown, pore.sign, pore.floor / math.sqrt(block))
    elif block == 1 and count:
        mode, deviation = 0.0, pore.noise
    else:
        return []
    deviation = math.hypot(deviation, hum or 0.0)
    sides = [_beyond(means, mode, way, deviation, pore.sign) for way in (-1, 1)]
    within, peaks = (np.concatenate(each) for each in zip(*sides, strict=True))
    kept = np.abs(peaks) * deviation > _DEEP * pore.tolerance
    for k in np.flatnonzero(~kept) if hum is not None else ():
        kept[k] = _is_abrupt(
            rest.values, within[k, 0] * block, within[k, 1] * block, np.sign(peaks[k])
        )
    levels = np.array([means[a:b].sum() / (b - a) for a, b in within[kept].tolist()])
    rest.note(within[kept] * block, peaks[kept])
    rest.take_out(within[kept] * block)
    return [Stage(block, mode, deviation, max(shown.size, LEAST_OPEN), rest.candidates[-1], levels)]


def _beyond(
    means: np.ndarray, mode: float, way: int, deviation: float, sign: int
) -> tuple[np.ndarray, np.ndarray]:
    """The runs away from the baseline that reach the threshold, and how far they reach."""
    beyond = np.greater if way > 0 else np.less
    seeds = np.flatnonzero(
        beyond(means, mode + way * (CLEAR if way == sign else CLEAR_AGAINST) * deviation)
    )
    if not seeds.size:
        return np.zeros((0, 2), dtype=np.int64), np.zeros(0)
    runs = spans.runs(beyond(means, mode + way * _BACK * deviation))
    owners = np.searchsorted(runs[:, 1], seeds, "right")
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    peaks = np.maximum.reduceat(np.abs(means[seeds] - mode), firsts)
    return runs[owners[firsts]], way * peaks / deviation


def _is_abrupt(values: np.ndarray, start: int, stop: int, way: float) -> bool:
    """Whether a run is entered and left by jumps. Where the baseline is merely wrong, it is not.

    That happens beside a shift, and within a longer event. What fails here is left to the scan.
    """
    flank = max((stop - start) // 4, _LEAST_FLANK)
    half = way * values[start:stop].sum() / (stop - start) / 2
    for side in (values[max(start - flank, 0) : start], values[stop : stop + flank]):
        if way * side.sum() > half * side.size:
            return False
    part = (stop - start) // _PARTS
    if part < 2:
        return True
    first = max(start - 2 * part, 0)
    around = values[first : stop + 3 * part]
    means = way * around[: around.size // part * part].reshape(-1, part).mean(axis=1)
    moves, least = np.diff(means), _ABRUPT * means.max()
    entered, left = moves.max() > least, moves.min() < -least
    return bool((entered or start < part) and (left or stop + part > values.size))


def score(
    stages: list[Stage], scales: list[scan.Scale], at: np.ndarray, residuals: np.ndarray
) -> None:
    """In place: by the peak, or the mean against longer blocks or the flanks, whichever says most.

    ``at`` are the samples that were left in the end, and ``scales`` their noise.
    """
    by_length = {each.length: each for each in scales}

    def normal(t: np.ndarray, stage: Stage, places: np.ndarray) -> np.ndarray:
        if (scale := by_length.get(stage.block)) is None:
            return robust.normal_score(t, stage.freedom)
        return robust.normal_score(t / scale.burst_at(places), stage.freedom, scale.kurtosis)

    for k, stage in enumerate(stages):
        found = stage.candidates
        places, signs = np.searchsorted(at, found["start"]), np.sign(found["score"])
        best = normal(found["score"], stage, places)
        for longer in stages[k + 1 :]:
            t = (stage.means - longer.mode) / longer.deviation * (found["length"] >= longer.block)
            best = np.maximum(best, normal(t, longer, places))
        contrasts = np.zeros(found.size)
        for i in np.flatnonzero(best < _CERTAIN) if scales else ():
            here, flank = places[i], scan.flank_of(found["length"][i], at.size)
            if flank <= here <= at.size - flank:
                flanks = residuals[at[here - flank : here + flank]].reshape(2, -1).mean(axis=1)
                contrasts[i] = min(stage.means[i] - flanks, key=abs) / scales[0].burst_at(here)
        flanked = signs * scan.scores_of(contrasts, found["length"], scales)
        found["score"] = signs * np.maximum(best, flanked)
