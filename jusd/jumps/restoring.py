"""Carry a fit of the corrected values back to the recording's unit and indices."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.baseline import Baseline
from jusd.artefacts.gaps import runs
from jusd.artefacts.held import Held
from jusd.artefacts.hum import Hum
from jusd.artefacts.interface import Corrected
from jusd.artefacts.outliers import Outliers
from jusd.artefacts.turns import RECORDER, accepted, in_order
from jusd.filters.steps import Steps
from jusd.inputs.settings import Settings
from jusd.inputs.trace import Trace
from jusd.jumps.segmenting import Found
from jusd.multiscale.band import Band
from jusd.noise.model import NoiseModel
from jusd.results.fits.allowances import Allowances
from jusd.results.fits.deviations import deviations
from jusd.results.fits.segmentation import Segmentation


def is_floored(data: Corrected, noise: NoiseModel) -> bool:
    """Whether the noise was raised above what the residuals show."""
    baseline = data.corrections.get("baseline")
    slow = isinstance(baseline, Baseline) and baseline.slow is not None
    return slow or noise.gamma[0] <= data.least_variance * (1 + 1e-9)


def restored(
    trace: Trace,
    settings: Settings,
    data: Corrected,
    found: Found,
    residuals: np.ndarray,
    noise: NoiseModel,
    q: float,
) -> Segmentation:
    """``residuals`` are those of the standardised values. The result has no warnings yet."""
    steps, tested, gamma = found.steps, found.significance, noise.gamma
    if data.variance is not None:
        steps = data.variance.restore(steps, data.standardised, data.values)
    steps = data.kept.restore(steps, settings.filter)
    allowances, baseline = _allowances(trace, settings, data), data.corrections.get("baseline")
    if isinstance(baseline, Baseline):
        steps = _on_baseline(steps, data, baseline, settings)
        shown = data.kept.indices(tested.shown(found.steps.intervals))
        tested = replace(tested, floors=baseline.least_pvalues(shown))
    if data.standardised is not trace.values:
        residuals = steps.residuals(trace.values, settings.filter)
    if allowances.baseline is not None:
        residuals -= allowances.baseline
    if isinstance(held := data.corrections.get("held"), Held):
        gamma = noise.stretched(held.hold).padded(settings.m or 0).gamma
    return Segmentation(
        change_points=steps.edges[1:-1],
        positions=steps.positions,
        levels=steps.levels,
        intervals=steps.intervals,
        autocovariance=np.array(
            gamma if settings.known is None or data.kept.at is None else settings.known
        ),
        alpha=settings.alpha,
        q=q,
        noise=settings.noise,
        scales=settings.scales,
        filter=settings.filter,
        warnings=(),
        _control=settings.control,
        _q_given=settings.q is not None,
        _band=steps.band,
        _deviations=deviations(residuals, steps.edges, allowances.used(residuals.size)),
        _labels=trace.labels,
        _significance=tested,
        _values=trace.values,
        _allowances=allowances,
    )


def _shows_baseline(settings: Settings) -> bool:
    return bool({"slow", "drift"} & accepted(settings.allow))


def _allowances(trace: Trace, settings: Settings, data: Corrected) -> Allowances:
    hum, outliers, baseline = map(data.corrections.get, ("hum", "outliers", "baseline"))
    shown = [hum, baseline if _shows_baseline(settings) else None]
    offsets = [each.offset for each in shown if each and each.offset is not None]
    applied = data.findings.keys() & (accepted(settings.allow) | RECORDER)
    variance, none = data.variance, np.zeros(0, dtype=np.int64)
    slow = baseline.slow if isinstance(baseline, Baseline) else None
    return Allowances(
        asked=settings.allow,
        applied=in_order(applied),
        baseline=np.sum(offsets, axis=0) if offsets else None,
        frequencies=hum.frequencies if isinstance(hum, Hum) else (),
        set_aside=np.flatnonzero(outliers.omitted) if isinstance(outliers, Outliers) else none,
        gaps=none.reshape(0, 2) if data.present is None else runs(~data.present),
        slow=slow,
        slow_baseline=shown[1].offset if slow and shown[1] else None,
        noise_scales=variance
        and segments.spread(variance.scales, data.kept.opened(variance.edges)),
    )


def _on_baseline(steps: Steps, data: Corrected, baseline: Baseline, settings: Settings) -> Steps:
    """Widen the band by the slow noise. A baseline that is not shown goes back into the levels."""
    shifts = margins = np.zeros(steps.levels.size)
    if not _shows_baseline(settings) and baseline.offset is not None:
        shifts = segments.means(baseline.offset, steps.edges)
    if baseline.slow is not None:
        share = settings.alpha / (steps.levels.size if settings.control == "fwer" else 2)
        variances = baseline.slow.mean_variances(np.diff(steps.edges))
        margins = NormalDist().inv_cdf(1 - share / 2) * np.sqrt(variances)
    ranges = shifts[:, None] + margins[:, None] * [-1, 1]
    further = Band.of_steps(steps.edges, ranges, steps.intervals)
    return steps._replace(levels=steps.levels + shifts, band=steps.band.plus(further))
