"""Shared simulations: the cache saves time, and never changes an answer."""

import errno
import os
import shutil

import numpy as np
import pytest

import jusd
from benchmarks import scenarios, sharing
from jusd.calibration import cache
from tests.helpers import assert_same_fit, output_of, start_python

pytestmark = pytest.mark.usefixtures("empty_cache")
FIT_AND_COUNT = "import jusd; print(jusd.fit([0] * 300, noise=[1]).q, jusd.cache_info().misses)"


def q_from_disk(n=300):
    """As a new process would get it."""
    cache._memory.entries.clear()
    return jusd.fit(np.zeros(n), noise=[1.0]).q


@pytest.mark.parametrize("kind", scenarios.NOISES)
@pytest.mark.usefixtures("nothing_shipped")
def test_thirty_traces_share_a_few_simulations(kind, rng):
    for n in rng.integers(4500, 5500, 30):
        y = 10 ** rng.uniform(-12, 3) * scenarios.noise(kind, n, rng)
        jusd.fit(y, m=6, alpha=rng.choice([0.01, 0.05, 0.2]))
    info = jusd.cache_info()
    assert 1 <= info.misses <= 4
    assert (info.hits, info.files) == (30 - info.misses, info.misses)


def test_processes_at_once_agree_and_a_later_one_simulates_nothing():
    together = [start_python("-c", FIT_AND_COUNT) for _ in range(3)]
    answers = {output_of(process).split()[0] for process in together}
    assert answers == {str(q_from_disk())}
    assert (jusd.cache_info().misses, jusd.cache_info().files) == (0, 1)


def test_cold_warm_reordered_and_off_are_identical(rng, monkeypatch, empty_cache):
    traces = [scenarios.noise(kind, 400 + 9 * k, rng) for k, kind in enumerate(scenarios.NOISES)]
    cold = [jusd.fit(y, m=6) for y in traces]
    warm = [jusd.fit(y, m=6) for y in traces]
    jusd.clear_cache()
    reordered = [jusd.fit(y, m=6) for y in traces[::-1]][::-1]
    jusd.clear_cache()
    monkeypatch.setenv("JUSD_CACHE", "off")
    off = [jusd.fit(y, m=6) for y in traces]
    for first, *others in zip(cold, warm, reordered, off, strict=True):
        for other in others:
            assert_same_fit(other, first)
    assert jusd.cache_info().directory is None
    assert not list(empty_cache.iterdir())


@pytest.mark.parametrize("scales", ["all", "dyadic"])
def test_the_shared_q_is_close_to_the_noises_own(scales, rng):
    for gamma in sharing.noises(7, 50, rng):
        differences, _, _ = sharing.compare(700, gamma, 30_000, rng, scales)
        assert -0.05 < differences[sharing.ALPHAS.index(0.05)] < 0.12


@pytest.mark.parametrize("damage", ["empty", "truncated", "flipped", "pickled", "another's"])
def test_a_damaged_file_is_made_again(damage, empty_cache, tmp_path):
    expected = q_from_disk()
    (path,) = empty_cache.iterdir()
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    if damage == "pickled":
        np.savez(path, format_version=np.array([{}]))
    elif damage == "another's":
        jusd.calibrate(50, [1.0], n_sim=100).save(path)
    else:
        path.write_bytes({"empty": b"", "truncated": content[:999], "flipped": content}[damage])
    assert q_from_disk() == q_from_disk() == expected
    assert jusd.cache_info().misses == 2


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_failed_write_leaves_nothing_behind(code, empty_cache, monkeypatch):
    expected = q_from_disk()
    jusd.clear_cache()

    def fail(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fail)
    assert q_from_disk() == expected
    assert not list(empty_cache.iterdir())


def test_a_folder_that_cannot_be_made(empty_cache):
    expected = q_from_disk()
    shutil.rmtree(empty_cache)
    empty_cache.write_text("a file is in the way")
    assert q_from_disk() == expected
    assert jusd.cache_info().files == 0


def test_a_kill_in_mid_write_leaves_no_entry(empty_cache):
    killed = start_python("-c", f"import os; os.fsync = lambda _: os._exit(9); {FIT_AND_COUNT}")
    killed.communicate()
    (left,) = empty_cache.iterdir()
    assert left.suffix == ".tmp"
    os.utime(left, (0, 0))
    q_from_disk()
    assert jusd.cache_info().misses == 1
    assert not left.exists()


def test_the_size_is_bounded(monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 400_000)
    for n in (16, 32, 64, 128):
        q_from_disk(n)
    assert 0 < jusd.cache_info().bytes <= 400_000


def test_clearing_spares_other_files(empty_cache):
    q_from_disk()
    others = {empty_cache / name for name in ("notes.txt", "jusd-rig.npz", "data.tmp")}
    for path in others:
        path.write_text("mine")
    jusd.clear_cache()
    assert set(empty_cache.iterdir()) == others
