"""Carry a fit of the corrected values back to the recording's unit and indices."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.baseline import KINDS, Baseline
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
from jusd.support.arrays import runs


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
    if settings.known is not None and data.kept.at is not None:
        gamma = settings.known  # As it was given, not as it is across the gaps.
    return Segmentation(
        change_points=steps.edges[1:-1],
        positions=steps.positions,
        levels=steps.levels,
        intervals=steps.intervals,
        autocovariance=np.array(gamma),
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
    return bool(KINDS & accepted(settings.allow))


def _allowances(trace: Trace, settings: Settings, data: Corrected) -> Allowances:
    hum, outliers, baseline = map(data.corrections.get, ("hum", "outliers", "baseline"))
    slow = baseline.slow if isinstance(baseline, Baseline) else None
    wander = baseline.offset if baseline and _shows_baseline(settings) else None
    offsets = [each for each in (hum.offset if hum else None, wander) if each is not None]
    noise_scales, none = None, np.zeros(0, dtype=np.int64)
    if data.variance is not None:
        noise_scales = segments.spread(data.variance.scales, data.kept.opened(data.variance.edges))
    return Allowances(
        asked=settings.allow,
        applied=in_order(data.findings.keys() & (accepted(settings.allow) | RECORDER)),
        baseline=np.sum(offsets, axis=0) if offsets else None,
        frequencies=hum.frequencies if isinstance(hum, Hum) else (),
        set_aside=np.flatnonzero(outliers.omitted) if isinstance(outliers, Outliers) else none,
        gaps=none.reshape(0, 2) if data.present is None else runs(~data.present),
        slow=slow,
        slow_baseline=wander if slow else None,
        noise_scales=noise_scales,
    )


def _on_baseline(steps: Steps, data: Corrected, baseline: Baseline, settings: Settings) -> Steps:
    """Widen the band by the slow noise. A baseline that is not shown goes back into the levels.

    The margin is a normal quantile times the deviation of the slow noise's mean in the segment.
    For "fwer" the segments share alpha, by Bonferroni's rule. For "fdr" each has half of it.
    """
    shifts = margins = np.zeros(steps.levels.size)
    if not _shows_baseline(settings):
        shifts = segments.means(baseline.offset, steps.edges)
    if baseline.slow is not None:
        share = settings.alpha / (steps.levels.size if settings.control == "fwer" else 2)
        variances = baseline.slow.mean_variances(np.diff(steps.edges))
        margins = NormalDist().inv_cdf(1 - share / 2) * np.sqrt(variances)
    ranges = shifts[:, None] + margins[:, None] * [-1, 1]
    further = Band.of_steps(steps.edges, ranges, steps.intervals)
    return steps._replace(levels=steps.levels + shifts, band=steps.band.plus(further))
