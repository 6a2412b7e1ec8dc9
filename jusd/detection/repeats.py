"""Data whose values repeat exactly, in which an estimate would find little noise or none.

They may be steps without noise, readings that were held, coarse values, or a recording that is
silent in parts. Each needs its own view of the noise, and some cannot be told apart.
"""

from typing import NamedTuple

import numpy as np

#: Fewer repeats than this share of the samples do no harm.
_HARMLESS = 0.05
#: Bare steps each last at least this many samples. With fewer than ``_FEW_MOVES``, it is enough
#: that they do on average, and for more than m + 1.
_LEAST_CLEAN_RUN, _FEW_MOVES = 4, 6
#: Moves of this many different sizes look like noise, not like a designed signal.
_VARIED = 10
#: From this many such readings on, and for up to this many samples each, they count as held.
_MANY_READINGS, _LONGEST_HOLD = 30, 10
#: The share of repeats from which holding, and coarse values, bend an estimate.
_HELD_SHARE, _COARSE_SHARE = 1 / 3, 2 / 3
#: A run is a silence if it lasts this many times the usual one.
_SILENCE = 30


class Reading(NamedTuple):
    """What to measure the noise on."""

    #: Nothing, if there is no noise.
    parts: list[np.ndarray]
    #: Each of their samples stands for this many of the data's.
    hold: float = 1.0
    doubt: str | None = None
    #: What the values were rounded to, if that is coarse.
    unit: float = 0.0

    @property
    def unremedied(self) -> str:
        """The doubt, for an estimate that does not allow for its cause."""
        seen = str(self.doubt).partition(". ")[0]
        return f"{seen}. This estimate of the noise is then too low; use jusd.fit's default"


def read(values: np.ndarray, m: int) -> Reading | None:
    """None for ordinary data."""
    moved = values[1:] != values[:-1]
    share = 1 - np.count_nonzero(moved) / moved.size
    if share < _HARMLESS:
        return None
    starts = np.append(0, np.flatnonzero(moved) + 1)
    runs, readings = np.diff(starts, append=values.size), values[starts]
    least, inner = max(_LEAST_CLEAN_RUN, m + 2), runs[1:-1]
    if inner.size < _FEW_MOVES:
        return Reading([]) if (runs.size - 1) * least <= values.size else None
    sizes = np.abs(np.diff(readings))
    unit, kinds = sizes.min(), np.unique(sizes.round(9)).size
    period = int(np.gcd.reduce(inner))
    if 1 < period <= _LONGEST_HOLD and runs.size >= _MANY_READINGS and kinds >= _VARIED // 2:
        return _held(values[runs[0] % period :: period], period, period)
    if kinds >= _VARIED and np.mean(sizes < 1.5 * unit) <= 0.5:
        return _among_varied(values, starts, runs, share, least)
    brief = np.mean(inner < _LEAST_CLEAN_RUN)
    if not brief:
        return Reading([])
    if share < _COARSE_SHARE:
        return None
    # Dwells of steps are about geometric. Noise that crosses a rounding boundary soon returns.
    by_chance = 1 - share ** (_LEAST_CLEAN_RUN - 1)
    lasting = runs.mean() > max(_LONGEST_HOLD, least)
    if lasting and brief < by_chance + 3 * np.sqrt(by_chance / inner.size):
        return Reading([], doubt=_taken_as_bare("rounded"))
    return Reading(
        [values],
        unit=float(unit),
        doubt=f"coarse values: {share:.0%} of the samples equal the one before, as with rounded "
        "readings or sparse counts, so the noise is far from Gaussian. The rounding's own "
        "variance was added to it, but brief events may be false; record more digits, sum the "
        'counts over longer bins, or pass allow="uneven" for counts',
    )


def _among_varied(
    values: np.ndarray, starts: np.ndarray, runs: np.ndarray, share: float, least: int
) -> Reading | None:
    silent = runs >= _SILENCE * np.median(runs)
    if runs[silent].sum() >= _HARMLESS * values.size:
        cuts = np.column_stack((starts, starts + runs))[silent].ravel()
        parts = [part for part in np.split(values, cuts)[::2] if part.size > 1]
        return Reading(
            parts or [values],
            doubt=f"a stretch without noise: {runs[silent].sum():,} samples, the first at index "
            f"{cuts[0]}, repeat one value, as with padding, clipping or a dropout. The noise was "
            "measured on the rest; cut that stretch out, or "
            'pass allow="uneven" if it is part of the signal',
        )
    if share < _HELD_SHARE:
        return None
    hold = float(runs @ runs / values.size)  # The run in which a sample lies, on average.
    if runs.size < _MANY_READINGS:
        return Reading([]) if runs.mean() >= least else None
    if runs.mean() > _LONGEST_HOLD:
        return Reading([], doubt=_taken_as_bare("held"))
    return _held(values[starts], hold, runs.mean())


def _held(readings: np.ndarray, hold: float, mean_run: float) -> Reading:
    return Reading(
        [readings],
        hold,
        f"held values: each reading is repeated about {mean_run:.2g} times, as after a forward "
        "fill. They were taken as noisy; fit one sample of each reading instead or, if they are "
        "steps without noise, pass a tiny variance as noise=",
    )


def _taken_as_bare(cause: str) -> str:
    return (
        "no noise: the values repeat exactly, so each move was taken as a step. Noisy readings "
        f"that were {cause} would look the same; for those, fit the original readings, or "
        "pass the noise's autocovariance as noise="
    )
