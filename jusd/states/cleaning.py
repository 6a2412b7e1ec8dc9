"""Take out of the samples what ``allow`` names: hum, drift and outliers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jusd.separation.remedies.baseline import fit_baseline
from jusd.separation.remedies.drift import DriftFitter
from jusd.states.dwells import Dwells
from jusd.states.inference import Decoding
from jusd.states.model import Model
from jusd.states.samples import Samples, joined

#: An outlier lies this many deviations beyond the largest value that Gaussian noise would reach.
_OUTLIER_MARGIN = 0.7
#: At first, levels are taken to lie within the range of the running median of this many samples.
_MEDIAN_WIDTH = 5


@dataclass(frozen=True, eq=False)
class Cleaning:
    #: The samples as they were recorded.
    raw: Samples
    allow: tuple[str, ...]
    baseline: np.ndarray
    outliers: np.ndarray

    @classmethod
    def first(cls, raw: Samples, allow: tuple[str, ...]) -> "Cleaning":
        """What can be taken out before the states are known: spectral lines, and wild values."""
        wild = _wild(raw.values) if "outliers" in allow else np.zeros(raw.size, dtype=bool)
        return cls(raw, allow, np.zeros(raw.size), wild)._with_baseline(0.0, {"hum"} & {*allow})

    def samples(self) -> Samples:
        if not (self.baseline.any() or self.outliers.any()):
            return self.raw
        return joined(self.raw.split(self._kept - self.baseline))

    def refitted(self, model: Model, decoded: Decoding) -> "Cleaning":
        outliers = self.outliers
        if "outliers" in self.allow:
            outliers = far_out(self.raw.values - self.baseline - decoded.signal, model, decoded)
        cleaning = Cleaning(self.raw, self.allow, self.baseline, outliers)
        return cleaning._with_baseline(decoded.signal, {*self.allow})

    def rivals(self, decoded: Decoding) -> Iterator["Cleaning"]:
        """Other starts for the drift, which may have passed for states in ``decoded``.

        One gives each dwell a level of its own, which suits long dwells. The other ignores the
        steps, which suits brief ones.
        """
        if "drift" in self.allow:
            flat = self._with_baseline(0.0, {"hum"} & {*self.allow})
            split = self.raw.split
            pairs = zip(split(self._kept - flat.baseline), split(decoded.path), strict=True)
            drift = np.concatenate([_drift_within_dwells(*pair) for pair in pairs])
            yield Cleaning(self.raw, self.allow, flat.baseline + drift, self.outliers)
            yield self._with_baseline(0.0, {*self.allow})

    def distance(self, other: "Cleaning") -> float:
        return float(np.std(self.baseline - other.baseline))

    @property
    def _kept(self) -> np.ndarray:
        return np.where(self.outliers, np.nan, self.raw.values)

    def _with_baseline(self, signal: np.ndarray | float, allow: set[str]) -> "Cleaning":
        baseline = np.zeros(self.raw.size)
        if allow & {"hum", "drift"}:
            traces = self.raw.split(self._kept - signal)
            baseline = np.concatenate([fit_baseline(trace, 0.0, allow) for trace in traces])
            if "drift" in allow and np.ndim(signal):  # A baseline drifts between sweeps too.
                offsets = [np.nansum(t) / max(np.isfinite(t).sum(), 1) for t in traces]
                baseline += np.repeat(offsets, [trace.size for trace in traces])
                baseline -= baseline.mean()
        return Cleaning(self.raw, self.allow, baseline, self.outliers)


def far_out(errors: np.ndarray, model: Model, decoded: Decoding) -> np.ndarray:
    """The samples that lie too far from the signal for the noise, and for a jump's timing."""
    steepness = np.abs(
        np.diff(decoded.signal, prepend=decoded.signal[0], append=decoded.signal[-1])
    )
    slack = np.maximum(steepness[1:], steepness[:-1]) / 2
    return np.abs(errors) > _reach(errors.size) * model.deviations[decoded.path] + slack


def _reach(n: int) -> float:
    return np.sqrt(2 * np.log(n)) + _OUTLIER_MARGIN


def _wild(values: np.ndarray) -> np.ndarray:
    from scipy.ndimage import median_filter

    present = values[~np.isnan(values)]
    medians = median_filter(present, _MEDIAN_WIDTH, mode="mirror")
    margin = _reach(values.size) * np.quantile(np.abs(present - medians), 0.75)
    return (values < medians.min() - margin) | (values > medians.max() + margin)


def _drift_within_dwells(values: np.ndarray, path: np.ndarray) -> np.ndarray:
    present = ~np.isnan(values)
    return DriftFitter(np.nan_to_num(values), present * 1.0).fit(Dwells.of(path).edges).curve()
