"""The error rate and the power of ``fit`` when the noise is estimated."""

import numpy as np

import jusd
from benchmarks import common, scenarios
from benchmarks.common import percent

N = 1600
LENGTHS = (100, 200, N, 30_000)


def known(kind, sigma=1.0):
    return {"noise": sigma**2 * scenarios.autocovariance(kind)}


def false_reports(draw, traces, rng, **options):
    """The share of jump-free series, made by ``draw(rng)``, in which a jump is reported."""

    def trial(rng):
        return jusd.fit(draw(rng), **options).change_points.size > 0

    return np.mean(common.replicate(trial, traces, rng))


def pure_noise(kind, n):
    return lambda rng: scenarios.noise(kind, n, rng)


def six_jumps(kind, traces, rng, **options):
    """The shares with exactly six, with more, and, of the first, with all six in their interval."""
    truth = scenarios.paper_change_points(N)

    def trial(rng):
        y = scenarios.paper_signal(N) + 0.5 * scenarios.noise(kind, N, rng)
        low, high = jusd.fit(y, **options).intervals.T
        return low.size, low.size == 6 and np.all((low <= truth) & (truth <= high))

    counts, held = np.transpose(common.replicate(trial, traces, rng))
    return np.mean(counts == 6), np.mean(counts > 6), held.sum() / max(np.sum(counts == 6), 1)


def smallest_jump(kind, n, traces, rng, **options):
    """The least jump, halfway along noise of variance 1, that is found in 80% of traces."""
    step = np.arange(n) >= n // 2

    def trial(rng):
        noise, low, high = scenarios.noise(kind, n, rng), np.log(0.01), np.log(20.0)
        for _ in range(9):
            middle = (low + high) / 2
            found = jusd.fit(noise + np.exp(middle) * step, **options).change_points.size
            low, high = (low, middle) if found else (middle, high)
        return np.exp((low + high) / 2)

    return np.quantile(common.replicate(trial, traces, rng), 0.8)


def busy_ratios(n, traces, rng):
    """The number of jumps that the default finds, over the number found with the noise known."""

    def trial(rng):
        y = scenarios.workload("busy", n, rng)
        return jusd.fit(y, m=6).change_points.size / jusd.fit(y, **known("bessel")).positions.size

    return np.array(common.replicate(trial, traces, rng))


def print_false_reports(lengths, traces, rng):
    def row(n, label, options_for):
        shares = (
            false_reports(pure_noise(kind, n), traces, rng, **options_for(kind))
            for kind in scenarios.NOISES
        )
        return [f"{n:,}", label, *map(percent, shares)]

    rows = []
    for n in lengths:
        rows.append(row(n, "m = 6", lambda _: {"m": 6}))
        rows.append(row(n, "true m", lambda kind: {"m": len(scenarios.NOISES[kind]) - 1}))
    rows.append(row(N, "m chosen", lambda _: {}))
    rows.append(row(N, "noise known", known))
    rows.append(row(N, "plug-in, m = 6", lambda _: {"m": 6, "noise": "plugin"}))
    common.print_table(["n", "fit", *scenarios.NOISES], rows, "No jump: any jump reported")
    for coefficient in (0.5, 0.8):
        share = false_reports(lambda rng, c=coefficient: scenarios.ar1(c, N, rng), traces, rng)
        print(f"AR({coefficient}) noise, n = {N}, m chosen: {percent(share)}\n")


def print_six_jumps(traces, rng):
    variants = {"m = 6": {"m": 6}, "m chosen": {}, "plug-in, m = 6": {"m": 6, "noise": "plugin"}}
    rows = [
        [label, kind, *map(percent, six_jumps(kind, traces, rng, **options))]
        for label, options in variants.items()
        for kind in scenarios.NOISES
    ]
    header = ["fit", "noise", "exactly six", "more than six", "all in their intervals"]
    common.print_table(header, rows, "Six jumps, noise scaled to 0.5")


def print_smallest_jumps(lengths, traces, seed):
    def cell(kind, n):
        # One seed gives both fits the same noise.
        ours = smallest_jump(kind, n, traces, np.random.default_rng(seed), m=6)
        ideal = smallest_jump(kind, n, traces, np.random.default_rng(seed), **known(kind))
        return f"{ours:.3f} ({ideal:.3f})"

    rows = [[f"{n:,}", *(cell(kind, n) for kind in scenarios.NOISES)] for n in lengths]
    title = f"Smallest jump found in 80% of {traces} traces, in σ: m = 6 (noise known)"
    common.print_table(["n", *scenarios.NOISES], rows, title)


def main(arguments=None):
    options = common.parser(__doc__, traces=1000).parse_args(arguments)
    traces, lengths = (2, (N,)) if options.quick else (options.traces, LENGTHS)
    rng = np.random.default_rng(options.seed)
    print(f"alpha = 0.05, {traces} traces per figure\n")
    print_false_reports(lengths, traces, rng)
    print_six_jumps(traces, rng)
    ratios = busy_ratios(lengths[-1], traces, rng)
    print(
        f"Busy, n = {lengths[-1]:,}: count over that with the noise known {ratios.mean():.3f} on "
        f"average, within 3% in {percent(np.mean(np.abs(ratios - 1) <= 0.03))}\n"
    )
    print_smallest_jumps(lengths[-3:], max(traces // 4, 1), options.seed)


if __name__ == "__main__":
    main()
