"""The paper's study of JUSD against SMUCE: six jumps in 6-dependent noise, n = 1600."""

import numpy as np

import jusd
from benchmarks import common, scenarios

N = 1600
ZOOM = (711, 888)
METHODS = {
    "JUSD, default": ("#c1272d", lambda y: jusd.fit(y, m=6)),
    "JUSD, plug-in": ("#009e73", lambda y: jusd.fit(y, m=6, noise="plugin")),
    "SMUCE": ("#0072b2", jusd.smuce),
}


def draw(sigma, rng):
    return scenarios.paper_signal(N) + sigma * scenarios.noise("bessel", N, rng)


def figure_of(y, counts):
    figure = common.new_figure(10, 6.5)
    panels = figure.subplot_mosaic("AA;BC")
    with common.quiet():
        fits = {name: method(y).fitted for name, (_, method) in METHODS.items()}
    for key, (start, stop) in (("A", (0, N)), ("B", ZOOM)):
        axes, shown = panels[key], np.arange(start, stop)
        axes.plot(shown, y[shown], color="0.8", linewidth=0.7, label="data")
        axes.step(shown, scenarios.paper_signal(N)[shown], "k", where="post", label="truth")
        for name, style in zip(reversed(METHODS), ("-", "--", "--"), strict=True):
            look = {"color": METHODS[name][0], "linewidth": 0.7 if name == "SMUCE" else 1.6}
            axes.step(shown, fits[name][shown], style, where="post", label=name, **look)
        axes.set(xlabel="sample", xlim=(start, stop - 1))
    panels["A"].legend(ncols=5, frameon=False, loc="upper right")
    panels["C"].boxplot(counts + 0.0, medianprops={"color": "black"})
    panels["C"].axhline(6, color="0.6", linestyle=":")
    panels["C"].set_yscale("symlog", linthresh=10)
    ticks = [0, 2, 4, 6, 10, 30, 100]
    panels["C"].set(xticklabels=list(METHODS), yticks=ticks, yticklabels=ticks, ylim=(0, None))
    titles = ("One trace", f"Samples {ZOOM[0]} to {ZOOM[1]}", f"Changes in {len(counts)} traces")
    for key, title in zip("ABC", titles, strict=True):
        panels[key].set_title(f"({key}) {title}", loc="left")
    return figure


def main(arguments=None):
    parser = common.parser(__doc__)
    parser.add_argument("--sigma", type=float, default=0.5, help="of the noise (default 0.5)")
    options = parser.parse_args(arguments)
    traces, rng = 5 if options.quick else 500, np.random.default_rng(options.seed)

    def trial(rng):
        y = draw(options.sigma, rng)
        return [method(y).change_points.size for _, method in METHODS.values()]

    counts = np.array(common.replicate(trial, traces, rng))
    rows = [
        [
            name,
            np.median(found),
            *(common.percent(np.mean(np.sign(found - 6) == side)) for side in (-1, 0, 1)),
        ]
        for name, found in zip(METHODS, counts.T, strict=True)
    ]
    header = ["method", "median count", "fewer than six", "exactly six", "more than six"]
    common.print_table(header, rows, f"{traces} traces, noise of {options.sigma}")
    figure = figure_of(draw(options.sigma, rng), counts)
    common.save_figure(figure, options.output, "jusd_against_smuce")


if __name__ == "__main__":
    main()
