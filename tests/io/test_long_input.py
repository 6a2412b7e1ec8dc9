"""Text that comes in pieces, a lack of memory, and the temporary copies."""

import gzip
import io
import os
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from jusd.io import read, read_all, unpacking
from jusd.io.text import pieces
from tests.io.test_windows_and_gaps import peak_bytes

pytestmark = pytest.mark.filterwarnings("error")

N_ROWS = 9000
VALUES = np.random.default_rng(0).normal(size=N_ROWS).round(3)
TABLE = pd.DataFrame({"time (ms)": np.arange(N_ROWS), "I (µA)": VALUES})


@pytest.fixture
def small_pieces(monkeypatch):
    """An odd size cuts through characters and line ends."""
    monkeypatch.setattr(unpacking, "_BLOCK_BYTES", 1001)
    monkeypatch.setattr(pieces, "_PIECE_CHARACTERS", 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_pieces_join_up(saved, small_pieces, encoding, end):
    text = TABLE.assign(note="5 µM\nwash").to_csv(index=False, lineterminator="\n") + "Total,1,\n"
    recording = read(saved(text.replace("\n", end).encode(encoding)))
    assert (recording.values.tolist(), recording.rate) == (VALUES.tolist(), 1000)
    assert recording.unit == "µA"


def test_a_piece_with_text_in_it_joins_those_with_numbers(saved, small_pieces):
    table = TABLE.copy()
    table.iloc[5000, 1] = np.nan
    path = saved(table.to_csv(index=False, sep=";", decimal=",", na_rep="NA"))
    np.testing.assert_array_equal(read(path, nan_policy="omit").values, table["I (µA)"])
    with pytest.raises(ValueError, match=r"line 5002 .*'NA'"):
        read(path)


def test_blank_lines_are_gaps_in_every_piece(saved, small_pieces):
    values = np.where(np.arange(N_ROWS) % 7 == 3, np.nan, VALUES)
    path = saved("".join(f"{value}\n".replace("nan", "") for value in values))
    np.testing.assert_array_equal(read(path, nan_policy="omit").values, values)
    np.testing.assert_array_equal(read(path, nan_policy="omit", stop=3000).values, values[:3000])


def test_nothing_far_past_stop_is_read(saved, small_pieces):
    path = saved(TABLE.to_csv(index=False) + "\0")
    assert read(path, start=2000, stop=3000).values.tolist() == VALUES[2000:3000].tolist()
    with pytest.raises(ValueError, match="line 9002 holds a zero byte"):
        read(path)


def test_stop_hides_no_sweep_and_no_gap(saved, small_pieces):
    path = saved(pd.concat([TABLE, TABLE]).to_csv(index=False))
    assert len(read_all(path, stop=10)) == 2
    assert read(path, sweep=1, stop=10).values.size == 10
    with pytest.raises(ValueError, match="2 sweeps"):
        read(saved(TABLE.assign(molecule=np.arange(N_ROWS) // 8000).to_csv(index=False)), stop=10)
    table = TABLE.assign(V=VALUES)
    table.iloc[5:8000, 2] = np.nan
    with pytest.raises(ValueError, match=r"line 7 .*is empty"):
        read(saved(table.to_csv(index=False)), column="V", stop=10)


def test_a_packed_table_is_unpacked_only_up_to_stop(saved):
    megabyte = gzip.compress(b"1.5\n2.5\n" * 2**17)
    path = saved(megabyte * 1000 + b"not gzip", "long.csv.gz")
    recording, peak = peak_bytes(path, stop=1000)
    assert recording.values.tolist() == [1.5, 2.5] * 500
    assert peak < 50e6


def test_standard_input_is_read_only_up_to_stop(monkeypatch):
    stream = io.BytesIO(b"1.5\n2.5\n" * 2**20)
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=stream))
    assert read("-", stop=4).values.tolist() == [1.5, 2.5] * 2
    assert stream.tell() < 2**22


@pytest.mark.parametrize(
    "error", [MemoryError(), pd.errors.ParserError("Error tokenizing data. C error: out of memory")]
)
def test_a_lack_of_memory_is_named(saved, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(pd, "read_csv", fail)
    with pytest.raises(MemoryError, match=r"trace\.csv: .*not enough memory.*start= and stop=$"):
        read(saved("1.5\n2.5\n"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_copy_behind(tmp_path, name):
    number = getattr(signal, name)
    code = f"import jusd, signal; signal.signal({number:d}, signal.SIG_DFL); jusd.read('-')"
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    command = [sys.executable, "-c", code]
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment) as child:
        child.stdin.write(b"\x93NUMPY" + bytes(2**21))  # More than a pipe holds, so it is reading.
        child.stdin.flush()
        assert list(tmp_path.glob("jusd-*/data"))
        child.send_signal(number)
        child.stdin.close()
        assert child.wait() == -number
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("handler", [signal.SIG_DFL, lambda *_: None])
def test_reading_leaves_the_handlers_and_the_folder_as_they_were(saved, monkeypatch, handler):
    path = saved(gzip.compress(b"1.5\n2.5\n"))
    monkeypatch.setattr(tempfile, "tempdir", str(path.parent))
    earlier = signal.signal(signal.SIGTERM, handler)
    try:
        with pytest.raises(ValueError, match="column=3"):
            read(path, column=3)
        with ThreadPoolExecutor() as pool:
            assert pool.submit(read, path).result().values.size == 2
        assert signal.getsignal(signal.SIGTERM) is handler
    finally:
        signal.signal(signal.SIGTERM, earlier)
    assert list(path.parent.iterdir()) == [path]
