"""For each prior and each part of the baseline's search, a case that goes worse without it."""

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks import scenarios, slow_noise
from jusd.artefacts.interface import Corrected, Request, Signal, View
from jusd.artefacts.wander import search
from jusd.artefacts.wander.blocks import Blocked
from jusd.noise.model import NoiseModel
from tests.helpers import flat, outcomes

pytestmark = pytest.mark.slow
BOLD = {"control": "fdr", "q": 2.2}


def in_white_noise(signal):
    return lambda rng: (mean := signal(rng), mean + rng.standard_normal(mean.size))


def bursty(n, spread, rng):
    """Slow noise whose size changes every hundred samples, as a real pore's does."""
    sizes = np.exp(spread * rng.standard_normal(n // 100)).repeat(100)
    return lfilter([0.1], [1, -0.995], sizes * rng.standard_normal(n)) + rng.standard_normal(n)


def blocked(y, edges):
    signal = Signal(edges, np.zeros(edges.size - 1), NoiseModel(np.ones(1)))
    view = View(Corrected(y, edges[[0, -1]]), signal, Request(frozenset()))
    return Blocked(view, edges, doubts_small_jumps=True)


def test_a_short_trace_keeps_its_faint_steps():
    """By the prior odds, the cost of the baseline's freedom, and the clumps in the test."""
    draw = in_white_noise(lambda rng: scenarios.faint("fainter", "white", rng))
    result = outcomes(draw, 40, **BOLD)
    assert result["found"].mean() > 0.96
    assert result["warned"].mean() < 0.75


def test_a_long_trace_gives_up_the_steps_that_bursts_of_slow_noise_make():
    """By the prior odds for each step."""
    result = outcomes(flat(lambda rng: bursty(100_000, 1, rng)), 4, q=1.7)
    assert result["changes"].mean() < 210


def test_steps_in_a_strong_random_walk():
    """By the search from all steps, the short blocks beside them, the prior against small jumps,
    and the floor and the last lag that the noise then has."""

    def draw(rng):
        mean = 8 * scenarios.two_states(10_000, 400, rng)
        return mean, mean + slow_noise.drawn(("1/f", 2, 0.1), mean.size, rng)

    assert outcomes(draw, 6, q=1.6)["found"].mean() > 0.75


def test_a_baseline_that_keeps_to_two_levels_is_refused():
    draw = in_white_noise(lambda rng: 0.5 * scenarios.two_states(50_000, 300, rng))
    assert outcomes(draw, 6, **BOLD)["found"].mean() > 0.5


def test_named_slow_noise_is_used_wherever_it_is_plausible():
    draw = flat(lambda rng: slow_noise.drawn(("1/f", 1, 0.03), 1000, rng))
    result = outcomes(draw, 60, allow="slow", q=1.3)
    assert (result["changes"] > 0).mean() < 0.15
    assert not result["warned"].any()


def test_a_few_false_steps_do_not_take_up_the_variance_that_speaks_against_them():
    draw = flat(lambda rng: slow_noise.drawn(("1/f", 1.3, 0.01), 2000, rng))
    assert outcomes(draw, 60, allow="slow", q=1.3)["changes"].sum() <= 1


def test_the_short_range_noise_gets_back_what_the_baseline_took_of_it():
    def noise(rng):
        return lfilter([0.15], [1, -0.98], rng.standard_t(3, 40_000)) + rng.normal(size=40_000)

    assert outcomes(flat(noise), 20, q=1.6)["changes"].mean() < 3


@pytest.mark.parametrize(("spread", "least", "most"), [(0, 1, 1.03), (1, 1.15, 3)])
def test_the_empirical_null_is_wider_only_in_bursts(spread, least, most, rng):
    data = blocked(bursty(50_000, spread, rng), np.array([0, 50_000]))
    no_steps = np.zeros_like(data.candidates)
    fit = search.forward(data, no_steps, data.first_variances(slow=True, drift=False))
    assert least <= fit.tail_inflation <= most


def test_a_smeared_jump_is_one_candidate_and_its_rise_a_gap(rng):
    y = np.repeat([0.0, 10, 20, 30], [999, 1, 1, 999]) + rng.standard_normal(2000)
    data = blocked(y, np.array([0, 999, 1000, 1001, 2000]))
    assert data.cuts[:-1][data.candidates].tolist() == [999]
    assert data.weights.sum() == 1998


def test_the_kinds_of_baseline_compete_under_the_prior(rng):
    data = blocked(np.linspace(0, 20, 5000) + rng.standard_normal(5000), np.array([0, 5000]))
    no_steps = np.zeros_like(data.candidates)
    fit = search.forward(data, no_steps, data.first_variances(slow=True, drift=False))
    for price, has_drift in ((0, True), (1000, False)):

        def code_length(each, price=price):
            return each.code_length + price * each.has_drift

        assert search.best_kind(fit, code_length, drift_is_named=False).has_drift == has_drift
