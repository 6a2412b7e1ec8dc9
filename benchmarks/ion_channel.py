"""Estimated against theoretical correlation of an ion-channel trace behind a Bessel filter."""

import numpy as np

import jusd
from benchmarks import common, scenarios
from jusd.filters.bessel import Bessel
from jusd.noise.differences import METHODS
from jusd.noise.estimation import autocovariance

ORDERS = (6, 8, 10, 12)
MEAN_DWELL = 2000
JUMP = 10.0


def simulate(n, bessel, rng):
    """A channel that opens and closes at random, with jumps in units of the noise's deviation."""
    times = np.sort(rng.uniform(0, n, n // MEAN_DWELL))
    jumps = [(time, JUMP * (-1) ** count) for count, time in enumerate(times)]
    return scenarios.filtered(jumps, n, rng, bessel.cutoff, bessel.poles)


def main(arguments=None):
    parser = common.parser(__doc__)
    parser.add_argument("file", nargs="?", help="a recording (default: a simulated trace)")
    parser.add_argument("--poles", type=int, default=4, help="of the filter (default 4)")
    parser.add_argument(
        "--cutoff", type=float, default=0.1, help="as a share of the sampling rate (default 0.1)"
    )
    options = parser.parse_args(arguments)
    bessel = Bessel(options.poles, options.cutoff)
    if options.file:
        y = jusd.read(options.file).values
    else:
        n = 20_000 if options.quick else 600_000
        y = simulate(n, bessel, np.random.default_rng(options.seed))

    figure = common.new_figure(9, 6.5)
    panels = figure.subplots(2, 2, sharey=True).ravel()
    rows = []
    for m, axes in zip(ORDERS, panels, strict=True):
        theory = bessel.autocorrelation(m)
        axes.plot(theory, color="black", linewidth=1, label="theory")
        rows.append([m])
        for method, marker in zip(METHODS, "Dx+1*", strict=True):
            estimate = autocovariance(y, m, method, correlation=True)
            axes.plot(estimate, marker, fillstyle="none", markersize=7, label=method)
            rows[-1].append(f"{np.abs(estimate - theory).max():.3f}")
        axes.set(title=f"m = {m}", xlabel="lag", ylabel="correlation")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    common.print_table(
        ["m", *METHODS],
        rows,
        f"Largest distance from the theoretical correlation, {len(y):,} samples",
    )
    common.save_figure(figure, options.output, "ion_channel")


if __name__ == "__main__":
    main()
