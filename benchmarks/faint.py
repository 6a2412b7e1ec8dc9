"""Faint jumps: the share found against the false discovery rate, for jusd and its peers."""

import numpy as np
from joblib import Parallel, delayed

import jusd
from benchmarks import common, level, peers, scenarios
from benchmarks.accuracy import LABELS
from benchmarks.common import percent

PEERS = ("skchange", "DeCAFS", "breakfast", "FDRSeg")
#: "busy" has a hundred jumps in each trace, and needs fewer traces by this factor.
BUSY_DISCOUNT = 5
#: FDRSeg takes up to 15 seconds on each, so it gets only the first few, and one of "busy".
FDRSEG_TRACES = 5


def true_order(kind):
    return len(scenarios.NOISES[kind]) - 1


def draw(signal, kind, traces, rng):
    """The signals and the data, one to a row."""
    count = max(traces // BUSY_DISCOUNT, 1) if signal == "busy" else traces
    means = np.array([scenarios.faint(signal, kind, rng) for _ in range(count)])
    return means, means + [scenarios.noise(kind, means.shape[1], rng) for _ in means]


def scores(method, kind, means, rows):
    """The mean shares found and false."""
    if method == "FDRSeg":
        count = 1 if rows.shape[1] > 2000 else FDRSEG_TRACES
        means, rows = means[:count], rows[:count]
    if method in PEERS:
        found = peers.change_points(method, rows, scenarios.autocovariance(kind))
    else:
        m = None if "chosen" in method else true_order(kind)
        control = "fdr" if "fdr" in method else "fwer"
        with common.quiet():
            found = [jusd.fit(y, m, control=control).change_points for y in rows]
    return np.mean([scenarios.score(*pair) for pair in zip(means, found, strict=True)], axis=0)


def promises(signal, kind, alpha, traces, rng):
    """The shares found and false, of found jumps in their intervals, and of samples in the band."""
    outcomes = []
    for mean, y in zip(*draw(signal, kind, traces, rng), strict=True):
        with common.quiet():
            fit = jusd.fit(y, true_order(kind), alpha, control="fdr")
        found, false = scenarios.score(mean, fit.change_points)
        truth = np.flatnonzero(np.diff(mean)) + 1
        owner = np.abs(fit.change_points[:, None] - truth).argmin(axis=1)
        inside = (fit.intervals[:, 0] <= truth[owner]) & (truth[owner] <= fit.intervals[:, 1])
        covered = np.mean((fit.band[:, 0] <= mean) & (mean <= fit.band[:, 1]))
        held = min(np.unique(owner[inside]).size / truth.size, found)
        outcomes.append((found, false, held, covered))
    found, false, held, covered = np.mean(outcomes, axis=0)
    return found, false, held / found if found else 1.0, covered


def location_error(smear, traces, rng, **options):
    """The mean distance from each of the six jumps to the nearest report, in bessel noise."""

    def trial(rng):
        mean = scenarios.paper_signal()
        y = (scenarios.smeared(mean) if smear else mean) + 0.5 * scenarios.noise(
            "bessel", 1600, rng
        )
        changes = jusd.fit(y, 6, **options).change_points
        return np.abs(scenarios.paper_change_points()[:, None] - changes).min(axis=1).mean()

    return np.mean(common.replicate(trial, traces, rng))


def print_comparison(signals, kinds, others, traces, rng, run, folder):
    methods = ["jusd fdr", "jusd fdr, m chosen", "jusd", *others]
    figure = common.new_figure(10, 3.6)
    all_axes = figure.subplots(1, len(kinds), sharex=True, sharey=True, squeeze=False)[0]
    for kind, axes in zip(kinds, all_axes, strict=True):
        data = [draw(signal, kind, traces, rng) for signal in signals]
        rows = []
        for k, method in enumerate(methods):
            if method == "FDRSeg" and kind != "white":
                continue
            found, false = np.transpose(run(delayed(scores)(method, kind, *each) for each in data))
            label = LABELS.get(method, method)
            cells = [f"{share:.2f}" for share in (*found, found.mean())]
            rows.append([label, *cells, percent(false.mean()), percent(false.max())])
            axes.plot(false, found, ".", color=f"C{k}", alpha=0.4)
            axes.plot(false.mean(), found.mean(), "osD^vPX"[k], color=f"C{k}", ms=8, label=label)
        axes.axvline(0.05, color="0.6", linestyle=":")
        axes.set(title=kind, xlabel="false discovery rate")
        header = ["method", *signals, "mean", "false", "at most"]
        common.print_table(header, rows, f"Share found in {kind} noise, {traces} traces")
    all_axes[0].set_ylabel("share found")
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside right", frameon=False)
    common.save_figure(figure, folder, "faint")


def print_promises(signals, kinds, alphas, traces, rng, run):
    rows = []
    for alpha in alphas:
        cases = [(signal, kind) for kind in kinds for signal in signals]
        seeds = rng.spawn(len(cases))
        found, false, held, covered = np.transpose(
            run(delayed(promises)(*c, alpha, traces, s) for c, s in zip(cases, seeds, strict=True))
        )
        one = np.array([signal == "one" for signal, _ in cases])
        worst = false[~one].max(), false[one].max(), held.min(), covered.mean()
        rows.append([alpha, f"{found.mean():.2f}", *map(percent, worst)])
    header = ["alpha", "found", "false, at most", 'on "one"', "in interval, at least", "in band"]
    common.print_table(header, rows, f"Over the signals and noises, true m, {traces} traces each")


def print_false_reports(lengths, kinds, rng):
    def shares(n, traces):
        for kind in kinds:
            noise = level.pure_noise(kind, n)
            yield " / ".join(
                percent(level.false_reports(noise, traces, rng, m=m, control="fdr"))
                for m in (true_order(kind), None)
            )

    rows = [[f"{n:,}", traces, *shares(n, traces)] for n, traces in lengths.items()]
    common.print_table(["n", "traces", *kinds], rows, "No jump: any reported, true m / m chosen")


def main(arguments=None):
    parser = common.parser(__doc__, traces=60)
    parser.add_argument("--only-found", action="store_true", help="jusd's shares found, no more")
    options = parser.parse_args(arguments)
    rng, quick = np.random.default_rng(options.seed), options.quick
    run, traces = Parallel(n_jobs=1 if quick else -1), 1 if quick else options.traces
    signals = ("six", "one") if quick else scenarios.FAINT
    kinds = ("bessel",) if quick else tuple(scenarios.NOISES)
    others = [] if options.only_found else peers.installed(PEERS)
    print_comparison(signals, kinds[:3], others, traces, rng, run, options.output)
    if options.only_found:
        return
    print_promises(signals, kinds, (0.05,) if quick else (0.01, 0.05, 0.2), 3 * traces, rng, run)
    lengths = {1600: 1} if quick else {100: 1000, 1600: 1000, 30_000: 400, 600_000: 80}
    print_false_reports(lengths, kinds, rng)
    rows = [
        [name, *(location_error(smear, traces, rng, control=each) for each in ("fdr", "fwer"))]
        for name, smear in (("sharp", False), ("smeared", True))
    ]
    common.print_table(["steps", "fdr", "fwer"], rows, "Six jumps in bessel noise: location error")


if __name__ == "__main__":
    main()
