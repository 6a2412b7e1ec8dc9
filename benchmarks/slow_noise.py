"""False jumps in 1/f and other slow noise, and the true jumps that are found in it."""

import functools

import numpy as np
from scipy import fft

import jusd
from benchmarks import common, peers, scenarios

#: Power laws by slope and corner, and relaxations by deviation and time constant. A time constant
#: below 1 is a share of the length.
POWER_LAWS = [("1/f", slope, corner) for slope in (0.8, 1.3, 2) for corner in (0.001, 0.01, 0.1)]
RELAXATIONS = [("AR(1)", size, constant) for size in (0.2, 1) for constant in (50, 1 / 20)]
NOISES = POWER_LAWS + RELAXATIONS
#: Near the least that shows in 20,000 samples.
WEAK = [("1/f", 1, corner) for corner in (0.0001, 0.0003)]
WEAK += [("AR(1)", size, 500) for size in (0.025, 0.05, 0.1)]
CALLS = {
    "fit(y)": {},
    'control="fdr"': {"control": "fdr"},
    'allow="slow"': {"allow": "slow"},
    "m=6": {"m": 6},
}
#: With the spectrum known, a jump counts as found from this z-score on.
_FOUND = 4.7


def named(noise):
    kind, first, second = noise
    if kind == "1/f":
        return f"slope {first}, corner {second}"
    return f"AR(1) of {first} σ, τ = {second if second > 1 else f'n / {1 / second:.0f}'}"


def drawn(noise, n, rng, filtered=False):
    """With unit white noise added, and then perhaps through the "bessel" filter."""
    kind, first, second = noise
    weights = scenarios.weights("bessel" if filtered else "white")
    length = n + weights.size - 1
    if kind == "1/f":
        slow = scenarios.power_law(first, second, length, rng)
    else:
        slow = scenarios.relaxation(first, second if second > 1 else n * second, length, rng)
    return np.convolve(slow + rng.standard_normal(length), weights, "valid")


def flat_outcome(noise, n, calls, rng):
    """For each call: whether it reports a change, and whether it does so without a warning."""
    y = drawn(noise, n, rng, filtered=rng.random() < 0.5)
    fits = [jusd.fit(y, **options) for options in calls]
    return [(fit.levels.size > 1, fit.levels.size > 1 and not fit.warnings) for fit in fits]


def flat(noises, n, traces, rng, calls=CALLS):
    rows = []
    for noise in noises:
        trial = functools.partial(flat_outcome, noise, n, calls.values())
        shares = np.mean(common.replicate(trial, traces, rng), axis=0)
        rows.append(
            [named(noise), *(f"{changed:.0%} / {silent:.0%}" for changed, silent in shares)]
        )
    title = f"Flat, n = {n:,}: a change / and no warning; {traces} traces, half of them filtered"
    common.print_table(["noise", *calls], rows, title)


def found_with_the_spectrum(noise, mean, y):
    """The share that generalised least squares proves, given the places and the spectrum."""
    (kind, first, second), n = noise, y.size
    frequencies = np.arange(1, n) / (2 * n)
    if kind == "1/f":
        slow = (second / frequencies) ** first
    else:
        kept = np.exp(-1 / (second if second > 1 else n * second))
        slow = first**2 * (1 - kept**2) / np.abs(1 - kept * np.exp(2j * np.pi * frequencies)) ** 2
    steps = np.arange(n) > np.flatnonzero(np.diff(mean))[:, None]
    *design, data = fft.dct(np.vstack((steps, y)), norm="ortho")[:, 1:] / np.sqrt(1 + slow)
    covariance = np.linalg.inv(np.inner(design, design))
    return np.mean(np.abs(covariance @ np.dot(design, data)) > _FOUND * np.diag(covariance) ** 0.5)


def steps(noises, jumps, n, traces, rng):
    others, rows = peers.installed(["DeCAFS"]), []
    for noise in noises:
        for jump in jumps:
            means = [jump * scenarios.two_states(n, 500, rng) for _ in range(traces)]
            series = [mean + drawn(noise, n, rng) for mean in means]
            best = np.mean(
                list(map(functools.partial(found_with_the_spectrum, noise), means, series))
            )
            with common.quiet():
                reports = [
                    [jusd.fit(y, control=control).change_points for y in series]
                    for control in ("fwer", "fdr")
                ]
            reports += [peers.change_points("DeCAFS-drift", series, [1.0]) for _ in others]
            scores = [np.mean(list(map(scenarios.score, means, each)), axis=0) for each in reports]
            cells = (f"{found:.2f} / {false:.2f}" for found, false in scores)
            rows.append([named(noise), f"{jump} σ", f"{best:.2f}", *cells])
    header = ["noise", "jump", "spectrum known", "fit(y)", 'control="fdr"', *others]
    title = f"Two states, mean dwell 500, n = {n:,}: found / false; {traces} traces"
    common.print_table(header, rows, title)


def states(noises, n, traces, rng):
    def trial(noise, jump, rng):
        y = jump * scenarios.two_states(n, 500, rng) + drawn(noise, n, rng)
        return jusd.idealize(y).levels.size == 1 + (jump > 0)

    rows = [[named(noise)] for noise in noises]
    for row, noise in zip(rows, noises, strict=True):
        for jump in (0, 5):
            right = common.replicate(functools.partial(trial, noise, jump), traces, rng)
            row.append(f"{np.mean(right):.0%}")
    title = f"idealize has the right number of states; n = {n:,}, {traces} traces"
    common.print_table(["noise", "flat", "two states of 5 σ"], rows, title)


def main(arguments=None):
    parser = common.parser(__doc__, traces=40)
    parser.add_argument("--lengths", type=int, nargs="+", default=[1000, 20_000])
    parser.add_argument("--jumps", type=int, nargs="+", default=[5, 3, 2], help="in σ")
    parser.add_argument("--only", choices=("flat", "weak", "steps", "states"))
    options = parser.parse_args(arguments)
    rng, traces, noises, n = np.random.default_rng(options.seed), options.traces, NOISES, 20_000
    if options.quick:
        traces, noises, n, options.lengths = 1, NOISES[4:5], 3000, [1000]
    for length in options.lengths * (options.only in (None, "flat")):
        flat(noises, length, traces, rng)
    if options.only in (None, "weak"):
        flat(WEAK, n, traces, rng, {"fit(y)": {}})
    if options.only in (None, "steps"):
        steps(noises, options.jumps, n, traces, rng)
    if options.only in (None, "states"):
        states(noises, n, traces, rng)


if __name__ == "__main__":
    main()
