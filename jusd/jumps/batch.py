"""Fit many traces: all the noises, then each needed simulation once, then all the segmentations."""

import contextlib
import functools
import inspect
import itertools
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from jusd.calibration import cache
from jusd.calibration.sharing import Borrowing
from jusd.calibration.threshold import borrowing, threshold
from jusd.inputs.settings import Settings
from jusd.inputs.trace import Trace
from jusd.jumps import precompiling, stages
from jusd.noise.model import NoiseModel
from jusd.results.fits.segmentation import Segmentation
from jusd.support import checks, workers
from jusd.support.errors import JusdWarning, ModelWarning

Failure = ValueError | TypeError
Measured = tuple[stages.Prepared, NoiseModel, Borrowing | None]

#: Short traces go to the workers in parcels of about this many samples, since each task has a cost.
_PARCEL_SAMPLES = 16_000
#: Traces of up to this many samples gain nothing from threads. From this many of them on, processes
#: repay the seconds that they take to start.
_SHORT_TRACE_SAMPLES, _LEAST_TRACES_FOR_PROCESSES = 10_000, 1000
#: Up to this many samples in all, each analysis is kept between the stages, not built twice.
_KEPT_SAMPLES = 4_000_000


@checks.explains_foreign_options
def fit_many(
    traces: Any,
    m: int | None = None,
    alpha: float = 0.05,
    *,
    pool_noise: bool = False,
    **options: Any,
) -> list[Segmentation | None]:
    """Return ``fit(trace, m, alpha, **options)`` for each trace, working in parallel.

    A trace that cannot be fitted gets ``None``, and a ``JusdWarning`` that names it and says why.

    Parameters
    ----------
    traces
        A list or dict of series or recordings of any lengths, a 2-D array with one per row, or a
        DataFrame with one per column.
    pool_noise
        Estimate one noise from all the traces together. They must share its shape and amplitude.
        This finds much smaller jumps in short series. ``filter="auto"`` then learns one filter too.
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
                warnings.warn(f"trace {name!r}: {finding}", ModelWarning, stacklevel=3)
            results.append(outcome)
        else:
            warnings.warn(f"trace {name!r} was not fitted: {outcome}", JusdWarning, stacklevel=3)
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
        parcels = _parcels(tasks, sizes)
        attempt, counts = functools.partial(_attempt_each, step), [len(each) for each in parcels]
        with _workers_for(list(sizes.values())):
            done = workers.run(attempt, parcels, label, counts)
        return survivors(zip(tasks, itertools.chain.from_iterable(done), strict=True))

    traces = survivors((k, _attempt(stages.accept, (y, settings))) for k, y in enumerate(series))
    sizes = {k: trace.values.size for k, trace in traces.items()}
    with precompiling.meanwhile(settings.control == "fwer" and bool(traces)) as await_segmenter:
        if pool_noise:  # One noise implies one filter.
            settings = stages.with_learned_filter(list(traces.values()), settings)
        tasks: dict[int, tuple] = {k: (trace, settings) for k, trace in traces.items()}
        if pool_noise:
            measured = _pool(spread(stages.prepare, tasks, "preparing"))
        else:
            keep = sum(sizes.values()) <= _KEPT_SAMPLES
            measured = spread(functools.partial(_measure, keep=keep), tasks, "noise")

        # Simulations start here, not in the workers, which may share neither memory nor a disk.
        obtain = functools.cache(cache.obtain)  # Once each, even with the cache turned off.
        thresholds = survivors(
            (k, _attempt(threshold, (each.n, noise, each.settings.test_options, obtain, chosen)))
            for k, (each, noise, chosen) in measured.items()
        )
        await_segmenter()

    tasks = {k: (*measured[k][:2], critical) for k, critical in thresholds.items()}
    spread(stages.conclude, tasks, "fitting")
    return [outcomes[k] for k in range(len(series))]


def _measure(trace: Trace, settings: Settings, keep: bool) -> Measured:
    prepared = stages.prepare(trace, settings)
    noise = prepared.noise
    if not keep:
        prepared.release()
    simulated = settings.q is None and settings.calibration is None
    return (
        prepared,
        noise,
        borrowing(prepared.n, noise, prepared.settings.test_options) if simulated else None,
    )


def _pool(prepared: dict[int, stages.Prepared]) -> dict[int, Measured]:
    noises = stages.pooled_noises(list(prepared.values())) if prepared else []
    return {
        k: (each, noise, None) for (k, each), noise in zip(prepared.items(), noises, strict=True)
    }


def _workers_for(sizes: list[int]) -> contextlib.AbstractContextManager:
    """Short fits are mostly Python, at which threads only queue. The user's own choice stands."""
    import joblib

    with joblib.parallel_config() as configured:
        chosen = isinstance(configured["backend"], joblib.ParallelBackendBase)
        chosen |= any(isinstance(configured[name], str) for name in ("prefer", "require"))
    if chosen or sum(sizes) > _SHORT_TRACE_SAMPLES * len(sizes):
        return contextlib.nullcontext()
    if len(sizes) < _LEAST_TRACES_FOR_PROCESSES:
        return joblib.parallel_config(n_jobs=1)
    return joblib.parallel_config(prefer="processes")


def _parcels(tasks: dict[int, tuple], sizes: dict[int, int]) -> list[list[tuple]]:
    parcels: list[list[tuple]] = []
    room = 0
    for k, task in tasks.items():
        if sizes[k] > room:
            parcels.append([])
            room = _PARCEL_SAMPLES
        parcels[-1].append(task)
        room -= sizes[k]
    return parcels


def _attempt_each(step: Callable[..., Any], parcel: list[tuple]) -> list[Any]:
    return [_attempt(step, arguments) for arguments in parcel]


def _attempt(step: Callable[..., Any], arguments: tuple) -> Any:
    try:
        return step(*arguments)
    except (ValueError, TypeError) as error:
        return error
