"""The simulation of the null distribution, and its explicit reuse."""

import io
import signal
import sys

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jusd
from benchmarks import scenarios
from jusd.calibration import normals
from jusd.support import workers
from tests.helpers import DATA, output_of, start_python

BESSEL = scenarios.autocovariance("bessel")


def draw(theta, n, seed):
    words = np.random.default_rng(seed).integers(2**64, size=4, dtype=np.uint64)
    sums = np.empty(n + 1)
    normals.draw_sums(words, *normals.prepare(np.asarray(theta, dtype=float)), sums)
    return np.diff(sums)


def test_the_bits_are_xoshiro256_plus_plus():
    def rotate(word, bits):
        return (word << bits | word >> 64 - bits) % 2**64

    state = [1, 2, 3, 4]
    for _ in range(100):
        bits, following = normals._next_bits(tuple(map(np.uint64, state)))
        assert bits == (rotate((state[0] + state[3]) % 2**64, 23) + state[0]) % 2**64
        shifted = (state[1] << 17) % 2**64
        for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
            state[target] ^= state[source]
        state[2] ^= shifted
        state[3] = rotate(state[3], 45)
        assert list(following) == state


def test_the_generator_is_normal_far_into_both_tails():
    half = [*np.arange(0.25, 4.6, 0.25), 5.0, np.inf]
    edges = np.array([*np.negative(half[::-1]), 0.0, *half])
    counts = sum(np.histogram(draw([1], 2_000_000, seed), edges)[0] for seed in range(25))
    expected = counts.sum() * np.diff(stats.norm.cdf(edges))
    assert np.all(np.abs(counts - expected) < 4 * np.sqrt(expected))
    assert stats.chisquare(counts, expected).pvalue > 0.001


@pytest.mark.parametrize("size", [1, 2, 7, 50])
def test_drawn_noise_is_the_convolution_of_the_white_noise(size):
    theta = np.random.default_rng(size).standard_normal(size)
    white = draw(np.eye(size)[0], 3000 + size - 1, seed=1)
    assert_allclose(draw(theta, 3000, seed=1), np.correlate(white, theta), atol=1e-9)


def test_one_seed_gives_one_result_whatever_the_workers():
    def samples(n_jobs, rng=5):
        with joblib.parallel_config(n_jobs=n_jobs):
            return jusd.calibrate(20_000, BESSEL, n_sim=900, rng=rng).samples

    assert_array_equal(samples(1), samples(3))
    assert_array_equal(samples(1), samples(2, np.random.default_rng(5)))
    assert not np.array_equal(samples(1), samples(1, rng=6))


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_processes_give_the_result_of_threads(backend):
    # Forking is safe only in a process that has not yet started threads.
    code = (
        f"import jusd, joblib; joblib.parallel_config(backend={backend!r}, n_jobs=2);"
        "print(jusd.calibrate(500, [1, 0.4], n_sim=100).samples.sum())"
    )
    expected = jusd.calibrate(500, [1, 0.4], n_sim=100).samples.sum()
    assert float(output_of(start_python("-c", code))) == expected


@pytest.mark.parametrize("scales", ["all", "dyadic"])
def test_the_simulation_is_that_of_the_statistic(scales, rng):
    noises = (scenarios.noise("ma1neg", 60, rng) for _ in range(1500))
    gamma = scenarios.autocovariance("ma1neg")
    plain = [jusd.statistic(noise, gamma, scales=scales) for noise in noises]
    assert stats.ks_2samp(plain, jusd.calibrate(60, 9 * gamma, scales=scales).samples).pvalue > 0.01


def test_the_quantile_is_the_stated_order_statistic():
    calibration = jusd.calibrate(50, [1.0], n_sim=99)
    assert calibration.quantile(0.05) == calibration.samples[94]
    assert calibration.quantile(0.29) == calibration.samples[70]
    assert calibration.quantile(0.01) == calibration.samples[98]
    with pytest.raises(ValueError, match="too small for 99 simulations"):
        calibration.quantile(0.009)


def test_the_standard_error_matches_the_scatter():
    runs = [jusd.calibrate(100, [1.0], n_sim=2000, rng=seed) for seed in range(60)]
    stated = np.mean([run.standard_error() for run in runs])
    assert np.std([run.quantile() for run in runs]) == pytest.approx(stated, rel=0.25)


def test_a_saved_calibration_serves_a_fit_without_simulating(trace, tmp_path, empty_cache):
    made = jusd.calibrate(2000, BESSEL, n_sim=2000)
    made.save(tmp_path / "rig")
    loaded = jusd.Calibration.load(tmp_path / "rig")
    assert_array_equal(loaded.samples, made.samples)
    fit = jusd.fit(trace, m=6, alpha=0.1, calibration=loaded)
    assert (fit.q, fit.pvalue) == (made.quantile(0.1), 1 / 2001)
    assert jusd.cache_info().misses == 0


def test_a_calibration_of_format_1_opens():
    loaded = jusd.Calibration.load(DATA / "calibration-1.npz")
    assert (loaded.n, loaded.n_sim, loaded.scales) == (500, 199, "dyadic")
    assert loaded.autocovariance.tolist() == [1.0, 0.4]
    assert loaded.quantile(0.05) == pytest.approx(1.2964441)


def test_files_that_are_not_ours_or_are_newer(tmp_path):
    np.savez(tmp_path / "new.npz", format="jusd calibration", format_version=99)
    with pytest.raises(ValueError, match="upgrade jusd"):
        jusd.Calibration.load(tmp_path / "new.npz")
    with pytest.raises(ValueError, match="not a jusd calibration"):
        jusd.Calibration.load(DATA / "bessel.json")


@pytest.mark.parametrize(
    ("n", "gamma", "scales", "reason"),
    [
        (1000, BESSEL, "all", "too short"),
        (1600, BESSEL, "dyadic", "scales='dyadic'"),
        (1600, [1, -0.4], "all", "very different noise"),
    ],
)
def test_a_calibration_that_does_not_suit_is_refused(trace, n, gamma, scales, reason):
    calibration = jusd.calibrate(n, gamma, scales=scales, n_sim=100)
    with pytest.raises(ValueError, match=reason):
        jusd.fit(trace, m=6, calibration=calibration)


@pytest.mark.parametrize("terminal", [True, False])
def test_the_progress_bar_shows_only_in_a_terminal(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(workers, "_PATIENCE", 0)
    jusd.calibrate(100, [1.0], n_sim=100)
    assert ("simulating" in stream.getvalue()) == terminal


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_simulation_that_would_take_hours():
    code = (
        "import jusd, signal, threading; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "jusd.calibrate(10, [1], n_sim=9);"
        "threading.Timer(1, print, ['started'], {'flush': True}).start();"
        "jusd.calibrate(10**6, [1], n_sim=10**6)"
    )
    process = start_python("-c", code)
    try:
        assert process.stdout.readline() == "started\n"
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=120)[1]
    finally:
        process.kill()
