"""``jusd demo``: six jumps in low-pass noise, fitted with and without regard to its correlation."""

import warnings
from argparse import Namespace

import numpy as np

from jusd.cli import destinations, figures, messages
from jusd.filters.bessel import Bessel
from jusd.jumps.fitting import fit, smuce
from jusd.noise.estimation import ma_coefficients
from jusd.support.errors import ModelWarning

_LEVELS = (0.0, 5.0, 0.0, 1.5, 0.0, 3.0, 1.0)
_LENGTHS = (1500, 400, 1800, 2000, 1500, 800, 2000)
_ORDER = 6


def run(options: Namespace) -> int:
    path = destinations.single(options.figure or "jusd-demo.png")
    signal = np.repeat(_LEVELS, _LENGTHS)
    weights = ma_coefficients(Bessel(4, 0.1).autocorrelation(_ORDER))
    shocks = np.random.default_rng(0).standard_normal(signal.size + _ORDER)
    y = signal + np.convolve(shocks, weights, "valid")

    result = fit(y, m=_ORDER, alpha=0.05)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)  # That it does not suit is the point.
        baseline = smuce(y)
    print("Simulated: jumps at samples", ", ".join(map(str, np.cumsum(_LENGTHS)[:-1])), end="\n\n")
    print(result, end="\n\n")
    print(f"SMUCE, which assumes independent noise, reports {baseline.change_points.size} changes.")
    try:
        figures.check_drawable(path)
    except ImportError as error:
        if options.figure:
            raise
        messages.warn(str(error))
        return 0
    figures.save(result.plot, path, "A simulated trace with six jumps")
    print(f"Figure: {path}")
    return 0
