"""``fit`` and ``idealize`` see the same artefacts in the same data."""

import numpy as np
import pandas as pd
import pytest

import jusd
from benchmarks import scenarios
from jusd.artefacts import clipping
from jusd.artefacts.interface import Corrected
from jusd.artefacts.repeats import Runs


def transitions(path):
    return np.count_nonzero(np.diff(path))


def openings(result):
    return [text.split(":")[0] for text in result.warnings]


def test_a_square_wave_is_two_states(rng):
    y = np.tile(np.repeat([0, 5], 100), 20) + rng.standard_normal(4000)
    ideal = jusd.idealize(y, allow="auto")
    assert (ideal.levels.size, transitions(ideal.paths[0]), ideal.warnings) == (2, 39, ())
    assert "allowed for: nothing" in str(ideal)


SPOILED = {
    "coarse values": lambda path, rng: np.round(3 * path + 0.25 * rng.standard_normal(path.size)),
    "held values": lambda path, rng: (5 * path + rng.standard_normal(path.size))[::3].repeat(3),
    "clipped": lambda path, rng: np.minimum(5 * path + rng.standard_normal(path.size), 4.5),
}


@pytest.mark.parametrize("name", SPOILED)
def test_a_recorders_artefact_is_corrected_and_named_unless_allowed(name, rng):
    path = np.repeat(np.arange(24) % 2, 30 + 3 * rng.geometric(1 / 70, 24))
    y = SPOILED[name](path, rng)
    for allow in ((), "auto"):
        fit, ideal = jusd.fit(y, allow=allow), jusd.idealize(y, allow=allow)
        assert ideal.levels.size == 2
        assert fit.change_points.size == transitions(ideal.paths[0]) == 23
        assert openings(fit) == openings(ideal)
        assert [each.startswith(name) for each in openings(fit)] == [True] * (not allow)


@pytest.mark.parametrize("side", [1, -1])
def test_a_rail_is_found_with_spikes_beyond_it(side, rng):
    path = np.repeat(np.arange(60) % 3, 30 + rng.geometric(1 / 100, 60))
    y = np.minimum(15 * path + scenarios.noise("bessel", path.size, rng), 29)
    y[rng.integers(y.size, size=5)] += rng.uniform(40, 80, 5)
    assert "clipped values" in openings(jusd.fit(side * y))
    assert jusd.fit(side * y, allow="auto").change_points.size == pytest.approx(59, abs=1)


def test_a_common_count_below_a_rare_one_is_no_rail(rng):
    y = rng.integers(1, 12, 5000) * 1.0
    y[[100, 200]] = 0, 12
    assert clipping.detect(Corrected(y, np.array([0, y.size])), Runs(y)) is None


def test_an_uneven_index_gets_one_answer(rng):
    times = np.cumsum(rng.uniform(0.5, 1.5, 400))
    y = pd.Series(np.repeat([0, 6, 0, 6], 100) + rng.standard_normal(400), times)
    assert jusd.fit(y).warnings == jusd.idealize(y).warnings
    assert "not evenly spaced" in jusd.fit(y).warnings[0]


@pytest.mark.parametrize("seed", range(4))
def test_a_bleached_dyes_wild_ratio_moves_no_level(seed):
    rng = np.random.default_rng(seed)
    bleached = rng.standard_normal((2, 2100))
    y = np.append(
        np.repeat([0.7, 0.3], 200) + rng.normal(0, 0.05, 400), bleached[0] / bleached.sum(0)
    )
    assert jusd.fit(y, allow="auto").fitted[[100, 300]] == pytest.approx([0.7, 0.3], abs=0.03)


@pytest.mark.slow
def test_one_more_spike_is_never_left_in():
    rng = np.random.default_rng(3)
    scenarios.spoiled("all", rng)
    assert not jusd.fit(scenarios.spoiled("all", rng, 0)[1], allow="auto").change_points.size


@pytest.mark.slow
@pytest.mark.parametrize("wild", [0, 6000])
def test_spikes_do_not_hide_smeared_steps(wild):
    rng = np.random.default_rng(3)
    times = np.cumsum(10 + rng.exponential(65, 200))
    steps = [(t, 20 * (-1) ** k) for k, t in enumerate(times)]
    y = scenarios.filtered(steps, int(times[-1]) + 50, rng, 0.07)
    at = rng.integers(y.size, size=10)
    y[at] += rng.choice([-40, 40], 10)
    y[at[0]] += wild
    fit = jusd.fit(y, allow="auto", filter=jusd.Bessel(4, 0.07))
    assert fit._allowances.set_aside.size == 10
    assert 200 <= fit.change_points.size <= 204


def test_a_given_q_promises_nothing(trace):
    assert "so alpha bounds" in str(jusd.fit(trace, m=6))
    assert "so alpha bounds" not in str(jusd.fit(trace, m=6, q=1.0))


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.7, 0.8])
def test_skewed_gating_too_fast_to_prove_is_named(share, rng):
    def channel():
        dwells = rng.geometric(np.tile([1 / 12 / (1 - share), 1 / 12 / share], 5000))
        return np.repeat(np.arange(dwells.size) % 2, dwells)[:30_000]

    y = sum(channel() for _ in range(5)) + 0.25 * rng.standard_normal(30_000)
    assert "brief or frequent steps" in jusd.fit(y, allow="auto").warnings[0]
