"""Time and memory of jusd beside its peers. Times are in u, the time to draw n normal numbers."""

import os
import subprocess
import tempfile
from functools import partial
from unittest import mock

import joblib
import numpy as np

import jusd
from benchmarks import common, peers, random_recordings, scenarios, states, timing, warnings_raised
from benchmarks.timing import fresh_process, peak_bytes, seconds, unit
from jusd.multiscale.segmenter import Segmenter
from jusd.noise.model import NoiseModel

GAMMA = scenarios.autocovariance("bessel")
#: Close to the 5% critical value of a long series.
Q = 1.8
#: stepR is stopped after this many seconds. ruptures, which is quadratic in a segment's length,
#: is given this many samples at most.
R_PATIENCE, RUPTURES_SAMPLES = 30, 60_000
FIRST_FIT = "import jusd, numpy; jusd.fit(numpy.random.default_rng(0).normal(size=1600), m=6)"
NEW_INSTALL = {
    "the same with both caches empty": FIRST_FIT,
    "and at n = 16,000": FIRST_FIT.replace("1600", "16000"),
}


def segment(y):
    return jusd.fit(y, noise=GAMMA, q=Q)


def print_simulation(n, replicates, with_stepr):
    def per_replicate(threads):
        with joblib.parallel_config(n_jobs=threads):
            return seconds(lambda: jusd.calibrate(n, GAMMA, n_sim=replicates)) / replicates

    one, two, u = per_replicate(1), per_replicate(2), unit(n)
    rows = [["jusd, one thread", one / u], ["two threads are faster by", one / two]]
    if with_stepr:
        theirs = float(peers.run_r("stepR-simulation", [np.zeros(n)], GAMMA)[-1])
        rows.append(["stepR, dyadic lengths", theirs / u])
    common.print_table(["one simulation", "u"], rows, f"n = {n:,}, u = {1e3 * u:.2f} ms")


def peer_time(name, y, u):
    if name == "stepR":
        try:
            return f"{float(peers.run_r('stepR-segmentation', [y], GAMMA, R_PATIENCE)[-1]) / u:.0f}"
        except subprocess.TimeoutExpired:
            return f"> {R_PATIENCE / u:.0f}"
    part = y[:RUPTURES_SAMPLES] if name == "ruptures" else y
    peers.penalised(name, part[:100], GAMMA)
    taken = seconds(lambda: peers.penalised(name, part, GAMMA), 1 if name == "ruptures" else 3)
    return f"{taken / u * y.size / part.size:.0f}"


def print_workloads(traces, names):
    rows = []
    for workload, y in traces.items():
        jusd.clear_cache()
        cold, u = seconds(lambda y=y: jusd.fit(y, m=6), 1), unit(y.size)
        segmenter, widths = (
            Segmenter(y - y.mean(), "all"),
            NoiseModel(GAMMA).half_widths(y.size, Q, 0),
        )
        calls = (
            partial(segmenter.solve, widths),
            partial(segment, y),
            partial(jusd.fit, y, m=6),
            partial(jusd.fit, y),
            partial(jusd.fit, y, control="fdr"),
        )
        ours = [*(seconds(call, 5) for call in calls), cold]
        theirs = (peer_time(name, y, u) for name in names)
        rows.append([workload, *(f"{taken / u:.0f}" for taken in ours), *theirs])
    header = ["workload", "segmenting", "noise given", "m = 6", "m chosen", "fdr", "cold", *names]
    common.print_table(header, rows, f"In u; ruptures per sample of the first {RUPTURES_SAMPLES:,}")


def print_other_calls(traces, rng):
    busy, flat = traces["busy"], traces["flat"]
    spoiled, u = scenarios.spoiled("all", rng, n=busy.size)[1], unit(busy.size)
    segmenter = Segmenter(busy - busy.mean(), "all")
    solve = partial(segmenter.solve, NoiseModel(GAMMA).half_widths(busy.size, Q, 0))
    with joblib.parallel_config(n_jobs=1):
        alone = seconds(solve, 7)
    unprinted = [jusd.fit(flat) for _ in range(3)]
    rows = {
        "busy, with filter=": seconds(lambda: jusd.fit(busy, filter=jusd.Bessel(4, 0.1))) / u,
        'every artefact at once, allow="auto"': seconds(lambda: jusd.fit(spoiled, allow="auto"), 2)
        / u,
        "printing a fit with no change": seconds(lambda: str(unprinted.pop())) / u,
        "segmenting busy: two threads are faster by": alone / seconds(solve, 7),
    }
    common.print_table(["call", "u"], rows.items(), "Other calls")


