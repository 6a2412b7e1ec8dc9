"""The shared critical value against a long simulation of each noise itself.

The noises are drawn from the seed, so another seed tests the sharing on noises it has not met.
"""

import numpy as np

import jusd
from benchmarks import common, scenarios
from jusd.calibration import cache, sharing

ALPHAS = (0.2, 0.1, 0.05, 0.01)
#: Length, number of noises, and replicates of the plain simulation.
RUNS = ((50, 42, 100_000), (300, 42, 100_000), (1600, 42, 100_000), (5000, 42, 100_000))
LONG_RUNS = ((30_000, 14, 60_000), (150_000, 14, 20_000), (600_000, 7, 10_000))


def _smooth(order, rng):
    return np.hanning(order + 3)[1:-1] ** rng.uniform(0, 2)


#: Moving-average weights of each kind, given the order.
FAMILIES = {
    "smooth": _smooth,
    "decaying": lambda order, rng: rng.uniform(0.3, 0.95) ** np.arange(order + 1),
    "alternating": lambda order, rng: (-rng.uniform(0.2, 0.9)) ** np.arange(order + 1),
    "oscillating": lambda order, rng: (
        _smooth(order, rng) * np.cos(rng.uniform(0.2, 2.5) * np.arange(order + 1))
    ),
    "negative": lambda order, rng: np.convolve(_smooth(order - 1, rng), [1, -rng.uniform(0.3, 1)]),
    "echo": lambda order, rng: np.r_[1, np.zeros(order - 1), rng.uniform(-0.9, 0.9)],
    "random": lambda order, rng: rng.standard_normal(order + 1),
}


def noises(count, largest_order, rng):
    """Autocovariances from each family in turn, with orders spread evenly in their logarithm."""
    families = list(FAMILIES.values())
    for k in range(count):
        order = round(largest_order ** rng.random())
        yield scenarios.autocovariance(families[k % len(families)](order, rng))


def compare(n, gamma, replicates, rng, scales="all"):
    """Shared less plain q at ``ALPHAS``, the plain one's errors, and the length borrowed from."""
    request, shifts = sharing.choose(n, gamma, scales)
    shared = sharing.Shifted(cache.obtain(request), shifts)
    plain = jusd.calibrate(n, gamma, scales=scales, n_sim=replicates, rng=rng)
    differences = [shared.quantile(alpha) - plain.quantile(alpha) for alpha in ALPHAS]
    return differences, [plain.standard_error(alpha) for alpha in ALPHAS], request.n * shifts.any()


def _ranges(differences, errors):
    return [
        f"{column.min():+.3f} to {column.max():+.3f} (± {error:.3f})"
        for column, error in zip(differences.T, errors.mean(axis=0), strict=True)
    ]


def main(arguments=None):
    parser = common.parser(__doc__)
    parser.add_argument("--scales", choices=("all", "dyadic"), default="all")
    parser.add_argument("--short", action="store_true", help="leave out n above 5,000")
    options = parser.parse_args(arguments)
    rng = np.random.default_rng(options.seed)
    runs = ((300, 3, 2000),) if options.quick else RUNS + LONG_RUNS * (not options.short)
    rows = []
    for n, count, replicates in runs:
        gammas = noises(count, min(50, n // 4), rng)
        results = [compare(n, gamma, replicates, rng, options.scales) for gamma in gammas]
        differences, errors, borrowed = map(np.array, zip(*results, strict=True))
        groups = {
            "a similar length": 2 * borrowed >= n,
            "a far shorter length": (borrowed > 0) & (2 * borrowed < n),
            "its own simulation": borrowed == 0,
        }
        rows += [
            [f"{n:,}", source, members.sum(), *_ranges(differences[members], errors[members])]
            for source, members in groups.items()
            if members.any()
        ]
    common.print_table(
        ["n", "q comes from", "noises", *(f"alpha = {alpha}" for alpha in ALPHAS)],
        rows,
        "Shared less simulated q: its range over the noises (standard error of the simulation)",
    )


if __name__ == "__main__":
    main()
