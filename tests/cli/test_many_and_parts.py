"""--all, windows, gaps, the method's flags, and pipes."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jusd
from jusd.cli.messages import in_flags
from tests.helpers import ROOT, assert_same_fit


@pytest.fixture
def rows(run, trace):
    np.save("rows.npy", [trace, -trace, np.random.default_rng(1).normal(size=trace.size)])


def test_all_fits_every_trace_and_tells_them_apart(run, rows):
    status, output, _ = run("fit rows.npy cell.csv --all -m 6 -o t.csv")
    assert status == 0
    assert "rows.npy (row 2)\n" in output
    sizes = pd.read_csv("t.csv").groupby(["file", "trace"], sort=False).size()
    assert sizes.to_dict() == {
        ("rows.npy", "row 0"): 7,
        ("rows.npy", "row 1"): 7,
        ("rows.npy", "row 2"): 1,
        ("cell.csv", "I"): 7,
    }


def test_all_names_its_files_as_single_choices_would(run, rows):
    assert run("fit rows.npy --all -m 6 -o all/ --format json")[0] == 0
    assert run("fit rows.npy --row 1 -m 6 -o one/ --format json")[0] == 0
    assert sorted(os.listdir("all")) == [f"rows.row-{row}.fit.json" for row in range(3)]
    assert os.listdir("one") == ["rows.row-1.fit.json"]
    saved = json.loads(Path("all/rows.row-1.fit.json").read_text())
    assert saved["source"] == {"file": "rows.npy", "row": 1}


def test_a_question_is_put_in_flags(run, rows):
    assert run("fit rows.npy")[2][0].endswith("choose one with --row, or take all with --all")
    assert run("noise rows.npy --all")[1].count("suggested m") == 3


def test_a_window_keeps_the_times_of_the_recording(run):
    whole = pd.read_csv(io.StringIO(run("fit cell.csv -m 6 -o -")[1]))
    part = pd.read_csv(io.StringIO(run("fit cell.csv -m 6 -o - --start 200 --stop 1500")[1]))
    assert (part["start"].iloc[0], part["end"].iloc[-1]) == pytest.approx((0.02, 0.15))
    np.testing.assert_allclose(part["start"][1:], whole["start"][1:], atol=3e-4)


@pytest.mark.slow
def test_control_allow_and_nan_policy_reach_the_fit(run, trace):
    trace[700:705] = np.nan
    pd.DataFrame({"I": trace}).to_csv("gaps.csv", index=False)
    assert "pass --nan-policy omit" in run("fit gaps.csv")[2][0]
    flags = "--control fdr --allow hum,drift --allow outliers --nan-policy omit"
    assert run(f"fit gaps.csv -m 6 {flags} -o fit.json")[0] == 0
    options = {"control": "fdr", "allow": ("hum", "drift", "outliers"), "nan_policy": "omit"}
    assert_same_fit(jusd.Segmentation.load("fit.json"), jusd.fit(trace, m=6, **options))
    assert "1,595 samples" in run("noise gaps.csv --nan-policy omit")[1]


@pytest.mark.parametrize(
    ("remedy", "flags"),
    [
        ('pass allow="hum"', "pass --allow hum"),
        ('pass allow=("hum", "drift"), or', "pass --allow hum,drift, or"),
        ("with allow=['uneven'].", "with --allow uneven."),
        ("pass nan_policy='omit' to", "pass --nan-policy omit to"),
        ('control="fdr" finds', "--control fdr finds"),
        ("stop=5 or start=6", "--stop 5 or --start 6"),
        ("pass decimal=',' or rate=", "pass --decimal ',' or --rate"),
        ("filter=jusd.Bessel(4, 0.1)", "--filter 4,0.1"),
        ("try a smaller n_states", "try a smaller --n-states"),
        ('pass direction="both"', "pass --direction both"),
        (
            "min_depth= or min_duration=; check plot()",
            "--min-depth or --min-duration; check --figure",
        ),
        ("min_depth is a size; dead_time=2", "--min-depth is a size; --dead-time 2"),
        ("crowded; use jusd.idealize", "crowded; use jusd idealize"),
        ("rate=5.csv: bad", "rate=5.csv: bad"),
    ],
)
def test_remedies_become_flags(remedy, flags):
    assert in_flags(remedy) == flags


def test_a_dash_is_standard_input(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("cell.csv").read_bytes())))
    assert run("fit - -m 6 -o out/")[0] == 0
    assert pd.read_csv("out/stdin.segments.csv")["samples"].sum() == 1600


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/stdin")
def test_from_pipe_to_pipe(run):
    command = [sys.executable, "-m", "jusd", "fit", "/dev/stdin", "-m", "6", "-o", "/dev/stdout"]
    done = subprocess.run(
        command, input=Path("cell.csv").read_bytes(), capture_output=True, cwd=ROOT
    )
    assert pd.read_csv(io.BytesIO(done.stdout))["samples"].sum() == 1600, done.stderr
