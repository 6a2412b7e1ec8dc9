"""Set the simulations that ship with jusd against fresh ones, or make them again."""

import numpy as np

from benchmarks import common
from jusd.calibration import sharing, shipped
from jusd.calibration.request import SEED
from jusd.calibration.simulation import simulate

ALPHAS = (0.2, 0.05)


def fresh(request, replicates, seed):
    return simulate(request.n, np.array(request.correlation), request.scales, replicates, seed)


def exceeding(request, replicates, seed):
    """The shares of fresh samples above the shipped critical values at ``ALPHAS``."""
    samples, table = fresh(request, replicates, seed), shipped.find(request)
    return [np.mean(samples > table.quantile(alpha)) for alpha in ALPHAS]


def main(arguments=None):
    parser = common.parser(__doc__)
    parser.add_argument("--write", action="store_true", help="replace the package's file")
    options = parser.parse_args(arguments)
    if options.write:
        shipped.write({each: fresh(each, each.replicates, SEED) for each in sharing.SHIPPED})
        return
    replicates = 10 if options.quick else 4000
    rows = [
        [each.scales, len(each.correlation) - 1, each.n]
        + [common.percent(share) for share in exceeding(each, replicates, options.seed + 1)]
        for each in sharing.SHIPPED
    ]
    header = ["statistic", "m", "n", *(f"alpha = {alpha}" for alpha in ALPHAS)]
    common.print_table(header, rows, f"Shares of {replicates} fresh samples above q")


if __name__ == "__main__":
    main()
