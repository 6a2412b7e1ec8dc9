"""Fit many traces: all the noises, then each needed simulation once, then all the segmentations."""

import functools
import inspect
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from jusd import stages
from jusd.analysis import Analysis, pooled_noise
from jusd.calibration import cache
from jusd.calibration.threshold import Threshold, threshold
from jusd.noise.model import NoiseModel
from jusd.results.segmentation import Segmentation
from jusd.settings import Settings
from jusd.support import workers
from jusd.support.errors import JusdWarning, ModelWarning
from jusd.trace import Trace

Failure = ValueError | TypeError


def fit_many(
    traces: Any,
    m: int | None = None,
    alpha: float = 0.05,
    *,
    pool_noise: bool = False,
    **options: Any,
) -> list[Segmentation | None]:
    """Return ``fit(trace, m, alpha, **options)`` for each trace, working in parallel.

    Parameters
    ----------
    traces
        A list or dict of series of any lengths, a 2-D array with one per row, or a DataFrame with
        one per column.
    pool_noise
        Estimate one noise from all the traces together. They must share its shape and amplitude.
        This finds much smaller jumps in short series.

    A trace that cannot be fitted gets ``None``, and a ``JusdWarning`` that names it and says why.
    """
    unknown = sorted(set(options) - set(inspect.signature(Settings.checked).parameters))
    if unknown:
        raise TypeError(f"fit_many has no option {unknown[0]!r}; it takes fit's, and pool_noise")
    settings = Settings.checked(m, alpha, **options)
    names, series = _named(traces)
    results: list[Segmentation | None] = []
    for name, outcome in zip(names, fit_each(series, settings, pool_noise), strict=True):
        if isinstance(outcome, Segmentation):
            for finding in outcome.warnings:
                warnings.warn(f"trace {name!r}: {finding}", ModelWarning, stacklevel=2)
            results.append(outcome)
        else:
            warnings.warn(f"trace {name!r} was not fitted: {outcome}", JusdWarning, stacklevel=2)
            results.append(None)
    return results


def _named(traces: Any) -> tuple[list[Any], list[Any]]:
    pandas = sys.modules.get("pandas")
    if isinstance(traces, Mapping) or (pandas and isinstance(traces, pandas.DataFrame)):
        pairs = list(traces.items())
        return [name for name, _ in pairs], [trace for _, trace in pairs]
    if isinstance(traces, Iterable) and not isinstance(traces, str | bytes):
        series = list(traces)
        if not series or not all(map(np.isscalar, series)):
            return list(range(len(series))), series
    raise TypeError(
        "traces must be a list of series, a 2-D array with one per row or a DataFrame with one "
        "per column; for a single series use jusd.fit"
    )


def fit_each(
    series: list[Any], settings: Settings, pool_noise: bool
) -> list[Segmentation | Failure]:
    """A result for each series, or the error that ``fit`` would have raised for it."""
    outcomes: dict[int, Any] = {}

    def survivors(results: Iterable[tuple[int, Any]]) -> dict[int, Any]:
        alive = dict(results)
        outcomes.update(alive)
        return {k: result for k, result in alive.items() if not isinstance(result, Exception)}

    def spread(step: Callable[..., Any], tasks: dict[int, tuple], label: str) -> dict[int, Any]:
        results = workers.run(functools.partial(_attempt, step), list(tasks.values()), label)
        return survivors(zip(tasks, results, strict=True))

    traces = survivors((k, _attempt(stages.accept, (y, settings))) for k, y in enumerate(series))
    if pool_noise and traces:
        noises = dict.fromkeys(
            traces, pooled_noise([each.values for each in traces.values()], settings)
        )
    else:
        noises = spread(_noise, {k: (trace, settings) for k, trace in traces.items()}, "noise")

    # Simulations start here, not in the workers, which may share neither memory nor a disk.
    obtain = functools.cache(cache.obtain)  # Once each, even with the cache turned off.
    thresholds = survivors(
        (k, _attempt(threshold, (traces[k].values.size, noise, settings.test_options, obtain)))
        for k, noise in noises.items()
    )

    tasks = {k: (traces[k], settings, noises[k], each) for k, each in thresholds.items()}
    spread(_segment, tasks, "fitting")
    return [outcomes[k] for k in range(len(series))]


def _attempt(step: Callable[..., Any], arguments: tuple) -> Any:
    try:
        return step(*arguments)
    except (ValueError, TypeError) as error:
        return error


def _noise(trace: Trace, settings: Settings) -> NoiseModel:
    return Analysis(trace.values, settings).noise()


def _segment(
    trace: Trace, settings: Settings, noise: NoiseModel, critical: Threshold
) -> Segmentation:
    analysis = Analysis(trace.values, settings)
    return stages.conclude(trace, analysis, noise, analysis.find(noise, critical))
