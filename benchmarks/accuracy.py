"""False reports, exact counts and location errors of jusd and its peers, on the same traces."""

import numpy as np
from joblib import Parallel, delayed

import jusd
from benchmarks import common, peers, scenarios
from benchmarks.common import percent

N = 1600
TRUTH = scenarios.paper_change_points(N)
#: The last is where jusd is weak: the four small jumps are two thirds of the noise's deviation.
CASES = (*((kind, 0.5) for kind in scenarios.NOISES), ("white", 1.5))
LABELS = {
    "ruptures": "ruptures PELT, noise known",
    "skchange": "skchange FPOP, noise known",
    "stepR": "stepR, noise known",
    "DeCAFS": "DeCAFS",
    "breakfast": "breakfast WCM.gSa",
    "FDRSeg": "FDRSeg, noise known",
}


def make_traces(kind, sigma, traces, rng):
    """Rows of pure noise, then as many with the six jumps."""
    rows = sigma * np.array([scenarios.noise(kind, N, rng) for _ in range(2 * traces)])
    rows[traces:] += scenarios.paper_signal(N)
    return rows


def detect(method, rows, gamma):
    if method in LABELS:
        return peers.change_points(method, rows, gamma)
    options = {
        "jusd": {"m": 6},
        "jusd, m chosen": {},
        "jusd, plug-in": {"m": 6, "noise": "plugin"},
        "jusd, noise known": {"noise": gamma},
    }[method]
    with common.quiet():
        return [jusd.fit(y, **options).change_points for y in rows]


def score(found):
    """False reports, exactly six, more than six, and the mean location error when six are found."""
    half = len(found) // 2
    counts = np.array([changes.size for changes in found])
    errors = [np.abs(changes - TRUTH).mean() for changes in found[half:] if changes.size == 6]
    shares = np.mean([counts[:half] > 0, counts[half:] == 6, counts[half:] > 6], axis=1)
    return [*map(percent, shares), f"{np.mean(errors):.1f}" if errors else "-"]


def main(arguments=None):
    options = common.parser(__doc__, traces=200).parse_args(arguments)
    traces, cases = (2, CASES[-1:]) if options.quick else (options.traces, CASES)
    rng = np.random.default_rng(options.seed)
    methods = ["jusd", "jusd, m chosen", "jusd, plug-in", "jusd, noise known"]
    methods += peers.installed([name for name in LABELS if name != "FDRSeg"])
    data = [
        (make_traces(kind, sigma, traces, rng), sigma**2 * scenarios.autocovariance(kind))
        for kind, sigma in cases
    ]
    run = Parallel(n_jobs=1 if options.quick else -1)
    found = run(delayed(detect)(method, *case) for method in methods for case in data)
    scores = np.reshape([score(each) for each in found], (len(methods), len(cases), -1))

    header = ["method", *(f"{kind} {sigma}" for kind, sigma in cases)]
    titles = {0: "No jump: any reported", 1: "Exactly six found", 3: "Location error, in samples"}
    for column, title in titles.items():
        rows = [[LABELS.get(name, name), *scores[k, :, column]] for k, name in enumerate(methods)]
        common.print_table(header, rows, f"{title} ({traces} traces)")


if __name__ == "__main__":
    main()
