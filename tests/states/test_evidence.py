"""How ``idealize`` chooses its model, and what it shows of that."""

import numpy as np
import pytest

import jusd
from benchmarks import random_recordings
from benchmarks.states import chain, kappa, simulated
from tests.helpers import DATA

slow = pytest.mark.slow


def transitions(path):
    return np.count_nonzero(np.diff(path))


@pytest.fixture(scope="module")
def three():
    path, y = simulated("white", False, 3, 4, 40, 3000, np.random.default_rng(0))
    return path, y, jusd.idealize(y)


def test_the_models_show_the_choice(three):
    models = three[2].models
    assert list(models)[:4] == ["states", "log_likelihood", "bic", "chosen"]
    assert models["states"].tolist() == [1, 2, 3, 4]
    assert models["chosen"].tolist() == [False, False, True, False]
    assert models["bic"].idxmin() == 2
    changes = transitions(three[0])
    expected = -3000 * np.log(2 * np.pi * np.e) / 2 - changes * np.log(2 * np.e * 3000 / changes)
    assert models["log_likelihood"][2] == pytest.approx(expected, rel=0.03)


def test_a_chosen_size_is_the_model_of_that_size_given(three):
    given = jusd.idealize(three[1], 3)
    np.testing.assert_array_equal(given.rates, three[2].rates)
    np.testing.assert_array_equal(given.levels, three[2].levels)


def test_the_probabilities_are_calibrated(rng):
    path, y = simulated("white", False, 2, 1.5, 25, 6000, rng)
    ideal = jusd.idealize(y, 2)
    chances = ideal.probabilities()
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert np.mean(chances.argmax(axis=1) == ideal.paths[0]) > 0.995
    assert np.mean(ideal.paths[0] == path) == pytest.approx(chances.max(axis=1).mean(), abs=0.015)


def test_given_levels_are_held(three):
    ideal = jusd.idealize(three[1], levels=[8, 0, 4.1])
    assert ideal.levels.tolist() == [0, 4.1, 8]
    assert kappa(ideal.paths[0], three[0]) > 0.98
    assert "check levels=" in "".join(jusd.idealize(three[1], levels=[0, 4, 30]).warnings)


def test_time_constants(rng):
    lengths = rng.geometric(np.tile([1 / 5, 1 / 30, 1 / 150, 1 / 30], 250))
    path = np.repeat(np.arange(1000) % 2, lengths)
    ideal = jusd.idealize(20 * path + rng.standard_normal(path.size), 2, rate=1000)
    table = ideal.time_constants()
    assert table["state"].tolist() == [0, 0, 1]
    assert np.all(table["tau_low"] < [0.0045, 0.15, 0.03])
    assert np.all(table["tau_high"] > [0.0045, 0.15, 0.03])
    assert table["share"].tolist() == pytest.approx([0.5, 0.5, 1], abs=0.08)


def test_an_old_file_says_what_it_lacks():
    loaded = jusd.Idealization.load(DATA / "idealization-1.json")
    for member in (lambda: loaded.models, lambda: loaded.trace_levels, loaded.probabilities):
        with pytest.raises(ValueError, match="idealize the recording again"):
            member()
    assert "tau" in loaded.time_constants()


@slow
def test_levels_that_vary_between_molecules_earn_no_state(rng):
    levels = rng.normal([0.1, 0.35, 0.6], 0.04, (40, 3))
    paths = [chain(300, 3, 25, rng) for _ in levels]
    ideal = jusd.idealize(
        [rng.normal(own[path], 0.05) for own, path in zip(levels, paths, strict=True)]
    )
    assert ideal.levels == pytest.approx(levels.mean(axis=0), abs=0.01)
    assert np.median(np.abs(ideal.trace_levels - levels)) < 0.007
    assert kappa(np.concatenate(ideal.paths), np.concatenate(paths)) > 0.98


