"""Jumps and brief closures that passed through a 4-pole Bessel filter, fitted with that filter."""

import numpy as np

import jusd
from benchmarks import common, scenarios

N = 2000
FILTER = jusd.Bessel(4, 0.1)
DEPTH = 12.0


def fits(jumps_at, traces, rng):
    """Each trace's true jump times and its fit. The first jump falls anywhere between samples."""

    def trial(rng):
        jumps = jumps_at(N / 2 + rng.integers(20) / 20)
        y = scenarios.filtered(jumps, N, rng)
        return np.array([time for time, _ in jumps]), jusd.fit(y, filter=FILTER)

    return common.replicate(trial, traces, rng)


def exact_fits(jumps_at, traces, rng):
    found = fits(jumps_at, traces, rng)
    return [(times, fit) for times, fit in found if fit.positions.size == times.size]


def covered(times, fit):
    return np.all((fit.intervals[:, 0] - 1 <= times) & (times <= fit.intervals[:, 1]))


def single_jump(height, traces, rng):
    """The shares with one change, with it right to half a sample, and inside its interval."""
    exact = exact_fits(lambda time: [(time, height)], traces, rng)
    errors = np.abs([fit.positions[0] - times[0] for times, fit in exact])
    held = np.mean([covered(*each) for each in exact])
    return len(exact) / traces, np.mean(errors <= 0.5), held, np.median(errors)


def closure(duration, traces, rng):
    """The share with two changes, their depth and duration errors, and how often the band holds."""
    exact = exact_fits(lambda time: [(time, -DEPTH), (time + duration, DEPTH)], traces, rng)
    depth_errors = [abs(fit.levels[1] + DEPTH) for _, fit in exact]
    duration_errors = np.array([np.diff(fit.positions)[0] - duration for _, fit in exact])
    bands = np.array([fit.band[fit.change_points[0]] for _, fit in exact])
    held = np.mean((bands[:, 0] <= -DEPTH) & (bands[:, 1] >= -DEPTH))
    return len(exact) / traces, np.median(depth_errors), duration_errors, held


def false_reports(traces, rng):
    return np.mean([fit.positions.size > 0 for _, fit in fits(lambda _: [], traces, rng)])


def main(arguments=None):
    options = common.parser(__doc__, traces=1000).parse_args(arguments)
    traces = 5 if options.quick else options.traces
    rng = np.random.default_rng(options.seed)
    rows = []
    for height in (10, 50, 200):
        *shares, error = single_jump(height, traces, rng)
        rows.append([f"{height} σ", *map(common.percent, shares), f"{error:.3f}"])
    header = ["jump", "exactly one", "within half a sample", "in its interval", "median error"]
    common.print_table(header, rows, f"One jump, {traces} traces")

    rows = []
    for duration in (3, 5):
        share, depth, errors, held = closure(duration, traces, rng)
        bias = f"{errors.mean():+.2f} ± {errors.std() / np.sqrt(errors.size):.2f}"
        rows.append([duration, common.percent(share), f"{depth:.2f} σ", bias, common.percent(held)])
    header = ["samples", "exactly two", "median depth error", "duration bias", "depth in the band"]
    common.print_table(header, rows, f"A closure of {DEPTH:g} σ, {traces} traces")
    print(f"Noise alone gives a jump in {common.percent(false_reports(traces, rng))}.")


if __name__ == "__main__":
    main()
