"""Fit one series: JUSD, and SMUCE for independent noise."""

import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Literal

from numpy.typing import ArrayLike

from jusd.calibration.null import Calibration
from jusd.calibration.threshold import threshold
from jusd.filters.bessel import Bessel
from jusd.inputs.settings import Settings
from jusd.io import Recording
from jusd.jumps import precompiling, stages
from jusd.results.fits.segmentation import Segmentation
from jusd.support import checks
from jusd.support.errors import ModelWarning


@checks.explains_foreign_options
def fit(
    y: ArrayLike | Recording,
    m: int | None = None,
    alpha: float = 0.05,
    *,
    noise: str | ArrayLike = "refined",
    filter: Bessel | Literal["auto"] | None = None,
    scales: str = "all",
    q: float | None = None,
    calibration: Calibration | None = None,
    rate: float | None = None,
    control: str = "fwer",
    allow: str | Collection[str] = (),
    nan_policy: str = "raise",
) -> Segmentation:
    """Find the jumps of a step signal in noise that is correlated up to lag ``m``.

    The estimate has the fewest jumps, and then the least squared error, among the step functions
    whose residuals ``r`` satisfy, on every interval of length ``l`` within a segment,

        |Σ r| / sqrt(V(l)) − sqrt(2 log(e n / l)) ≤ q.

    ``V(l)`` is the variance of a sum of ``l`` noise samples, and pure noise passes ``q`` with
    probability ``alpha``. So the chance of reporting too many jumps is at most ``alpha``.

    Parameters
    ----------
    y
        Evenly spaced samples: a list, array, Series, single column or ``Recording``.
    m
        The last lag at which the noise is correlated. By default it follows from ``noise`` or
        ``filter``, or is chosen from the data. Unless it is given, the noise may also have a slow
        part.
    alpha
        The accepted chance of reporting too many jumps.
    noise
        ``"refined"`` estimates the noise between the jumps and allows for the estimate's error.
        ``"plugin"`` is the published recipe, which does neither. Or the known autocovariances at
        lags 0 … m.
    filter
        The low-pass filter that smeared the signal. Each smeared jump then counts once, and brief
        events get their full depth. ``"auto"`` learns it from the largest edges; the result's
        ``filter`` is then None if they are sharp, or if no jump is large enough to show it.
    scales
        ``"all"`` interval lengths, or only the powers of two: ``"dyadic"``.
    q
        A critical value to use in place of the simulated one.
    calibration
        A simulation from ``calibrate``, to use in place of the cache.
    rate
        Samples per second, for the table and the plot. It overrides a pandas index.
    control
        What ``alpha`` bounds. ``"fwer"``: the chance of even one jump too many. ``"fdr"``: the
        false discovery rate among the reported jumps, which finds far more faint ones.
    allow
        The artefacts to correct, as one name or several, or ``"auto"`` for all that the data show.
        ``"hum"``, ``"drift"`` and ``"slow"`` noise, such as 1/f, are fitted with the steps,
        and kept as ``baseline``. ``"uneven"`` lets the noise differ between levels. ``"outliers"``
        sets aside spikes of a sample or two and the extremes of heavy tails, and so gives up true
        events as brief.
    nan_policy
        ``"raise"`` refuses NaN and masked values. ``"omit"`` fits across them; indices and times
        still count them.

    Warns
    -----
    ModelWarning
        When the residuals contradict the model.
    """
    settings = Settings.checked(
        m,
        alpha,
        noise=noise,
        filter=filter,
        scales=scales,
        q=q,
        calibration=calibration,
        rate=rate,
        control=control,
        allow=allow,
        nan_policy=nan_policy,
    )
    return _run(y, settings)


@checks.explains_foreign_options
def smuce(
    y: ArrayLike | Recording,
    alpha: float = 0.05,
    *,
    sigma: float | None = None,
    scales: str = "all",
    q: float | None = None,
    calibration: Calibration | None = None,
    rate: float | None = None,
) -> Segmentation:
    """``fit`` for independent noise (Frick, Munk and Sieling, 2014).

    ``sigma`` is the noise's standard deviation. By default it comes from the interquartile range of
    the first differences. In positively correlated noise this method reports many false jumps.
    """
    settings = Settings.checked(0, alpha, scales=scales, q=q, calibration=calibration, rate=rate)
    known = None if sigma is None else checks.as_variance(sigma)
    return _run(y, replace(settings, noise="independent", known=known))


def _run(y: ArrayLike | Recording, settings: Settings) -> Segmentation:
    trace = stages.accept(y, settings)
    with precompiling.meanwhile(settings.control == "fwer") as await_segmenter:
        prepared = stages.prepare(trace, settings)
        critical = threshold(prepared.n, prepared.noise, prepared.settings.test_options)
        await_segmenter()
    result = stages.conclude(prepared, prepared.noise, critical)
    for finding in result.warnings:
        warnings.warn(finding, ModelWarning, stacklevel=4)
    return result