def test_two_wild_samples_decide_nothing(three):
    y = three[1].copy()
    y[[100, 2000]] = 300, -90
    assert jusd.idealize(y).levels == pytest.approx(three[2].levels, abs=0.02)


@slow
@pytest.mark.parametrize("seed", range(3))
def test_sharp_blockades_in_a_moving_average(seed):
    rng = np.random.default_rng(seed)
    path = np.repeat(np.arange(80) % 2, rng.geometric(np.tile([1 / 400, 1 / 15], 40)))[:10_000]
    noise = np.convolve(rng.standard_normal(path.size + 3), np.ones(4) / 2, "valid")
    assert transitions(jusd.idealize(noise - 10 * path).paths[0]) == transitions(path)


def test_a_cameras_jumps_are_timed_within_half_a_frame(rng):
    fine = chain(40_000, 2, 200, rng).reshape(-1, 10)
    ideal = jusd.idealize(6 * fine.mean(axis=1) + rng.standard_normal(4000))
    assert np.mean(ideal.paths[0] != fine[:, 5]) < 0.012


@slow
def test_frames_by_molecules_get_the_advice_to_transpose(rng):
    rows = [6 * chain(100, 2, 20, rng) + rng.standard_normal(100) for _ in range(12)]
    assert "transpose" in jusd.idealize(np.transpose(rows), 2).warnings[0]


def test_every_second_sample_missing(three):
    y = three[1].copy()
    y[::2] = np.nan
    ideal = jusd.idealize(y, nan_policy="omit")
    assert ideal.levels.size == 3
    assert ideal.rates.sum() == pytest.approx(three[2].rates.sum(), rel=0.15)


@pytest.mark.parametrize("rate", [1000, 10_000, 30_000, 66_666.667])
def test_padding_has_no_dwells_and_spartan_reads_the_rest(three, rate, tmp_path):
    rows = three[1].reshape(5, -1).copy()
    rows[0, 400:] = rows[2] = rows[3, 200:300] = np.nan
    ideal = jusd.idealize(rows, nan_policy="omit", rate=rate)
    assert ideal.warnings == ()
    assert ideal.to_frame()["duration"].sum() * rate == pytest.approx(np.sum(~np.isnan(rows)))

    ideal.save(tmp_path / "a.dwt")
    read, first = np.full(rows.size, -1), None
    for words in map(str.split, (tmp_path / "a.dwt").read_text().splitlines()):
        if words[0] == "Segment:":
            period, start = float(words[5]), float(words[7])
            first = start if first is None else first
            at = int((start - first) / period)
        else:
            length = int(float(words[1]) / period)
            read[at : at + length], at = int(words[0]), at + length
    np.testing.assert_array_equal(read, np.where(np.isnan(rows), -1, ideal.paths).ravel())


@slow
@pytest.mark.parametrize("seed", range(5))
def test_random_recordings(seed):
    recording = random_recordings.draw(seed)
    for task in (random_recordings.fitted, random_recordings.idealized):
        assert random_recordings.verdict(task, recording).startswith("right")


@slow
def test_published_molecules(recordings):
    with np.load(recordings.parent / "truth/fret_molecules.npz") as data:
        traces = np.split(data["ratio"], np.flatnonzero(np.diff(data["molecule"])) + 1)
    ideal = jusd.idealize(traces)
    fitted = [own[path] for own, path in zip(ideal.trace_levels, ideal.paths, strict=True)]
    assert np.std(np.concatenate(traces) - np.concatenate(fitted)) < 0.06
    with np.load(recordings.parent / "truth/fret_experiment.npz") as data:
        assert jusd.idealize(dict(data)).levels == pytest.approx([0.24, 0.81], abs=0.04)


@slow
def test_gramicidin_has_one_open_level(recordings):
    y = jusd.read(recordings / "gramicidin.txt")
    levels = jusd.idealize(y, filter=jusd.Bessel(4, 0.1), allow="auto").levels
    assert levels[levels > 35] == pytest.approx([42.4], abs=0.3)