def print_scaling(n, workloads, traces_each, rng, folder):
    """Also draws time against n.

    The time follows the width of a trace's intervals, which varies severalfold with the seed. So
    it is the mean over several traces, except at the greatest length, where it evens out.
    """
    lengths = [n // 100, n // 10, n, 10 * n]
    figure = common.new_figure(6.5, 4.2)
    axes, rows = figure.subplots(), []
    for workload in workloads:
        times = []
        for length, count in zip(lengths, [traces_each] * 3 + [1], strict=True):
            traces = [scenarios.workload(workload, length, rng) for _ in range(count)]
            times.append(np.mean([seconds(lambda y=y: jusd.fit(y, m=6), 2) for y in traces]))
        memory = peak_bytes(lambda y=traces[0]: jusd.fit(y, m=6)) / lengths[-1]
        rows.append([workload, times[2] / times[1], times[3] / times[2], f"{memory:.0f}"])
        axes.loglog(lengths, times, "o-", label=workload)
    header = ["workload", f"{n:,} / {n // 10:,}", f"{10 * n:,} / {n:,}", "bytes a sample"]
    common.print_table(header, rows, "Ten times the samples: ratio of times, and peak memory")
    axes.loglog(lengths, [100 * unit(length) for length in lengths], "k:", label="100 u")
    axes.set(xlabel="n", ylabel="seconds", title="fit(y, m=6), cache warm")
    axes.legend()
    common.save_figure(figure, folder, "speed")


def awkward_inputs(n, rng):
    """Inputs that defeat simple pruning: data, and the options to fit them with."""
    faint, ramp = scenarios.workload("faint", n, rng), np.linspace(0, 1, n)
    steps = 0.1 * (np.arange(n) // (n // 5) % 2)
    return {
        "negative correlation": (steps + scenarios.noise("ma1neg", n, rng), {"m": 6}),
        "ramp, long-run variance known to be 0": (
            1000 / n * ramp + scenarios.noise((1, -1), n, rng),
            {"noise": [1, -0.5], "q": 4.5},
        ),
        "m = 100": (5 * steps + scenarios.noise((1,) * 101, n, rng), {"m": 100}),
        "alpha = 0.5": (faint, {"m": 6, "alpha": 0.5}),
        "quantised to 2 σ": (np.round(faint / 2), {"m": 6}),
        "long constant stretches": (faint * (steps > 0), {"m": 6}),
        "ramp, no noise": (ramp, {"m": 6, "q": Q}),
        "ramp, no noise but some assumed": (800 / n**0.5 * ramp, {"noise": GAMMA}),
        "dyadic lengths": (faint, {"m": 6, "scales": "dyadic"}),
    }


def print_awkward(n, count, rng):
    def cost(y, options):
        return seconds(lambda: jusd.fit(y, **options), 2) / unit(y.size)

    small, large = awkward_inputs(n // 10, rng), awkward_inputs(n, rng)
    names = list(small)[:count]
    rows = [[name, *(f"{cost(*each[name]):.0f}" for each in (small, large))] for name in names]
    common.print_table(["input", f"n = {n // 10:,}", f"n = {n:,}"], rows, "Awkward inputs, in u")


def print_small_jobs(count, rng, compile_too):
    traces = [
        scenarios.paper_signal(1000) + scenarios.noise("bessel", 1000, rng) for _ in range(count)
    ]
    y = scenarios.noise("bessel", 1600, rng)
    papers = [warnings_raised.paper_in_bessel(rng) for _ in range(min(count, 50))]

    def per_fit(**options):
        return seconds(lambda: [jusd.fit(each, **options) for each in papers]) / len(papers)

    repeats = 3 if compile_too else 1
    jobs = {
        "the paper's signal in bessel noise of 1 σ, m = 6": per_fit(m=6),
        "the same with m chosen": per_fit(),
        "first fit at n = 1600": seconds(lambda: (jusd.clear_cache(), jusd.fit(y, m=6))),
        f"{count:,} traces of 1,000 in a loop": seconds(lambda: [jusd.fit(y, m=6) for y in traces]),
        "the same through fit_many, the first time": seconds(lambda: jusd.fit_many(traces, m=6), 1),
        "the same loop with m chosen": seconds(lambda: [jusd.fit(y) for y in traces]),
        "python -c 'import jusd'": fresh_process("import jusd", repeats),
        "a fresh process's first fit": fresh_process(FIRST_FIT, repeats),
    }
    if compile_too:
        for name, code in NEW_INSTALL.items():
            with tempfile.TemporaryDirectory() as empty:
                jobs[name] = fresh_process(code, 1, NUMBA_CACHE_DIR=empty, JUSD_CACHE_DIR=empty)
    common.print_table(["job", "seconds"], jobs.items(), "Small jobs")


def print_random_recordings(seeds, with_fpop):
    """Peers get the traces end to end, without gaps or spikes. hmmlearn is told the size."""

    def joined(recording):
        y = np.concatenate(recording.traces)
        y = y[~np.isnan(y)]
        y = np.clip(y, *np.quantile(y, [0.005, 0.995]))  # hmmlearn fails on a wild sample.
        return (y - np.median(y)) / (np.median(np.abs(np.diff(y))) or y.std())

    calls = {"fit": random_recordings.fitted, "idealize": random_recordings.idealized}
    if "hmmlearn" in states.installed_peers():
        calls["hmmlearn"] = lambda each: states.with_hmmlearn(joined(each), each.n_levels)
    if with_fpop:
        calls["FPOP"] = lambda each: peers.penalised("skchange", joined(each), np.ones(1))
    recordings, rows = [random_recordings.draw(seed) for seed in seeds], []
    with joblib.parallel_config(n_jobs=1):
        for name, call in calls.items():
            call(recordings[0])  # Imports, and loads the kernels.
            times = [seconds(partial(call, each), 1) for each in recordings]
            rows.append([name, *np.quantile(times, [0.5, 0.9, 1])])
    title = f"{len(recordings)} random recordings, in seconds on one thread"
    common.print_table(["call", "median", "nine in ten", "worst"], rows, title)


def print_idealizing(n, rng):
    y = 5 * states.chain(n, 3, 200, rng) + scenarios.noise("bessel", n, rng)
    rows = []
    for name, traces in (("one trace", y), ("traces of 1,000", np.split(y, n // 1000))):
        with joblib.parallel_config(n_jobs=1):
            alone = seconds(partial(jusd.idealize, traces))
        both = seconds(partial(jusd.idealize, traces))
        rows.append([name, both / unit(n), alone / both])
    common.print_table(["idealize", "u", "all cores are faster by"], rows, "Three states")


def main(arguments=None):
    options = common.parser(__doc__).parse_args(arguments)
    n, rng = 5000 if options.quick else 600_000, np.random.default_rng(options.seed)
    names = peers.installed(["skchange", "ruptures", "stepR"])
    workloads = ("busy", "flat") if options.quick else scenarios.WORKLOADS
    traces = {name: scenarios.workload(name, n, rng) for name in workloads}
    # The cold timings clear the cache, which must not be the user's.
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, JUSD_CACHE_DIR=folder, JUSD_CACHE="on"),
        mock.patch.object(timing, "MOST_REPEATS", 1 if options.quick else timing.MOST_REPEATS),
        common.quiet(),
    ):
        jusd.fit(traces["busy"][:2000], m=6)  # Compiles.
        print_simulation(n, 400, "stepR" in names)
        print_workloads(traces, names)
        print_other_calls(traces, rng)
        print_scaling(n, workloads, 1 if options.quick else 5, rng, options.output)
        print_awkward(n, 2 if options.quick else None, rng)
        print_small_jobs(5 if options.quick else 300, rng, compile_too=not options.quick)
        print_idealizing(n, rng)
        print_random_recordings([4] if options.quick else range(30), "skchange" in names)


if __name__ == "__main__":
    main()
