"""The noises and signals on which accuracy and speed are measured, here and in the tests."""

import numpy as np
from scipy import signal

#: Moving-average weights. "bessel" is a 4-pole filter at a tenth of the sampling rate, to lag 6.
NOISES = {
    "white": (1.0,),
    "bessel": (0.01170, 0.14001, 0.26533, 0.27106, 0.19003, 0.09619, 0.03206),
    "ma1pos": (2.0, 1.0),
    "ma1neg": (2.0, -1.0),
}
WORKLOADS = ("busy", "sparse", "flat", "faint", "drift")
#: Mean dwell time and jump size of the workloads that switch between two levels.
_TELEGRAPHS = {"busy": (200, 5.0), "sparse": (20_000, 5.0), "faint": (60_000, 0.2)}
_PAPER_STEPS = {5: 10.0, 7: -10.0, 16: 1.0, 20: -1.0, 27: 1.0, 33: -1.0}


def weights(kind):
    """Unit-variance weights, of a noise named in ``NOISES`` or given by its raw weights."""
    raw = np.asarray(NOISES[kind] if isinstance(kind, str) else kind, dtype=float)
    return raw / np.sqrt(raw @ raw)


def autocovariance(kind):
    theta = weights(kind)
    return np.array([theta[lag:] @ theta[: theta.size - lag] for lag in range(theta.size)])


def noise(kind, n, rng):
    theta = weights(kind)
    innovations = rng.standard_normal(n + theta.size - 1)
    return np.convolve(innovations, theta, mode="valid")


def ar1(coefficient, n, rng):
    """Unit-variance autoregressive noise, which is not m-dependent for any m."""
    burn_in = 500
    innovations = rng.standard_normal(n + burn_in) * np.sqrt(1 - coefficient**2)
    return signal.lfilter([1.0], [1.0, -coefficient], innovations)[burn_in:]


def paper_change_points(n=1600):
    return np.array([round(n * part / 36) for part in _PAPER_STEPS])


def paper_signal(n=1600):
    """Six jumps: a pulse of height 10, then two of height 1."""
    steps = np.zeros(n)
    steps[paper_change_points(n)] = list(_PAPER_STEPS.values())
    return steps.cumsum()


def workload(name, n, rng):
    """A long trace in "bessel" noise; ``name`` is one of ``WORKLOADS``."""
    if name in _TELEGRAPHS:
        dwell, jump = _TELEGRAPHS[name]
        switches = rng.random(n) < 1 / dwell
        mean = jump * np.logical_xor.accumulate(switches)
    else:
        mean = np.linspace(0.0, {"flat": 0.0, "drift": 1.0}[name], n)
    return mean + noise("bessel", n, rng)


def filtered(jumps, n, rng, cutoff=0.1, poles=4):
    """Steps, as (time, height), plus white noise, through a Bessel filter; noise variance 1.

    The filter runs at 20 times the sampling rate, so that a step can fall between samples.
    """
    oversampling, warm_up = 20, 100
    sections = signal.bessel(poles, 2 * cutoff / oversampling, norm="mag", output="sos")
    impulse = signal.sosfilt(sections, signal.unit_impulse(warm_up * oversampling))
    clock = np.arange(-warm_up * oversampling, n * oversampling) / oversampling
    analogue = rng.standard_normal(clock.size) / np.sqrt(impulse @ impulse)
    for time, height in jumps:
        analogue[clock >= time] += height
    return signal.sosfilt(sections, analogue)[warm_up * oversampling :: oversampling]
