"""Look for each fault beside a pilot segmentation, and for the pilot again once it is removed.

Faults hide and mimic each other, so every pass decides each one afresh, with the others taken off.
"""

import math
from collections.abc import Collection

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.drift_or_steps import find_drift
from jusd.artefacts.gaps import Kept
from jusd.artefacts.grain import Grain, grain_of
from jusd.artefacts.hum_or_steps import HumSearch
from jusd.artefacts.lines import LEAST_SHARE
from jusd.artefacts.outliers import find_outliers
from jusd.artefacts.pilot import LEAST_VARIANCE, Pilot, penalised_edges, pilot
from jusd.artefacts.uneven import Evening, find_evening
from jusd.detection.options import NoiseOptions
from jusd.noise.model import NoiseModel

#: Later passes correct what the first did in ignorance of the other faults. Each costs a pilot or
#: more, so there are at most this many passes, and this many pilots.
_MOST_PASSES, _MOST_PILOTS = 6, 12
#: A baseline has settled when it moves by less than this share of the noise's standard deviation,
_SETTLED = 0.05
#: and the outliers and noise levels when they change by less than this share.
_SAME = 0.1
#: Outliers are rare by definition. If more than this share seem so, the signal is to blame.
_MOST_OUTLIERS = 0.25
#: Noise in which more samples than this count as one is slow enough to be steps in disguise.
_SLOW = 10
#: From this share of repeated values on, the noise estimate must still see that they repeat.
_HELD = 1 / 3


