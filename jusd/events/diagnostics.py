"""The warnings of ``find_events``, in order."""

from collections.abc import Iterator

import numpy as np

from jusd.events.candidates import Found
from jusd.events.open_pore import OpenPore
from jusd.events.selection import Selection
from jusd.filters.bessel import Bessel
from jusd.filters.brief_events import RISE_TIME
from jusd.results.events.events import REASONS

#: The open pore is in doubt below this share of the time.
_LEAST_OPEN = 0.5
#: Values are coarse if this share of them repeat the one before.
_COARSE = 0.75
#: A baseline that spans this share of itself may have taken in a partial clog.
_WANDERING = 0.2
#: The chance of a false alarm about departures in the other direction.
_BY_CHANCE = 0.001
#: An event does not reach its level in fewer rise times than this.
_BRIEF = 1.5


def of_baseline(frames: np.ndarray, pore: OpenPore, direction: str | None) -> Iterator[str]:
    if np.nanmedian(frames["repeats"]) >= _COARSE:
        yield (
            "most samples repeat the one before, so the noise was taken to be at least half of "
            "their least step, and events of under three such steps may be missed; for a signal "
            "without noise use jusd.fit"
        )
    if pore.near_zero:
        both = '; events were sought both ways, so pass direction="down" or direction="up"'
        yield (
            "the baseline is near zero, so relative_depth is left empty there and voltage "
            "reversals cannot be recognised; if it was not subtracted, the pore may be blocked or "
            "the voltage off" + both * (direction is None and not pore.sign)
        )
        return
    low, high = np.quantile(np.abs(pore.baseline[pore.is_open]), [0.01, 0.99])
    if high - low > _WANDERING * high:
        yield (
            f"the open pore's level ranges from {low:.4g} to {high:.4g} in size, so a partial clog "
            "may have been taken for it; check plot(), and compare events by relative_depth"
        )


def of_selection(selection: Selection, alpha: float, open_share: float) -> Iterator[str]:
    from scipy.special import pdtrc

    count, excluded = selection.blockades.size, selection.excluded
    reasons = dict(zip(REASONS, np.bincount(excluded["reason"], minlength=5), strict=True))
    if open_share < _LEAST_OPEN:
        yield (
            f"the pore is open for only {open_share:.0%} of the recording, so its baseline is in "
            "doubt and events may have merged; check plot() and the excluded stretches, or choose "
            "a part with start= and stop="
        )
    if selection.opposite and pdtrc(selection.opposite - 1, alpha * (count + 1)) < _BY_CHANCE:
        yield (
            f"{selection.opposite:,} departures in the other direction are as strong as the "
            f"{count:,} events. If they are noise, about as many events are false, so pass "
            'min_depth= or min_duration=; if they are events, pass direction="both"'
        )
    if reasons["clog"] > alpha * count:
        yield (
            f"blockades of over {selection.longest:,.0f} samples were taken for clogs "
            f"({reasons['clog']:,} in all); if they are events, their times are in excluded"
        )
    if reasons["reversal"] + reasons["zap"] > max(alpha * count, 2):
        yield (
            f"{reasons['reversal'] + reasons['zap']:,} departures went past zero or far beyond the "
            "baseline, and were excluded as voltage reversals or zaps; if they are events, "
            "subtract the baseline and pass direction="
        )


def of_rest(found: list[Found]) -> Iterator[str]:
    if any(each.crowded for each in found):
        yield (
            "the current switches between levels that are too close and crowded to tell apart one "
            "by one, so events were missed or merged, and the capture rate is too low; "
            "use jusd.idealize"
        )


def of_filter(levels: np.ndarray, bessel: Bessel | None, unlearned: bool) -> Iterator[str]:
    if unlearned:
        yield (
            "no event is deep and long enough to show the filter, so none was undone and brief "
            "events look too shallow; pass filter=jusd.Bessel(poles, cutoff)"
        )
    durations = np.bincount(levels["event"], levels["stop"] - levels["start"])
    if (
        bessel
        and durations.size
        and np.median(durations) < max(_BRIEF * RISE_TIME / bessel.cutoff, 1.5)
    ):
        yield (
            "most events are about as brief as the filter's rise or a sample, so they may be "
            "deeper and briefer than the table says; their area holds"
        )
