"""Follow the open pore's level through the frames, across clogs, drift and long events."""

from dataclasses import dataclass, replace

import numpy as np

from jusd.events import pieces, robust, spans
from jusd.results.events.table import NEAR_ZERO
from jusd.support.arrays import runs

#: The baseline may jump by this share of itself, or by this many standard deviations of the noise.
_SHIFT, _SHIFT_IN_NOISE = 0.1, 3.0
#: The outermost level is the open pore if it has this share of the commonest one's time.
_LEAST_SHARE = 0.1
#: The frames over which the tracked level forgets.
_MEMORY = 2
#: A move between frames is an edge from this many standard deviations; or from fewer, if it
#: undoes half of an earlier one.
_EDGE, _LESSER = 6.0, 4.0
#: An excursion is over when this share of it is left.
_RETURNED = 0.3
#: Of two ways to pair edges, one against the events' direction has to be this many times briefer.
_AGAINST = 8
#: Without noise, the data are trusted to this share of their range.
_ACCURACY = 1e-7

#: Frames that leave the baseline by a jump and return by another. ``score`` is in normal deviates.
EXCURSION = np.dtype([("start", "i8"), ("stop", "i8"), ("size", "f8"), ("score", "f8")])


@dataclass(frozen=True, eq=False)
class OpenPore:
    frame: int
    #: For each frame from ``first`` on: the baseline, and whether the frame shows it.
    baseline: np.ndarray
    is_open: np.ndarray
    excursions: np.ndarray
    #: Of the events' departure from the baseline; 0 for both.
    sign: int
    noise: float
    #: The least that a sample's noise is taken to be, for the sake of quantised data.
    floor: float
    near_zero: bool
    first: int = 0

    @property
    def tolerance(self) -> float:
        """How far the baseline may jump, and so be wrong."""
        return float(_tolerance(self.baseline, self.noise).max())

    def part(self, start: int, stop: int) -> "OpenPore":
        """What a worker needs for these samples."""
        frames = slice(max(start // self.frame - 1, 0), stop // self.frame + 2)
        near = (self.excursions["stop"] > start) & (self.excursions["start"] < stop)
        return replace(
            self,
            baseline=self.baseline[frames],
            is_open=self.is_open[frames],
            excursions=self.excursions[near],
            first=frames.start,
        )

    def smoothed(self, frames: int) -> "OpenPore":
        from scipy.ndimage import uniform_filter1d

        return replace(self, baseline=uniform_filter1d(self.baseline, frames | 1, mode="nearest"))

    def along(self, start: int, stop: int) -> np.ndarray:
        """``at(np.arange(start, stop))``, in a fraction of the time."""
        corners = np.arange(start // self.frame - 1, stop // self.frame + 2) + 0.5
        levels = self.at(corners * self.frame)
        rows = np.diff(levels)[:, None] * (np.arange(self.frame) / self.frame)
        rows += levels[:-1, None]
        return rows.ravel()[start - int(corners[0] * self.frame) :][: stop - start]

    def at(self, samples: np.ndarray) -> np.ndarray:
        centres = (self.first + np.arange(self.baseline.size) + 0.5) * self.frame
        return np.interp(samples, centres, self.baseline)


def follow(frames: np.ndarray, frame: int, direction: str | None) -> OpenPore:
    from scipy.ndimage import median_filter

    usable = ~np.isnan(frames["noise"])
    if not usable.any():
        raise ValueError("most samples are missing throughout; analyse a stretch that has them")
    span = np.nanmax(frames["high"]) - np.nanmin(frames["low"])
    grid = frames["grid"][usable].min()
    floor = float(max(grid / 2 if np.isfinite(grid) else 0, _ACCURACY * span) or 1e-100)
    noise = max(float(np.median(frames["noise"][usable])), floor)

    middles = frames["levels"][usable, 1]
    commonest = _level(middles, noise, 0)
    near_zero = abs(commonest) < NEAR_ZERO * noise
    inward = 0 if near_zero else -int(np.sign(commonest))
    sign = {"down": -1, "up": 1, "both": 0, None: inward}[direction]
    # Blockades may take most of the time, but the open pore conducts more than any of them.
    outward = -sign if sign == inward or near_zero else 0
    level = _level(frames["levels"][usable, 1 + outward], noise, outward)
    levels = _track(frames["levels"], level, noise, outward)

    excursions = _excursions(levels, frames["levels"][:, 1], frame, sign, floor / np.sqrt(frame))
    away = np.isnan(levels)
    spans.cover(away, spans.of(excursions) // frame)
    levels[~away] = median_filter(levels[~away], 3, mode="nearest")
    levels[away] = np.nan
    noise = max(float(np.median(frames["noise"][~away])), floor)
    near_zero = bool(np.quantile(np.abs(levels[~away]), 0.05) < NEAR_ZERO * noise)
    baseline = pieces.interpolated(levels)
    return OpenPore(frame, baseline, ~away, excursions, sign, noise, floor, near_zero)


def _tolerance(level: np.ndarray | float, noise: float) -> np.ndarray:
    return np.maximum(_SHIFT * np.abs(level), _SHIFT_IN_NOISE * noise)


def _level(levels: np.ndarray, noise: float, outward: int) -> float:
    """The commonest level or, given a side, the outermost that is common enough."""
    levels = np.sort(levels)
    reach = _tolerance(levels, noise) / 2
    lows, highs = np.searchsorted(levels, levels - reach), np.searchsorted(levels, levels + reach)
    counts = highs - lows
    common = np.flatnonzero(counts >= _LEAST_SHARE * counts.max())
    chosen = common[-1 if outward > 0 else 0] if outward else counts.argmax()
    return float(levels[(lows[chosen] + max(highs[chosen] - 1, lows[chosen])) // 2])


def _track(levels: np.ndarray, level: float, noise: float, outward: int) -> np.ndarray:
    """Each frame's open level, or NaN: out from ``level`` in both directions of time."""
    preferred = levels[:, [1 + outward, 1, 0, 2]]
    seed = int(np.nanargmin(np.abs(preferred[:, 0] - level)))
    tracked, rows = np.full(len(levels), np.nan), preferred.tolist()
    reach = float(_tolerance(level, noise))
    for order in (range(seed, len(rows)), range(seed, -1, -1)):
        recent = level
        for k in order:
            near = max(_SHIFT * abs(recent), _SHIFT_IN_NOISE * noise)
            for found in rows[k]:
                if abs(found - recent) <= near:
                    recent += (found - recent) / _MEMORY
                elif abs(found - level) <= reach:  # A gradual clog may have led it astray.
                    recent = found
                else:
                    continue
                tracked[k] = found
                break
    return tracked


def _excursions(
    tracked: np.ndarray, middles: np.ndarray, frame: int, sign: int, floor: float
) -> np.ndarray:
    """Pair the edges, the closest first. An edge that is left over is a shift of the baseline."""
    shown = np.flatnonzero(~np.isnan(tracked))
    levels = tracked[shown]
    if levels.size < 8:
        return np.zeros(0, EXCURSION)
    moves = levels[2:] - levels[:-2]  # Across the frame that an edge divides.
    moves *= 2 / (shown[2:] - shown[:-2])  # The baseline drifts on behind a clog.
    moves -= np.median(moves)
    # In slow hum the outer level keeps to the crests, and so looks steadier than the current is.
    swings = middles[shown[2:]] - middles[shown[:-2]]
    deviation = robust.deviation(moves, robust.deviation(swings - np.median(swings), floor))
    found = [run for way in (-1, 1) for run in runs(way * moves > _EDGE * deviation).tolist()]
    # Each edge: the frames before and after it, and its size.
    edges = [(shown[a], shown[b + 1], float(levels[b + 1] - levels[a])) for a, b in sorted(found)]
    lesser = np.where(abs(moves) > _LESSER * deviation, moves, 0.0)
    for a, b in found:
        lesser[max(a - 1, 0) : b + 1] = 0
    paired, limit = [], 2
    while limit * frame <= _AGAINST * pieces.LONGEST_EVENT:
        left: list[tuple[int, int, float]] = []
        for before, after, size in edges:
            while left and left[-1][2] * size < 0:
                first, entered, entry = left[-1]
                length = max(before - entered, 0) + 2
                if length * (_AGAINST if entry * sign < 0 else 1) > limit:
                    break
                if length * frame > pieces.LONGEST_EVENT:
                    break
                left.pop()
                if np.any(lesser[slice(*np.searchsorted(shown, [entered, before]))] / entry < -0.5):
                    continue  # It has returned already, by an edge too small to stand alone.
                least, rest = min(abs(entry), abs(size)), entry + size
                paired.append(((first + 1) * frame, after * frame, np.copysign(least, entry), 0.0))
                size = rest if abs(rest) > max(_RETURNED * least, _EDGE * deviation) else 0.0
                before = first
                if size * entry > 0:
                    after = entered
            if size:
                left.append((before, after, size))
        edges, limit = left, 2 * limit
    excursions = np.array(paired, EXCURSION)
    excursions["score"] = robust.normal_score(excursions["size"] / deviation, levels.size / 2)
    return excursions
