"""How often each model warning fires: on a clear example of its own, and on data that fit."""

import numpy as np
from scipy.signal import lfilter

import jusd
from benchmarks import common, scenarios

N = 10_000
#: How each warning begins.
OPENINGS = (
    "dependence",
    "periodic",
    "drift",
    "the noise differs",
    "heavy tails",
    "slow edges",
    "slow noise",
)


def _outliers(rng):
    y = rng.standard_normal(N)
    y[rng.choice(N, 10, replace=False)] += 12
    return y


def _uneven(rng):
    high = np.arange(N) // 1000 % 2
    return 8 * high + (1 + high) * rng.standard_normal(N)


def _rc_edges(rng):
    kept = np.exp(-2 * np.pi * 0.02)
    steps = 30.0 * (np.arange(N) // 1000 % 2)
    return lfilter([1 - kept], [1, -kept], steps) + rng.standard_normal(N)


#: Each departure from the model: the warning that it should earn, and its data.
DEPARTURES = {
    "AR(0.9) noise": ("dependence", lambda rng: scenarios.ar1(0.9, N, rng)),
    "hum of 0.5 σ": (
        "periodic",
        lambda rng: 0.5 * np.sin(np.arange(N) * np.pi / 100) + scenarios.noise("bessel", N, rng),
    ),
    "a ramp of 4 σ": (
        "drift",
        lambda rng: np.linspace(0, 4, N) + scenarios.noise("bessel", N, rng),
    ),
    "twice the noise at one level": ("the noise differs", _uneven),
    "t(4) noise": ("heavy tails", lambda rng: rng.standard_t(4, N)),
    "ten outliers of 12 σ": ("heavy tails", _outliers),
    "30 σ edges through an RC filter": ("slow edges", _rc_edges),
}


def shares(draw, traces, rng, **options):
    """The share of fits with each of ``OPENINGS``, and then with any warning."""

    def trial(rng):
        found = jusd.fit(draw(rng), **{"m": 6} | options).warnings
        return [*(any(text.startswith(start) for text in found) for start in OPENINGS), bool(found)]

    return np.mean(common.replicate(trial, traces, rng), axis=0)


def sound_data(n, with_jumps):
    """Data that fit the model, in one of the four noises."""

    def draw(rng):
        noise = scenarios.noise(rng.choice(list(scenarios.NOISES)), n, rng)
        return with_jumps * scenarios.paper_signal(n) + 0.5 * noise

    return draw


def paper_in_bessel(rng):
    """Four of the six jumps are faint."""
    return scenarios.paper_signal() + scenarios.noise("bessel", 1600, rng)


def faint(name):
    """A signal near the limit of detection, in one of the four noises."""

    def draw(rng):
        kind = rng.choice(list(scenarios.NOISES))
        mean = scenarios.faint(name, kind, rng)
        return mean + scenarios.noise(kind, mean.size, rng)

    return draw


def two_states(dwell, kind, smear=False):
    """Busy data that fit the model: jumps of 10 σ."""

    def draw(rng):
        mean = 10 * scenarios.two_states(5000, dwell, rng)
        return (scenarios.smeared(mean) if smear else mean) + scenarios.noise(kind, 5000, rng)

    return draw


def main(arguments=None):
    options = common.parser(__doc__, traces=400).parse_args(arguments)
    traces = 2 if options.quick else options.traces
    rng = np.random.default_rng(options.seed)
    cases = {name: draw for name, (_, draw) in DEPARTURES.items()} | {
        "sound: no jump, n = 200": sound_data(200, False),
        "sound: no jump, n = 1,600": sound_data(1600, False),
        "sound: six jumps, n = 1,600": sound_data(1600, True),
        "sound: the same in bessel noise of 1 σ": paper_in_bessel,
        "sound: faint, n = 100,000": lambda rng: scenarios.workload("faint", 100_000, rng),
        "sound: busy, n = 30,000": lambda rng: scenarios.workload("busy", 30_000, rng),
        "sound: dwell 5, white": two_states(5, "white"),
        "sound: dwell 20, bessel": two_states(20, "bessel"),
    }
    cases |= {f"faint jumps: {name}": faint(name) for name in scenarios.FAINT}
    rows = [[name, *map(common.percent, shares(draw, traces, rng))] for name, draw in cases.items()]
    filtered = shares(two_states(50, "bessel", True), traces, rng, filter=jusd.Bessel(4, 0.1))
    rows.append(["sound: dwell 50, smeared, with filter=", *map(common.percent, filtered)])
    common.print_table(["data", *OPENINGS, "any"], rows, f"m = 6, {traces} traces each")


if __name__ == "__main__":
    main()
