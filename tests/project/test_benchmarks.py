"""Each benchmark's quick mode runs, and prints its tables."""

import importlib

import numpy as np
import pytest

from benchmarks import ion_channel, peers
from tests.helpers import ROOT

SCRIPTS = sorted(
    path.stem for path in ROOT.glob("benchmarks/*.py") if "def main(" in path.read_text("utf-8")
)


@pytest.mark.parametrize("name", SCRIPTS)
def test_quick_mode(name, tmp_path, capsys):
    importlib.import_module(f"benchmarks.{name}").main(["--quick", "--output", str(tmp_path)])
    printed = capsys.readouterr().out
    assert "| ---" in printed
    assert "nan" not in printed
    assert printed.count("Figure: ") == len(list(tmp_path.glob("*.png")))


def test_the_ion_channel_figure_of_a_named_file(tmp_path, capsys, trace):
    np.save(tmp_path / "trace.npy", trace)
    ion_channel.main([str(tmp_path / "trace.npy"), "--output", str(tmp_path)])
    assert "1,600 samples" in capsys.readouterr().out


def test_a_missing_peer_is_named(monkeypatch, capsys):
    monkeypatch.setattr(peers, "version", {"stepR": None, "ruptures": "1.0"}.get)
    assert peers.installed(["stepR", "ruptures"]) == ["ruptures"]
    assert "stepR is not installed" in capsys.readouterr().out
