"""``jusd noise``: a recording's autocovariance, and the order that it suggests."""

from argparse import Namespace

import numpy as np

from jusd.analysis import Analysis
from jusd.batch import fit_each
from jusd.cli import messages
from jusd.cli.inputs import read_file
from jusd.detection.pilot import MAX_CHOSEN_ORDER
from jusd.io import Recording
from jusd.noise.estimation import autocovariance
from jusd.results.fits.summary import describe_noise
from jusd.settings import Settings
from jusd.trace import Trace


def run(options: Namespace) -> int:
    for number, (source, recording) in enumerate(read_file(options.file, options)):
        print("\n" * bool(number), end="")
        _show(source.title, recording, options.m)
    return 0


def _estimate(recording: Recording, m: int | None) -> np.ndarray:
    if np.isnan(recording.values).any():  # Only a whole fit works across gaps.
        (outcome,) = fit_each([recording], Settings.checked(m, nan_policy="omit"), False)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome.autocovariance
    return Analysis(Trace.from_input(recording, None).values, Settings.checked(m)).noise().gamma


def _show(title: str, recording: Recording, m: int | None) -> None:
    chosen = _estimate(recording, None)
    gammas = chosen if m is None else _estimate(recording, m)
    present = recording.values[~np.isnan(recording.values)]
    published = autocovariance(present, gammas.size - 1)

    print(f"{title}: {present.size:,} samples")
    print(f"noise: {describe_noise(gammas, recording.unit)}")
    print(f"suggested m: {chosen.size - 1}\n")
    print(f"{'lag':>4} {'autocovariance':>15} {'correlation':>12} {'plug-in':>12}")
    for lag, gamma in enumerate(gammas):
        correlation = f"{gamma / gammas[0]:.3f}" if gammas[0] else "-"
        print(f"{lag:4} {gamma:15.5g} {correlation:>12} {published[lag]:12.5g}")
    if chosen.size > MAX_CHOSEN_ORDER:
        messages.warn(
            f"the correlation does not end within {MAX_CHOSEN_ORDER} lags, as with hum or drift; "
            "fit with allow='auto', or take m from the filter"
        )
