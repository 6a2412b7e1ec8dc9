"""The stages of one fit. ``fit`` runs them in a row; ``fit_many`` runs each for all traces."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jusd import diagnostics
from jusd.analysis import Analysis, Found
from jusd.artefacts import cleaning
from jusd.calibration.threshold import Threshold
from jusd.diagnostics import hidden_steps
from jusd.noise.model import NoiseModel
from jusd.results.allowances import Allowances
from jusd.results.deviations import deviations
from jusd.results.segmentation import Segmentation
from jusd.settings import Settings
from jusd.trace import Trace


@dataclass(frozen=True, eq=False)
class Prepared:
    """A trace, and what is left of it once the faults that the settings allow for are removed."""

    trace: Trace
    cleaned: cleaning.Cleaned
    settings: Settings

    @property
    def n(self) -> int:
        return self.cleaned.values.size

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis(self.cleaned.values, self.settings)

    def release(self) -> None:
        """Free the analysis, which takes several times the data's memory and can be built again."""
        vars(self).pop("analysis", None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "analysis"}


def accept(y: Any, settings: Settings) -> Trace:
    trace = Trace.from_input(y, settings.rate, settings.nan_policy)
    missing = np.count_nonzero(np.isnan(trace.values)) if settings.nan_policy == "omit" else 0
    settings.check_length(trace.values.size - int(missing))
    return trace


def prepare(trace: Trace, settings: Settings) -> Prepared:
    if not settings.allow and settings.nan_policy == "raise":
        return Prepared(trace, cleaning.Cleaned(trace.values), settings)
    cleaned = cleaning.clean(trace.values, settings.faults, settings.named, settings.noise_options)
    if cleaned.set_aside.size:
        settings.check_length(cleaned.values.size)
    return Prepared(trace, cleaned, settings)


def measure(prepared: Prepared, shared: NoiseModel | None = None) -> NoiseModel:
    """The noise to test against: the trace's own, or its part of one that is ``shared``."""
    noise = prepared.analysis.noise() if shared is None else shared
    return prepared.cleaned.noise(noise, known=prepared.settings.known is not None)


def conclude(prepared: Prepared, noise: NoiseModel, critical: Threshold) -> Segmentation:
    """Find the jumps, check what they leave against the model, and carry them back to the trace."""
    trace, cleaned, settings = prepared.trace, prepared.cleaned, prepared.settings
    found, scale = prepared.analysis.find(noise, critical), prepared.analysis.series.scale
    prepared.release()
    residuals = found.steps.residuals(cleaned.values, settings.filter)
    warnings = _warnings(prepared, found, residuals, noise, scale)

    steps = cleaned.restore(found.steps, settings.filter)
    allowances = Allowances(
        asked=settings.allow,
        applied=cleaned.applied,
        baseline=cleaned.baseline,
        frequencies=cleaned.frequencies,
        set_aside=cleaned.set_aside,
        gaps=cleaned.gaps,
        noise_scales=cleaned.noise_scales,
    )
    if steps is not found.steps:
        residuals = steps.residuals(trace.values, settings.filter)
        if cleaned.baseline is not None:
            residuals -= cleaned.baseline
    used = allowances.used(residuals.size)
    if allowances.noise_scales is not None and not found.doubts and not cleaned.on_a_grid:
        flicker = hidden_steps.in_uneven_noise(residuals, allowances.noise_scales, used, noise)
        warnings += (flicker,) if flicker else ()
    known_across_gaps = settings.known is not None and cleaned.kept is not None
    return Segmentation(
        change_points=steps.edges[1:-1],
        positions=steps.positions,
        levels=steps.levels,
        intervals=steps.intervals,
        autocovariance=np.array(settings.known if known_across_gaps else noise.gamma),
        alpha=settings.alpha,
        q=critical.q,
        noise=settings.noise,
        scales=settings.scales,
        filter=settings.filter,
        warnings=warnings,
        _control=settings.control,
        _band=steps.band,
        _deviations=deviations(residuals, steps.edges, used),
        _labels=trace.labels,
        _significance=found.significance,
        _values=trace.values,
        _allowances=allowances,
    )


def _warnings(
    prepared: Prepared, found: Found, residuals: np.ndarray, noise: NoiseModel, scale: float
) -> tuple[str, ...]:
    cleaned, settings = prepared.cleaned, prepared.settings
    evidence = diagnostics.Evidence(
        cleaned.values,
        residuals,
        found.steps.edges,
        found.steps.levels,
        found.plain_edges,
        noise,
        scale,
        cleaned.kept,
        cleaned.on_a_grid,
    )
    allowed, rate = {*cleaned.applied, *settings.allow}, prepared.trace.labels.rate
    return diagnostics.findings(evidence, found.doubts, settings.noise_options, rate, allowed)
