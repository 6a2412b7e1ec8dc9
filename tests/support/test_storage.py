"""Writing files whole, and into pipes and devices."""

import os
import stat
import sys

import pytest

from jusd.support.storage import replacing

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs modes and /dev/fd")


def write(path):
    with replacing(path) as file:
        file.write(b"new")


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_replaced_file_keeps_its_mode_and_its_links(tmp_path, mode):
    path, link = tmp_path / "table.csv", tmp_path / "link.csv"
    path.write_text("old")
    path.chmod(mode)
    link.symlink_to(path)
    write(link)
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)
    assert link.is_symlink()


def test_a_new_file_has_the_usual_mode(tmp_path):
    write(tmp_path / "ours")
    (tmp_path / "plain").touch()
    assert (tmp_path / "ours").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_pipe_is_written_into():
    outlet, inlet = os.pipe()
    write(f"/dev/fd/{inlet}")
    os.close(inlet)
    with open(outlet, "rb") as pipe:
        assert pipe.read() == b"new"


def test_a_file_open_for_appending_is_not_replaced(tmp_path):
    log = tmp_path / "log"
    log.write_text("old ")
    with log.open("a") as file:
        write(f"/dev/fd/{file.fileno()}")
    assert log.read_text() == "old new"
