"""``jusd noise``: a recording's autocovariance and spectrum, and the order that they suggest."""

from argparse import Namespace

import numpy as np

from jusd.cli import messages
from jusd.cli.inputs import read_file
from jusd.detection.pilot import MAX_CHOSEN_ORDER
from jusd.inputs.settings import Settings
from jusd.io import Recording
from jusd.jumps.batch import fit_each
from jusd.noise.estimation import autocovariance
from jusd.results.fits.segmentation import Segmentation
from jusd.results.fits.spectrum import spectrum
from jusd.results.fits.summary import describe_noise
from jusd.results.wording import describe_slow

_BANDS = 10
#: About the usual critical value. The noise does not depend on it, so none is simulated.
_Q = 1.7


def run(options: Namespace) -> int:
    for number, (source, recording) in enumerate(read_file(options.file, options)):
        print("\n" * bool(number), end="")
        _show(source.title, recording, options.m)
    return 0


def _fit(recording: Recording, m: int | None) -> Segmentation:
    (outcome,) = fit_each([recording], Settings.checked(m, q=_Q, nan_policy="omit"), False)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _show(title: str, recording: Recording, m: int | None) -> None:
    chosen = _fit(recording, None)
    gammas = (chosen if m is None else _fit(recording, m)).autocovariance
    present = recording.values[~np.isnan(recording.values)]
    published = autocovariance(present, gammas.size - 1)

    print(f"{title}: {present.size:,} samples")
    print(f"noise: {describe_noise(gammas, recording.unit)}")
    if (slow := chosen._allowances.slow) is not None:
        print(f"slow noise: {describe_slow(slow, chosen.n, recording.unit)}; leave out -m for it")
    print(f"suggested m: {chosen.m}\n")
    if chosen.autocovariance[0] > 0:
        _show_spectrum(chosen)
    print(f"{'lag':>4} {'autocovariance':>15} {'correlation':>12} {'plug-in':>12}")
    for lag, gamma in enumerate(gammas):
        correlation = f"{gamma / gammas[0]:.3f}" if gammas[0] else "-"
        print(f"{lag:4} {gamma:15.5g} {correlation:>12} {published[lag]:12.5g}")
    if chosen.m >= MAX_CHOSEN_ORDER:
        messages.warn(
            f"the correlation does not end within {MAX_CHOSEN_ORDER} lags, as with hum or drift; "
            "fit with allow='auto', or take m from the filter"
        )


def _show_spectrum(fit: Segmentation) -> None:
    """As a one-sided density, if there is a rate."""
    rate, found = fit.rate, spectrum(fit, _BANDS)
    heading, factor = ("Hz", 2 / rate) if rate else ("cycles/sample", 1.0)
    print(f"{heading:>14} {'spectrum':>12} {'model':>12} {'slow part':>12}")
    for frequency, seen, short, slow in zip(*found, strict=True):
        cells = (f"{factor * each:12.4g}" for each in (seen, short + slow, slow))
        print(f"{frequency * (rate or 1):14.4g}", *cells)
    print()
