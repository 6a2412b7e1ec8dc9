"""The traces as the model reads them: joined end to end, with each sample's kind."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jusd.states.autoregression import MOST_ORDER, autoregression
from jusd.states.kernels import MISSING, RAW, WHITE

#: An excerpt is made of blocks this long: short enough to spread widely, long enough to whiten.
_BLOCK = 512
#: The order is kept so low that at most this share of the samples lacks its predecessors.
_MOST_RAW = 0.55
_ORDER_SAMPLES = 50_000
#: The least noise, as a share of the values' scale. Sums of squares cannot resolve much less.
_FAINTEST = 1e-5
#: Values that change in less than this share of the samples are taken to have no noise.
_NOISELESS = 0.25
#: The bulk of the values is all but this share at each end.
_BULK = 0.01
#: A gap of this many samples may hide a dwell.
_LONG_GAP = 5


@dataclass(frozen=True, eq=False)
class Samples:
    #: NaN where a sample is missing.
    values: np.ndarray
    #: Whether each sample is the first of its trace.
    firsts: np.ndarray
    #: The most predecessors that any model may use to whiten a sample.
    order: int
    #: No variance is taken to be smaller.
    least_variance: float

    @property
    def size(self) -> int:
        return self.values.size

    @cached_property
    def observed(self) -> np.ndarray:
        return ~np.isnan(self.values)

    @property
    def noiseless(self) -> bool:
        values = self.values[self.observed]
        return bool(np.count_nonzero(np.diff(values)) < _NOISELESS * values.size)

    @cached_property
    def predecessors(self) -> np.ndarray:
        """How many samples came just before each, without a gap; -1 if it is missing itself."""
        places = np.arange(self.size)
        breaks = np.where(self.observed, np.where(self.firsts, places, 0), places + 1)
        return places - np.maximum.accumulate(breaks)

    @cached_property
    def kinds(self) -> np.ndarray:
        kinds = np.where(self.predecessors >= self.order, WHITE, RAW).astype(np.uint8)
        kinds[~self.observed] = MISSING
        return kinds

    @cached_property
    def white(self) -> np.ndarray:
        """The samples on which every model is scored."""
        return self.kinds == WHITE

    @cached_property
    def counted(self) -> np.ndarray:
        """The samples whose transitions count. In a long gap the model would only echo itself."""
        counted = ~self.firsts
        for start, stop in long_gaps(self.values):
            counted[start:stop] = False
        return counted

    @cached_property
    def padded(self) -> np.ndarray:
        """``order`` zeros, and then the values with zeros for the missing."""
        return np.concatenate((np.zeros(self.order), np.nan_to_num(self.values)))

    def windows(self, order: int) -> np.ndarray:
        """A view with a column for each sample: itself, and then its ``order`` predecessors."""
        padded = self.padded[self.order - order :]
        return np.lib.stride_tricks.sliding_window_view(padded, order + 1).T[::-1]

    def readings(self, whitener: np.ndarray) -> np.ndarray:
        white = np.convolve(self.padded[self.order + 1 - whitener.size :], whitener, "valid")
        return np.where(self.white, white, self.padded[self.order :])

    def split(self, series: np.ndarray) -> list[np.ndarray]:
        """Views of one value for each sample, trace by trace."""
        return np.split(series, np.flatnonzero(self.firsts)[1:])

    def excerpt(self, size: int, telling: bool = True) -> "Samples":
        """About ``size`` samples, in blocks that are spread evenly.

        If ``telling``, half of the blocks are instead those with the rarest amplitudes and the
        widest ranges, so that a rare state or a rare transition is not left out.
        """
        wanted = size // _BLOCK
        if self.size <= size + 4 * _BLOCK:
            return self
        starts = np.arange(0, self.size, _BLOCK)
        usable = np.flatnonzero(np.logical_or.reduceat(self.white, starts))
        ranked = self._most_telling(starts, usable)[: wanted // 2] if telling else usable[:0]
        spread = np.linspace(0, usable.size - 1, wanted - ranked.size).astype(int)
        blocks = np.union1d(ranked, usable[spread])
        places = (starts[blocks, None] + np.arange(_BLOCK)).ravel()
        places = places[places < self.size]
        firsts = self.firsts[places] | (np.diff(places, prepend=-2) > 1)
        return Samples(self.values[places], firsts, self.order, self.least_variance)

    def _most_telling(self, starts: np.ndarray, usable: np.ndarray) -> np.ndarray:
        values = self.values
        lows, highs = (each.reduceat(values, starts)[usable] for each in (np.fmin, np.fmax))
        bins = np.nan_to_num((values - lows.min()) / (np.ptp([lows, highs]) or 1) * 31)
        bins = bins.clip(0, 31).astype(np.uint8)
        rarity = np.add.reduceat(self.observed / np.bincount(bins)[bins], starts)[usable]
        rankings = np.argsort([-rarity, lows - highs], axis=1, kind="stable").T.ravel()
        return usable[rankings[np.sort(np.unique(rankings, return_index=True)[1])]]


def joined(traces: list[np.ndarray], least_variance: float = 0.0) -> Samples:
    """Most of the values should lie within about 1 of zero."""
    firsts = np.zeros(sum(trace.size for trace in traces), dtype=bool)
    firsts[np.cumsum([0] + [trace.size for trace in traces[:-1]])] = True
    samples = Samples(np.concatenate(traces), firsts, 0, _FAINTEST**2)
    order = min(MOST_ORDER, int(np.quantile(samples.predecessors[samples.observed], _MOST_RAW)))
    few = replace(samples, order=order).excerpt(_ORDER_SAMPLES, telling=False)
    values = few.values[few.observed]
    steps = np.diff(np.unique(values))
    if steps.size < 2 or few.noiseless:
        return samples
    whitener, _ = autoregression(few.windows(order)[:, few.white] - values.mean())
    # The noise alone can need a higher order than its sum with the steps.
    order = min(order, 2 * (whitener.size - 1))
    # With less than half a step of noise, each value of a coarse converter would become a state.
    floor = max(steps.min() ** 2 / 4, _FAINTEST**2, least_variance)
    return Samples(samples.values, firsts, order, floor)


def long_gaps(values: np.ndarray) -> np.ndarray:
    """A row with the start and stop of each."""
    gaps = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False)).reshape(-1, 2)
    return gaps[gaps[:, 1] - gaps[:, 0] >= _LONG_GAP]


def centre_and_scale(traces: list[np.ndarray]) -> tuple[float, float]:
    """Those of the bulk of the values, which a wild one does not move. A constant's scale is 0."""
    values = np.concatenate(traces)
    low, centre, high = np.nanquantile(values, [_BULK, 0.5, 1 - _BULK], method="nearest")
    return float(centre), float(high - low or np.nanmax(values) - np.nanmin(values))