class Search:
    """The faults of ``values``, which are of order 1 and zero where they are not ``present``."""

    def __init__(
        self, values: np.ndarray, present: np.ndarray, options: NoiseOptions, named: bool
    ) -> None:
        self._values, self._present, self._options, self._named = values, present, options, named
        self._grain, self._regular_steps = Grain(), False
        self._holds: np.ndarray | None = None
        self.hum: np.ndarray | None = None
        self.frequencies = np.zeros(0)
        self.drift: np.ndarray | None = None
        self.set_aside = np.zeros(0, dtype=np.int64)
        self.heavy_tails = False
        #: Its edges count all the samples, the missing ones too.
        self.evening: Evening | None = None

    def run(self, faults: Collection[str], raw: np.ndarray, scale: float) -> None:
        """``raw`` are the values that are present, as recorded: ``scale`` times as large."""
        if np.mean(raw[1:] == raw[:-1]) > _HELD:
            self._holds = np.flatnonzero(np.diff(self._values, prepend=np.nan, append=np.nan))
        if "uneven" in faults:
            self._grain = grain_of(raw, scale)
        remedies = {
            "hum": self._find_hum,
            "drift": self._find_drift,
            "uneven": self._find_evening,
            "outliers": self._find_outliers,
        }
        self._segment()
        residuals = segments.centred(self._values, self._edges, self._weights)[self._present]
        if residuals.var() < LEAST_VARIANCE:  # Bare steps: all else would be found in the rounding.
            faults = {"outliers"} & set(faults)
        steps = [remedy for fault, remedy in remedies.items() if fault in faults]
        if "uneven" in faults and self._pilot.redundancy(1) > _SLOW:
            self._try_fast_noise()
        quiet = pilots = 0
        for step in steps * _MOST_PASSES:
            changed = step()
            quiet, pilots = 0 if changed else quiet + 1, pilots + changed
            if quiet == len(steps) or pilots == _MOST_PILOTS:
                break
            if changed:
                self._segment()

    @property
    def used(self) -> np.ndarray:
        used = self._present.copy()
        used[self.set_aside] = False
        return used

    def _less(self, *parts: np.ndarray | None) -> np.ndarray:
        values = self._values
        for part in parts:
            values = values if part is None else values - part
        return values

    def _evened(self, kept: Kept, trusted: np.ndarray | None = None) -> np.ndarray:
        values = kept.closed(self._less(self.hum, self.drift))
        return values if self.evening is None else self.evening.on(kept.at).apply(values, trusted)

    def _segment(self) -> None:
        self._kept = Kept(np.flatnonzero(self.used), self._values.size)
        least = 0.0, self._grain.largest_moves
        if self.evening is not None:
            least = self.evening.least_variance, 0.0
        self._pilot = pilot(self._evened(self._kept), self._options, *least)
        self._edges = self._kept.opened(self._pilot.edges)
        self._sigma = math.sqrt(max(self._pilot.noise.gamma[0], LEAST_VARIANCE))
        self._weights = None if self._kept.at.size == self._kept.n else self.used.astype(float)
        if self.evening is not None:
            self._weights = self.used * segments.spread(self.evening.scales**-2, self.evening.edges)

    def _try_fast_noise(self) -> None:
        """Steps in uneven noise can pass for slow noise. Start from them, if it is uneven."""
        slow, variance = self._pilot, max(self._grain.largest_moves**2, LEAST_VARIANCE)
        edges = penalised_edges(self._kept.closed(self._values), variance)
        self._pilot = Pilot(edges, NoiseModel(np.array([variance])))
        if self._find_evening():
            self._segment()
        else:
            self._pilot = slow

    def _held(self, curve: np.ndarray) -> np.ndarray:
        """Constant wherever the readings were held."""
        if self._holds is None:
            return curve
        return segments.spread(segments.means(curve, self._holds), self._holds)

    def _moved(self, old: np.ndarray | None, new: np.ndarray | None) -> bool:
        if old is None or new is None:
            return old is not new
        return bool(np.std(new - old) > _SETTLED * self._sigma)

    def _find_hum(self) -> bool:
        if self._regular_steps:
            return False
        old, values = self.hum, self._less(self.drift)
        search = HumSearch(values, self._kept, self._weights, self._edges, self._pilot.power)
        slow = self._pilot.redundancy(1) > _SLOW
        found = search.first(slow) if old is None else search.again(old)
        if found is not None and old is not None and search.is_square_wave(found):
            found, self._regular_steps = None, True
        self.hum, self.frequencies = None, np.zeros(0)
        least = 0.0 if self._named else LEAST_SHARE * self._sigma**2
        if found is not None and found.lines.variances.sum() > least:
            self.hum, self.frequencies = self._held(found.curve), found.lines.frequencies
        return self._moved(old, self.hum)

    def _find_drift(self) -> bool:
        values, old, power, rival = self._less(self.hum), self.drift, self._pilot.power, self._edges
        if old is not None:
            rival = self._kept.opened(penalised_edges(self._kept.closed(values), power))
        drift = find_drift(values, self._weights, self._edges, rival, power, self._named)
        self.drift = None if drift is None else self._held(drift)
        return self._moved(old, self.drift)

    def _find_evening(self) -> bool:
        values, old = self._kept.closed(self._less(self.hum, self.drift)), self.evening
        new = find_evening(values, self._pilot, self._grain, self._named)
        self.evening = new and new._replace(edges=self._kept.opened(new.edges))
        if old is None or self.evening is None:
            return old is not self.evening
        before, after = (segments.spread(each.scales, each.edges) for each in (old, self.evening))
        return bool(np.abs(np.log(after / before)).max() > _SAME)

    def _find_outliers(self) -> bool:
        old, present = self.set_aside, Kept(np.flatnonzero(self._present), self._values.size)
        trusted, edges = present.closed(self.used), np.searchsorted(present.at, self._edges)
        values, steps = self._evened(present, trusted), self._pilot._replace(edges=edges)
        least = 0.0 if self.evening is None else math.sqrt(self.evening.least_variance)
        found, self.heavy_tails = find_outliers(values, trusted, steps, least, self._named)
        self.set_aside = present.at[
            found if found.size <= _MOST_OUTLIERS * edges[-1] else found[:0]
        ]
        return np.setxor1d(old, self.set_aside).size > _SAME * old.size
