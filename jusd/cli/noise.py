"""``jusd noise``: a recording's autocovariance, and the order that it suggests."""

from argparse import Namespace

from jusd.analysis import Analysis
from jusd.cli import messages
from jusd.cli.arguments import read_options
from jusd.io import read
from jusd.noise.estimation import autocovariance
from jusd.results.summary import describe_noise
from jusd.separation.refinement import MAX_CHOSEN_ORDER
from jusd.settings import Settings
from jusd.trace import Trace


def run(options: Namespace) -> int:
    trace = Trace.from_input(read(options.file, **read_options(options)), None)
    suggested = noise = Analysis(trace.values, Settings.checked()).noise()
    if options.m is not None:
        noise = Analysis(trace.values, Settings.checked(options.m)).noise()
    published = autocovariance(trace.values, noise.m)

    print(f"{options.file}: {trace.values.size:,} samples")
    print(f"noise: {describe_noise(noise.gamma, trace.labels.unit)}")
    print(f"suggested m: {suggested.m}\n")
    print(f"{'lag':>4} {'autocovariance':>15} {'correlation':>12} {'plug-in':>12}")
    for lag, gamma in enumerate(noise.gamma):
        correlation = f"{gamma / noise.gamma[0]:.3f}" if noise.gamma[0] else "-"
        print(f"{lag:4} {gamma:15.5g} {correlation:>12} {published[lag]:12.5g}")
    if suggested.m >= MAX_CHOSEN_ORDER:
        messages.warn(
            f"the correlation does not end within {MAX_CHOSEN_ORDER} lags, as with hum or drift; "
            "remove those, or take m from the filter"
        )
    return 0
