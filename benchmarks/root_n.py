"""Root-n consistency of the estimates, on a piecewise smooth signal with ever more jumps."""

import numpy as np

from benchmarks import common, scenarios
from jusd.noise.estimation import autocovariance, autocovariance_moments

NOISE = "bessel"
JUMP = 3.0
#: The number of jumps is n to these powers. The theorem covers the powers below one half.
GROWTHS = (0.25, 0.5, 0.6)


def signal(n, jumps):
    """A sine wave plus evenly spaced jumps, up and down in turn."""
    x = np.arange(n) / n
    return 2 * np.sin(4 * np.pi * x) + JUMP * (np.floor(x * (jumps + 1)) % 2)


def scaled_errors(n, jumps, traces, rng):
    """sqrt(n × MSE), the MSE averaged over the lags: simulated, its standard error, and exact."""
    mean, gamma = signal(n, jumps), scenarios.autocovariance(NOISE)
    estimates = [
        autocovariance(mean + scenarios.noise(NOISE, n, rng), gamma.size - 1) for _ in range(traces)
    ]
    squares = n * np.mean((np.array(estimates) - gamma) ** 2, axis=1)
    simulated = np.sqrt(squares.mean())
    error = squares.std(ddof=1) / np.sqrt(traces) / (2 * simulated)
    return simulated, error, np.sqrt(n * autocovariance_moments(mean, gamma).mse.mean())


def main(arguments=None):
    options = common.parser(__doc__).parse_args(arguments)
    sizes = [1000 * 4**k for k in range(3 if options.quick else 6)]
    traces = 20 if options.quick else 200
    rng = np.random.default_rng(options.seed)

    figure = common.new_figure(6.5, 4.2)
    axes = figure.subplots()
    header, columns = ["n"], [[f"{n:,}" for n in sizes]]
    for growth in GROWTHS:
        jumps = [round(n**growth) for n in sizes]
        results = [scaled_errors(n, k, traces, rng) for n, k in zip(sizes, jumps, strict=True)]
        header += [f"n^{growth} jumps", "error"]
        columns += [jumps, ["{:.2f} ± {:.2f} ({:.2f})".format(*result) for result in results]]
        simulated, errors, exact = np.transpose(results)
        (line,) = axes.plot(sizes, exact, label=f"$n^{{{growth}}}$ jumps")
        axes.errorbar(sizes, simulated, 2 * errors, fmt="o", color=line.get_color())
    common.print_table(
        header,
        zip(*columns, strict=True),
        f"sqrt(n × MSE) over {traces} traces, ± its Monte Carlo error (exact value in brackets)",
    )
    axes.set(xscale="log", xlabel="n", ylabel=r"$\sqrt{n \cdot \mathrm{MSE}}$", ylim=(0, None))
    axes.set_title("Lines: exact. Points: simulated, with two standard errors", fontsize="medium")
    axes.legend()
    common.save_figure(figure, options.output, "root_n")


if __name__ == "__main__":
    main()
