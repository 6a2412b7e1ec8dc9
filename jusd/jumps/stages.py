"""The stages of one fit. ``fit`` runs them in a row; ``fit_many`` runs each for all traces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from jusd.artefacts import turns
from jusd.artefacts.gaps import fill_brief
from jusd.artefacts.interface import Corrected
from jusd.artefacts.piloting import floored, per_reading, piloted
from jusd.calibration.threshold import Threshold
from jusd.detection import noise_choice
from jusd.detection.rise import learned_filter
from jusd.diagnostics import of_fit
from jusd.diagnostics.of_fit import Survey
from jusd.diagnostics.residuals import Residuals
from jusd.inputs.settings import Settings
from jusd.inputs.trace import Trace
from jusd.jumps import restoring
from jusd.jumps.segmenting import Analysis
from jusd.noise.model import NoiseModel
from jusd.results.fits.segmentation import Segmentation
from jusd.support import workers


@dataclass(eq=False)
class Prepared:
    """A trace with its corrections, and its own noise."""

    trace: Trace
    settings: Settings
    data: Corrected
    noise: NoiseModel
    survey: Survey
    #: The warnings so far.
    warnings: tuple[str, ...]

    @property
    def n(self) -> int:
        return self.data.values.size

    def release(self) -> None:
        """Free what takes several times the data's memory, and can be built again."""
        self.data = replace(self.data)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"data": replace(self.data)}


def accept(y: Any, settings: Settings) -> Trace:
    trace = Trace.from_input(y, settings.rate, settings.nan_policy)
    missing = np.count_nonzero(np.isnan(trace.values)) if settings.nan_policy == "omit" else 0
    settings.check_length(trace.values.size - int(missing))
    return trace


def with_learned_filter(traces: Sequence[Trace], settings: Settings) -> Settings:
    if not settings.learns_filter:
        return settings
    return settings.with_filter(learned_filter([trace.values for trace in traces]).filter)


def prepare(trace: Trace, settings: Settings) -> Prepared:
    """The result's settings have the filter that was learned, if any."""
    settings = with_learned_filter([trace], settings)
    settings.check_length(trace.values.size)
    present = ~np.isnan(trace.values) if settings.nan_policy == "omit" else None
    data, warnings = (
        Corrected(trace.values, np.array([0, trace.values.size]), present),
        trace.warnings,
    )
    if settings.known is None:
        data, noise_free, finding = turns.of_recorder(data, settings.m or 0)
        if noise_free:
            warnings += ("{}, so {}; {}".format(*finding),) if finding else ()
            noise = NoiseModel(np.zeros((settings.m or 0) + 1))
            return Prepared(trace, settings, data, noise, Survey({}), warnings)

    options, request = settings.noise_options, settings.request(trace.labels.rate)
    # SMUCE's own m would make artefacts of any correlation.
    model = partial(
        piloted,
        options=options._replace(m=None)
        if options.method == "independent" and options.known is None
        else options,
    )
    with workers.one_blas_thread:
        outcome, everything = turns.correct(data, model, request)
        survey = Survey.of(outcome, everything, settings.allowed, request)
        data, noise, options = (
            outcome.data,
            outcome.signal.noise,
            per_reading(outcome.data, options),
        )
        if options.known is not None:
            noise, repaired = noise_choice.given(
                data.kept.autocovariance(options.known), data.values.size
            )
            warnings += (repaired,) if repaired else ()
        elif options.method != "refined":
            noise = floored(
                noise_choice.estimated([data.standardised], options, data.least_variance), data
            )
    if data.kept.at is not None and "held" not in data.corrections:
        settings.check_length(data.values.size)
        data = fill_brief_gaps(data, settings)
    return Prepared(trace, settings, data, noise.padded(options.m or 0), survey, warnings)


def fill_brief_gaps(data: Corrected, settings: Settings) -> Corrected:
    """Interpolation keeps a filtered edge's shape, but would put a heavy tail's peaks back."""
    if settings.filter is None or getattr(data.corrections.get("outliers"), "heavy_tails", False):
        return data
    values, used = (
        data.kept.scattered(data.values),
        data.kept.scattered(np.ones(data.values.size, bool)),
    )
    used = fill_brief(values, used, settings.filter)
    return replace(data, filled=(values, used))


def pooled_noises(prepared: Sequence[Prepared]) -> list[NoiseModel]:
    """Standardised traces share their noise's shape. Its size follows the time at each level."""
    settings = prepared[0].settings
    noisy = [each for each in prepared if each.noise.gamma[0] > 0]
    if settings.known is not None or not noisy:
        return [each.noise for each in prepared]
    sizes = dict.fromkeys(prepared, 1.0)
    if any(each.data.variance for each in noisy):
        sizes |= {each: np.abs(np.diff(each.data.standardised)).mean() for each in noisy}
    series = [each.data.standardised / sizes[each] for each in noisy]
    least = min(each.data.least_variance / sizes[each] ** 2 for each in noisy)
    options = per_reading(noisy[0].data, settings.noise_options)
    with workers.one_blas_thread:
        shared = noise_choice.estimated(series, options, least).padded(options.m or 0)
    return [floored(shared.scaled(sizes[each]), each.data) for each in prepared]


def conclude(prepared: Prepared, noise: NoiseModel, critical: Threshold) -> Segmentation:
    """Find the jumps, check what they leave against the model, and carry them back to the trace."""
    data, settings, survey = prepared.data, prepared.settings, prepared.survey
    options = per_reading(data, settings.noise_options)
    found = Analysis(data, replace(settings, filter=options.filter)).find(noise, critical)
    vars(data).pop("series", None)
    steps = found.steps
    residuals = steps.residuals(data.standardised, options.filter)
    before: list[str] = []
    after: list[str] = []
    if survey.edges is not None:
        own = not (
            prepared.warnings[len(prepared.trace.warnings) :] or restoring.is_floored(data, noise)
        )
        before, after = of_fit.of_residuals(
            survey,
            Residuals(residuals, steps.edges, steps.levels, noise),
            data.kept.closed_edges(survey.edges),
            options,
            settings.control == "fwer",
            own,
        )
    result = restoring.restored(prepared.trace, settings, data, found, residuals, noise, critical.q)
    warnings = (
        *prepared.warnings,
        *before,
        *of_fit.of_artefacts(survey, steps.levels.size > 1),
        *of_fit.of_faint_jumps(
            survey, data.kept.indices(found.significance.shown(steps.intervals))
        ),
        *after,
    )
    prepared.release()
    return replace(result, warnings=warnings)
