"""The recursions equal their twins, and hmmlearn where the noise is independent."""

from dataclasses import replace

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM
from scipy.signal import lfilter
from scipy.stats import norm

from benchmarks.states import chain
from jusd.states import inference
from jusd.states.inference import decoding, expectations, transition_counts
from jusd.states.learning import Climb
from jusd.states.model import Model, as_probabilities
from jusd.states.samples import Samples
from tests.states import twins


def samples_of(values, order, starts=(0,)):
    return Samples(values, np.isin(np.arange(values.size), starts), order, 1e-12)


def random_model(n_states, memory, order, rng):
    return Model(
        np.sort(rng.normal(0, 1.5, n_states)),
        rng.uniform(0.3, 1, n_states),
        as_probabilities(rng.random((n_states, n_states)) + np.eye(n_states)),
        np.append(1, rng.uniform(-0.3, 0.3, order)),
        rng.uniform(-0.5, 1.5, memory),
        rng.uniform(0, 0.1, memory),
    )


@pytest.mark.parametrize(
    ("n_states", "memory", "order", "n"),
    [(1, 1, 2, 9), (2, 1, 0, 9), (2, 4, 2, 10), (3, 2, 1, 7), (3, 3, 0, 7), (4, 3, 1, 5)],
)
@pytest.mark.parametrize(("broken", "heavy"), [(False, False), (True, False), (True, True)])
def test_the_recursions_equal_a_sum_over_every_path(n_states, memory, order, n, broken, heavy, rng):
    model = replace(random_model(n_states, memory, order, rng), heavy=heavy)
    values = rng.normal(0, 2, n)
    if broken:
        values[1] = np.nan
    samples = samples_of(values, order, (0, n - 2) if broken else (0,))
    scores, _ = twins.filtered(model, samples)
    states, counts = twins.smoothed(model, samples)

    found = expectations(model, samples, decode=True)
    assert found.log_likelihood == pytest.approx(scores[samples.white].sum(), abs=1e-4)
    np.testing.assert_allclose(found.counts, counts, atol=1e-5)
    np.testing.assert_allclose(transition_counts(model, samples), counts, atol=1e-5)
    np.testing.assert_array_equal(found.decoded.path, states.argmax(axis=1))
    weights = np.bincount(model.nodes.states, found.weights)
    np.testing.assert_allclose(weights, states[samples.white].sum(axis=0), atol=1e-5)


@pytest.mark.parametrize("memory", [1, 3])
def test_independent_noise_has_hmmlearns_likelihood(memory, rng):
    model = replace(random_model(3, 1, 0, rng), response=np.ones(memory), jitter=np.zeros(memory))
    values = model.levels[chain(40_000, 3, 20, rng)] + rng.standard_normal(40_000)
    peer = GaussianHMM(3)
    peer.startprob_, peer.transmat_ = np.full(3, 1 / 3), model.transitions
    peer.means_, peer.covars_ = model.levels[:, None], model.variances[:, None]
    likelihood, chances = peer.score_samples(values[:, None], [25_000, 15_000])

    found = expectations(model, samples_of(values, 0, (0, 25_000)), decode=True)
    assert found.log_likelihood == pytest.approx(likelihood, rel=1e-7)
    np.testing.assert_allclose(found.decoded.signal, chances @ model.levels, atol=1e-5)


def sharp_steps_in_slow_noise(n, rng):
    """Jumps so large that the path is certain, and so frequent that they overlap."""
    whitener, path = np.array([1, -1.5, 0.9, -0.2]), chain(n, 3, 4, rng)
    path[:8] = 0
    transitions = as_probabilities(1 + 5 * np.eye(3))
    levels, response = np.array([0.0, 40, 90]), np.cumsum(whitener)[:3]
    noise = lfilter([1], whitener, shocks := rng.standard_normal(n))
    model = Model(levels, np.ones(3), transitions, whitener, response, np.zeros(3))
    return model, samples_of(levels[path] + noise, 3), path, shocks


@pytest.mark.parametrize("piece", [64, 4096])
def test_overlapping_jumps_add_up_across_pieces(piece, rng, monkeypatch):
    monkeypatch.setattr(inference, "_PIECE", 0)
    monkeypatch.setattr(inference, "_SHORTEST_PIECE", piece)
    model, samples, path, shocks = sharp_steps_in_slow_noise(2000, rng)
    exact = norm.logpdf(shocks[3:]).sum() + np.log(model.transitions[path[2:-1], path[3:]]).sum()
    assert expectations(model, samples).log_likelihood == pytest.approx(exact, abs=0.05)
    np.testing.assert_array_equal(decoding(model, samples).path, path)


def test_learning_recovers_the_model(rng):
    model, samples, _, _ = sharp_steps_in_slow_noise(5000, rng)
    start = replace(
        model,
        levels=model.levels + 1,
        variances=np.full(3, 9.0),
        whitener=model.whitener * [1, 0.97, 0.95, 0.9],
        jitter=np.full(3, 1e-3),
    )
    climb = Climb(start, samples, int).advance(60, 1e-3)
    assert climb.expected.log_likelihood > expectations(model, samples).log_likelihood - 5
    np.testing.assert_allclose(climb.model.levels, model.levels, atol=0.3)
    np.testing.assert_allclose(climb.model.whitener, model.whitener, atol=0.04)
    np.testing.assert_allclose(climb.model.variances, 1, rtol=0.15)
