"""The Kalman smoother equals dense Gaussian algebra on a fine grid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from jusd.noise.kalman import Blocks, baseline, smooth

TIME_CONSTANTS = np.array([2.0, 9.0, 5000.0])
FINE = 40


def covariances(lengths):
    """Of one trace's fine samples, for the first slope, the bends and each process."""
    times = (np.arange(FINE * int(lengths.sum())) + 0.5) / FINE
    early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
    processes = [np.exp((early - late) / tau) for tau in TIME_CONSTANTS]
    return [early * late, early**2 * (3 * late - early) / 6, *processes]


@pytest.mark.parametrize("joined", [False, True])
def test_the_smoother_equals_its_twin(joined, rng):
    lengths = rng.integers(1, 5, 12).astype(float)
    weights, firsts = lengths * rng.uniform(0.5, 2, 12), np.isin(range(12), [0, 7 * joined])
    weights[4] = 0
    jumps = 50.0 * np.isin(range(12), [0, 3, 9])
    means, variances = rng.normal(0, 3, 12), np.array([0.7, 0.02, 0.003, 0.5, 1.5, 2.0])
    blocks = Blocks.of(lengths, weights, firsts, TIME_CONSTANTS)
    found = smooth(blocks, means, jumps, variances)

    traces = np.split(lengths, np.flatnonzero(firsts)[1:])
    averaging = np.repeat(np.eye(12), FINE * lengths.astype(int), axis=1) / FINE / lengths[:, None]
    fine = [block_diag(*each) for each in zip(*map(covariances, traces), strict=True)]
    seen = weights > 0
    parts = [np.diag(1 / weights[seen]), *(averaging[seen] @ c @ averaging[seen].T for c in fine)]
    steps = block_diag(*(np.tri(each.size) for each in traces))[seen]
    total = np.tensordot(variances, parts, 1) + steps * jumps @ steps.T
    inverse = np.linalg.inv(total)
    pull = inverse @ means[seen]

    length = (pull @ means[seen] + np.linalg.slogdet(total)[1]) / 2
    assert found.code_length == pytest.approx(length, rel=1e-4)
    assert_allclose(found.seen, [pull @ part @ pull for part in parts], rtol=2e-3)
    assert_allclose(found.expected, [np.sum(inverse * part) for part in parts], rtol=2e-3)
    assert_allclose(found.scores, steps.T @ pull, atol=1e-3)
    assert_allclose(found.information, np.diag(steps.T @ inverse @ steps), rtol=2e-3, atol=1e-9)
    slow = np.tensordot(variances[1:] * [1, 1, 0, 1, 1], fine, 1) @ averaging[seen].T @ pull
    ends = FINE * np.cumsum(lengths).astype(int)
    expected = [slow[ends - FINE * lengths.astype(int)], averaging @ slow, slow[ends - 1]]
    assert_allclose(baseline(blocks, found, variances, 1), np.transpose(expected), atol=0.02)
