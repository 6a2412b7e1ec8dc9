"""Tables 1 to 3 of Tecuapetla-Gómez and Munk, simulated again beside the printed figures."""

import numpy as np

from benchmarks import common, scenarios
from jusd.noise.differences import METHODS
from jusd.noise.estimation import autocovariance

CORRELATIONS = (-0.5, -0.4, -0.2, 0.0, 0.2, 0.4, 0.5)
PRINTED_TRACES = 500
PRINTED_UNIT = 1e-4
#: Mean squared errors: a row per correlation, with the five methods at lag 1 and then at lag 2.
PRINTED = {
    1: """
        0.0147 0.0162 0.0357 0.0359 0.8749   0.0035 0.0037 0.0049 0.0049 0.3520
        0.0132 0.0144 0.0311 0.0313 0.7612   0.0033 0.0036 0.0048 0.0049 0.3522
        0.0077 0.0089 0.0198 0.0199 0.5526   0.0023 0.0024 0.0036 0.0037 0.3499
        0.0049 0.0057 0.0126 0.0126 0.3801   0.0016 0.0022 0.0038 0.0038 0.3520
        0.0023 0.0028 0.0062 0.0062 0.2377   0.0013 0.0018 0.0034 0.0034 0.3505
        0.0008 0.0010 0.0022 0.0022 0.1296   0.0010 0.0015 0.0033 0.0033 0.3512
        0.0006 0.0007 0.0011 0.0011 0.0885   0.0011 0.0018 0.0036 0.0036 0.3538
    """,
    2: """
        0.0069 0.0063 0.0119 0.0120 0.4620   0.0038 0.0037 0.0032 0.0033 0.1863
        0.0059 0.0056 0.0104 0.0104 0.4042   0.0035 0.0032 0.0031 0.0031 0.1868
        0.0042 0.0042 0.0074 0.0075 0.2968   0.0023 0.0021 0.0023 0.0023 0.1879
        0.0035 0.0035 0.0047 0.0047 0.2018   0.0022 0.0018 0.0021 0.0021 0.1870
        0.0015 0.0016 0.0025 0.0025 0.1272   0.0014 0.0013 0.0016 0.0016 0.1873
        0.0008 0.0009 0.0010 0.0011 0.0690   0.0011 0.0010 0.0014 0.0014 0.1870
        0.0005 0.0006 0.0006 0.0006 0.0463   0.0010 0.0011 0.0014 0.0014 0.1849
    """,
    3: """
        0.0318 0.0210 0.0161 0.0168 0.0071   0.0392 0.0314 0.0264 0.0263 0.0077
        0.0268 0.0182 0.0141 0.0147 0.0073   0.0314 0.0264 0.0205 0.0207 0.0073
        0.0220 0.0171 0.0133 0.0133 0.0084   0.0221 0.0181 0.0144 0.0145 0.0066
        0.0156 0.0128 0.0097 0.0098 0.0069   0.0164 0.0133 0.0103 0.0104 0.0067
        0.0125 0.0112 0.0083 0.0082 0.0054   0.0122 0.0094 0.0074 0.0074 0.0080
        0.0067 0.0064 0.0043 0.0044 0.0035   0.0089 0.0070 0.0048 0.0051 0.0091
        0.0051 0.0052 0.0034 0.0035 0.0029   0.0097 0.0079 0.0054 0.0058 0.0096
    """,
}
TITLES = {
    1: "Table 1: six jumps, Gaussian noise, n = 1600",
    2: "Table 2: six jumps, t4 noise, n = 1600",
    3: "Table 3: smooth signal, Gaussian noise, n = 200",
}


def signal(table):
    if table < 3:
        return scenarios.paper_signal(1600)
    x = np.arange(1, 201) / 200
    return 300 * x**3 * (1 - x) ** 3


def squared_errors(table, correlation, traces, rng):
    """Of the estimated correlations, indexed by lag, method and trace."""
    mean = signal(table)
    plus, minus = np.sqrt(1 + 2 * correlation), np.sqrt(1 - 2 * correlation)
    estimates = []
    for _ in range(traces):
        size = mean.size + 1
        shocks = rng.standard_t(4, size) if table == 2 else rng.standard_normal(size)
        y = mean + (plus + minus) / 2 * shocks[1:] + (plus - minus) / 2 * shocks[:-1]
        estimates.append([autocovariance(y, 2, name, correlation=True)[1:] for name in METHODS])
    return (np.array(estimates) - [correlation, 0.0]).T ** 2


def compare(table, traces, rng):
    """Print the table; return the ratios to the printed figures, and which of them disagree."""
    errors = np.array([squared_errors(table, rho, traces, rng) for rho in CORRELATIONS])
    mse, spread = errors.mean(axis=-1), errors.std(axis=-1, ddof=1)
    printed = np.array(PRINTED[table].split(), dtype=float).reshape(mse.shape)
    # The printed figures have a Monte Carlo error of their own, and are rounded.
    allowed = 3 * spread * np.sqrt(1 / traces + 1 / PRINTED_TRACES) + PRINTED_UNIT / 2
    differs = np.abs(mse - printed) > allowed

    def cell(index):
        ours, error, theirs = mse[index], spread[index] / np.sqrt(traces), printed[index]
        text = f"{ours / PRINTED_UNIT:.1f} ± {error / PRINTED_UNIT:.1f}"
        return f"{text} ({theirs / PRINTED_UNIT:.0f})" + " ✗" * int(differs[index])

    rows = [
        [rho, lag + 1, *(cell((row, lag, column)) for column in range(len(METHODS)))]
        for row, rho in enumerate(CORRELATIONS)
        for lag in range(2)
    ]
    common.print_table(["ρ_1", "lag", *METHODS], rows, TITLES[table])
    return mse / printed, differs


def verdicts(ratios, differs):
    return [
        f"{np.sum(~differs[..., column])} of {differs[..., column].size}; "
        f"{ratios[..., column].min():.2f} to {ratios[..., column].max():.2f}"
        for column in range(len(METHODS))
    ]


def main(arguments=None):
    options = common.parser(__doc__).parse_args(arguments)
    traces = 20 if options.quick else 2000
    rng = np.random.default_rng(options.seed)
    print(
        f"Mean squared error × 10,000 over {traces} traces, ± its Monte Carlo error, with the "
        "printed figure in brackets.\n✗ marks a figure that does not reproduce: it is off by more "
        "than three standard errors of the difference.\n"
    )
    summary = [[table, *verdicts(*compare(table, traces, rng))] for table in PRINTED]
    common.print_table(
        ["table", *METHODS], summary, "Figures that reproduce; range of simulated / printed"
    )
    print("Park et al.'s column of Table 3 is quoted from their paper, and is not simulated here.")


if __name__ == "__main__":
    main()
