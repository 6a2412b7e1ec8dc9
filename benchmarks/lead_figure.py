"""The README's figure: one trace, fitted by jusd and by a method for independent noise."""

import numpy as np

import jusd
from benchmarks import common, scenarios

LEVELS, LENGTHS = [0, 5, 0, 2.5, 5, 0], [400, 300, 350, 400, 150, 400]


def draw(axes, y, fit, title, colour):
    samples = np.arange(y.size)
    axes.plot(samples, y, color="0.75", linewidth=0.6)
    axes.step(samples, fit.fitted, where="post", color=colour, linewidth=1.3)
    axes.set_title(f"{title}: {fit.change_points.size} jumps", loc="left")
    axes.set(xlim=(0, y.size), ylabel="signal")
    axes.spines[["top", "right"]].set_visible(False)


def main(arguments=None):
    options = common.parser(__doc__).parse_args(arguments)
    rng = np.random.default_rng(options.seed)
    y = np.repeat(LEVELS, LENGTHS) + scenarios.noise("bessel", sum(LENGTHS), rng)
    with common.quiet():
        ours, theirs = jusd.fit(y), jusd.smuce(y)
    counts = [["the truth", len(LEVELS) - 1]]
    counts += [["jusd.fit", ours.change_points.size], ["SMUCE", theirs.change_points.size]]
    common.print_table(["method", "jumps"], counts, "Steps in low-pass filtered noise")

    figure = common.new_figure(8.5, 4.2)
    upper, lower = figure.subplots(2, sharex=True, sharey=True)
    draw(upper, y, ours, "jusd, with its 95% band", "#c1272d")
    upper.fill_between(
        np.arange(y.size), *ours.band.T, step="post", color="#c1272d", alpha=0.2, lw=0, zorder=2
    )
    draw(lower, y, theirs, "SMUCE, which takes the noise to be independent", "#0072b2")
    lower.set_xlabel(f"sample (the signal has {len(LEVELS) - 1} jumps)")
    common.save_figure(figure, options.output, "lead")


if __name__ == "__main__":
    main()
