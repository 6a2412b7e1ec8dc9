"""The files of WinEDR, WinWCP, Igor, Spike2 and LabVIEW, and what they say of rate and scale."""

import numpy as np
import pytest

from jusd.io import read
from tests.io.test_ordinary_files import DATA

pytestmark = pytest.mark.filterwarnings("error")


def assert_same(found, expected):
    np.testing.assert_array_equal(found.values, expected.values)
    assert (found.rate, found.unit, found.name) == (expected.rate, expected.unit, expected.name)


def rewritten(name, old, new):
    """Return a Strathclyde file with a line of its header changed."""
    content = (DATA / name).read_bytes()
    assert old in content[:1024]
    return content[:1024].replace(old, new).ljust(1024, b"\0")[:1024] + content[1024:]


@pytest.mark.parametrize(("name", "neo_class"), [("plain.edr", "WinEdr"), ("plain.wcp", "WinWcp")])
def test_strathclyde_files_read_as_in_neo(name, neo_class):
    io = getattr(pytest.importorskip("neo.io"), f"{neo_class}IO")(str(DATA / name))
    expected = io.read_block().segments[0].analogsignals[0].magnitude.ravel()
    recording = read(DATA / name)
    np.testing.assert_allclose(recording.values, expected, rtol=1e-6)
    assert (recording.rate, recording.unit, recording.name) == (10_000, "pA", "Im")


@pytest.mark.parametrize("name", ["id_equals.edr", "rtime_current.wcp"])
def test_free_text_in_a_strathclyde_header(saved, name):
    plain = f"plain{name[-4:]}"
    assert_same(read(DATA / name), read(DATA / plain))
    noted = rewritten(plain, b"\nID=", "\nID=5 µM, DT=1 ".encode("cp1252"))
    assert_same(read(saved(noted, name)), read(DATA / plain))
    assert read(saved(rewritten(plain, b"=pA", "=µA".encode("cp1252")), name)).unit == "µA"


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("plain.edr", b"DT=0.0001", b"DT=fast", "no valid DT"),
        ("plain.edr", b"YCF0=0.01", b"YCF0=0", "no valid sampling rate or gain"),
        ("plain.edr", b"NP=40", b"NP=4000000000000", "cut short after 40 .*stop=40"),
        ("plain.wcp", b"NR=1", b"NR=2000000000", "too short for its 2000000000 records"),
        ("plain.wcp", b"NBA=2", b"NBA=1", "present layout"),
    ],
)
def test_a_wrong_strathclyde_header_is_named(saved, name, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(saved(rewritten(name, old, new), name))
