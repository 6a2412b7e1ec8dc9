"""Take out of the samples what ``allow`` names: hum, drift and outliers."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from jusd.artefacts.baseline import fit_baseline
from jusd.artefacts.drift import Drift, DriftFitter
from jusd.states.dwells import Dwells
from jusd.states.inference import Decoding
from jusd.states.model import Model
from jusd.states.samples import Samples, joined
from jusd.states.tracking import tracked_drift

#: An outlier lies this many deviations beyond the largest value that Gaussian noise would reach.
_OUTLIER_MARGIN = 0.7
#: The samples around a jump whose errors may come from its timing and shape.
_NEAR_JUMP = 5
#: More than this share of the samples are not outliers, but a model that does not fit.
_MOST_OUTLIERS = 0.1
#: At first, levels are taken to lie within the range of the running median of this many samples.
_MEDIAN_WIDTH = 5
#: A state may be spikes if its dwells are this short, and it is so many times as noisy as the
#: commonest, or has so few samples.
_SPIKE_LENGTH, _BROAD, _FEW_SAMPLES = 2.0, 2.0, 20


@dataclass(frozen=True, eq=False)
class Cleaning:
    #: The samples as they were recorded.
    raw: Samples
    allow: tuple[str, ...]
    outliers: np.ndarray
    hum: np.ndarray | float = 0.0
    drift: np.ndarray | float = 0.0
    #: What the drift costs to describe, in log likelihood.
    cost: float = 0.0

    @property
    def baseline(self) -> np.ndarray | float:
        return self.hum + self.drift

    @property
    def kept(self) -> np.ndarray:
        return np.where(self.outliers, np.nan, self.raw.values)

    def samples(self) -> Samples:
        if not (np.any(self.baseline) or self.outliers.any()):
            return self.raw
        return joined(self.raw.split(self.kept - self.baseline), self.raw.least_variance)

    def refitted(self, model: Model, decoded: Decoding) -> "Cleaning":
        cleaning = self
        if "outliers" in self.allow:
            errors = self.raw.values - self.baseline - decoded.signal
            spikes = spiky_states(model, decoded.path[self.raw.observed])[decoded.path]
            outliers = far_out(errors, model, decoded) | (spikes & self.raw.observed)
            if outliers.sum() <= _MOST_OUTLIERS * self.raw.observed.sum():
                cleaning = replace(self, outliers=outliers)
        return cleaning._with_hum(decoded.signal)._with_drift(decoded.signal)

    def distance(self, other: "Cleaning") -> float:
        return float(np.std(self.baseline - other.baseline))

    def _with_hum(self, signal: np.ndarray | float) -> "Cleaning":
        if "hum" not in self.allow:
            return self
        traces = self.raw.split(self.kept - signal - self.drift)
        return replace(self, hum=np.concatenate([fit_baseline(t, 0.0, ["hum"]) for t in traces]))

    def _with_drift(self, signal: np.ndarray) -> "Cleaning":
        """Each trace has an offset too, since a baseline also drifts between sweeps."""
        if "drift" not in self.allow:
            return self
        curves, cost = [], 0.0
        for trace in self.raw.split(self.kept - signal - self.hum):
            fitted, present = drift_of(trace), ~np.isnan(trace)
            curve = fitted.curve()
            curves.append(curve + np.sum(trace - curve, where=present) / max(present.sum(), 1))
            cost += fitted.complexity / 2
        drift = np.concatenate(curves)
        return replace(self, drift=drift - drift.mean(), cost=cost)


def first_cleanings(raw: Samples, allow: tuple[str, ...]) -> list[Cleaning]:
    """What can be taken out before the states are known: wild values, spectral lines and drift.

    Slow steps can pass for drift, so there is also a start without it.
    """
    allow = () if allow and raw.noiseless else allow
    wild = _wild(raw.values) if "outliers" in allow else np.zeros(raw.size, dtype=bool)
    level = Cleaning(raw, allow, wild)._with_hum(0.0)
    if "drift" not in allow:
        return [level]
    drift = np.concatenate([tracked_drift(trace) for trace in raw.split(level.kept - level.hum)])
    return [replace(level, drift=drift), level]


def drift_of(errors: np.ndarray) -> Drift:
    return DriftFitter(np.nan_to_num(errors), np.isfinite(errors) * 1.0).fit()


def far_out(errors: np.ndarray, model: Model, decoded: Decoding) -> np.ndarray:
    """The samples that lie too far from the signal for the noise, and for a jump's timing."""
    steepness = np.abs(np.diff(decoded.signal, prepend=decoded.signal[0]))
    slack = maximum_filter1d(steepness, _NEAR_JUMP) / 2
    return np.abs(errors) > _reach(errors.size) * model.deviations[decoded.path] + slack


def spiky_states(model: Model, path: np.ndarray) -> np.ndarray:
    """Which states hold only scattered samples, or none."""
    sizes = np.bincount(path, minlength=model.n_states)
    visits = np.bincount(Dwells.of(path).states, minlength=model.n_states)
    broad = model.deviations > _BROAD * model.deviations[sizes.argmax()]
    return (sizes <= _SPIKE_LENGTH * visits) & (broad | (sizes < _FEW_SAMPLES))


def _reach(n: int) -> float:
    return np.sqrt(2 * np.log(n)) + _OUTLIER_MARGIN


def _wild(values: np.ndarray) -> np.ndarray:
    present = values[~np.isnan(values)]
    medians = median_filter(present, _MEDIAN_WIDTH, mode="mirror")
    margin = _reach(values.size) * np.quantile(np.abs(present - medians), 0.75)
    return (values < medians.min() - margin) | (values > medians.max() + margin)
