"""The command line."""

import errno
import io
import json
import os
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jusd
from jusd.cli.arguments import READ_OPTIONS
from tests.helpers import assert_same_fit, output_of, start_python


def test_summary_table_and_figures(run):
    status, output, errors = run("fit cell.csv -m 6 -o t.csv --figure f.pdf --diagnostics d.png")
    expected = jusd.fit(jusd.read("cell.csv"), m=6)
    assert (status, errors) == (0, [])
    assert str(expected) in output
    table = pd.read_csv("t.csv", index_col="segment")
    labels = ["file", "trace", "unit", "time_unit"]
    assert list(table)[8:] == ["samples", *labels, "pvalue"]
    pd.testing.assert_frame_equal(table.drop(columns=labels), expected.to_frame())
    assert table.loc[0, labels].tolist() == ["cell.csv", "I", "pA", "s"]
    assert Path("f.pdf").read_bytes().startswith(b"%PDF")
    assert Path("d.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--filter 4,0.1 --alpha 0.1", {"filter": jusd.Bessel(4, 0.1), "alpha": 0.1}),
        ("--noise plugin -m 5 --scales dyadic", {"noise": "plugin", "m": 5, "scales": "dyadic"}),
        ("--noise 1,-0.1 --q -0.5 --rate 2.5", {"noise": [1, -0.1], "q": -0.5, "rate": 2.5}),
    ],
)
def test_json_records_the_settings_and_loads_back(run, flags, options):
    assert run(f"fit cell.csv --column I {flags} -o fit.json")[0] == 0
    assert_same_fit(jusd.Segmentation.load("fit.json"), jusd.fit(jusd.read("cell.csv"), **options))
    saved = json.loads(Path("fit.json").read_text())
    assert (saved["jusd_version"], saved["source"]["column"]) == (jusd.__version__, "I")


def test_every_option_of_read_is_a_flag():
    assert {*READ_OPTIONS, "nan_policy"} == set(jusd.read.__kwdefaults__)


def test_a_table_on_standard_output_stands_alone(run):
    table = pd.read_csv(io.StringIO(run("fit cell.csv other.npy -m 6 -o -")[1]))
    assert table["file"].tolist() == ["cell.csv"] * 7 + ["other.npy"] * 7
    assert json.loads(run("fit cell.csv -m 6 -o - --format json")[1])["n"] == 1600


@pytest.mark.usefixtures("nothing_shipped")
def test_bad_files_are_reported_and_the_rest_share_a_simulation(run, empty_cache):
    Path("short.txt").write_text("1\n2\n1\n")
    status, output, errors = run("fit lost.csv cell.csv short.txt other.npy -m 6 -o out/")
    assert status == 1
    assert [line.split(": ")[2] for line in errors] == ["lost.csv", "short.txt"]
    assert output.count("6 change points") == 2
    assert sorted(os.listdir("out")) == ["cell.segments.csv", "other.segments.csv"]
    assert jusd.cache_info().misses == 1


def test_files_with_one_name_get_separate_results(run):
    Path("day2").mkdir()
    Path("day2/cell.csv").write_bytes(Path("cell.csv").read_bytes())
    assert run("fit cell.csv day2/cell.csv -m 6 -o out/ --format json")[0] == 0
    assert len(os.listdir("out")) == 2


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "COMMAND"),
        ("fit", "FILE"),
        ("fit cell.csv -m six", "invalid int"),
        ("fit cell.csv --alpha 5", "between 0 and 1"),
        ("fit cell.csv other.npy --rate fast", "must be a number"),
        ("fit cell.csv --filter 4", "such as 4,0.1"),
        ("fit cell.csv --filter 4,1000", "fraction of the sampling rate"),
        ("fit cell.csv --column V", "I (pA)"),
        ("fit cell.csv --dtype f8 --delimiter ,", "--delimiter does not apply"),
        ("fit cell.csv --calibration other.npy", "not a jusd calibration"),
        ("fit cell.csv -o cell.csv", "would replace the input"),
        ("fit cell.csv -o ./symbolic.csv", "would replace the input"),
        ("fit cell.csv -o hard.csv", "would replace the input"),
        ("fit cell.csv --figure a.png --diagnostics a.png", "another of the results"),
        ("fit cell.csv -o nowhere/t.csv", "no folder nowhere"),
        ("fit cell.csv -o t.xlsx", ".csv or .json"),
        ("fit cell.csv --figure f.doc", ".png, .pdf or .svg"),
        ("fit cell.csv other.npy -o t.json", "name a folder"),
        ("fit lost.csv -o t.csv", "No such file"),
        ("noise .", "directory"),
        ("fit cell.csv --allow hum,noise", "hum, drift, uneven, outliers or slow"),
        ("fit cell.csv --allow hum --allow auto", "--allow auto already covers"),
        ("fit cell.csv --start 0.5", "in samples"),
        ("fit cell.csv --start 5000", "--start 5000 is past the end"),
        ("fit cell.csv --all --figure f.png", "name a folder"),
        ("idealize cell.csv -o cell.csv", "would replace the input"),
        ("idealize cell.csv --save s.csv", ".json or .dwt"),
        ("idealize cell.csv lost.csv -o out/", "No such file"),
        ("idealize cell.csv --n-states 0", "--n-states must be at least 1"),
        ("idealize cell.csv --dead-time -1", "--dead-time must be zero or more"),
        ("idealize other.npy -o s.dwt", "pass --rate"),
    ],
)
def test_a_mistake_is_one_line_and_changes_no_file(run, command, message):
    os.symlink("cell.csv", "symbolic.csv")
    os.link("cell.csv", "hard.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, output, errors = run(command)
    assert status != 0
    assert (output, len(errors)) == ("", 1)
    assert message in errors[0]
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_full_disk_leaves_the_earlier_table(run, monkeypatch):
    Path("t.csv").write_text("earlier")

    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    status, _, errors = run("fit cell.csv -m 6 -o t.csv")
    assert (status, errors) == (1, ["jusd: error: t.csv: No space left on device"])
    assert Path("t.csv").read_text() == "earlier"
    assert sorted(os.listdir()) == ["cell.csv", "other.npy", "t.csv"]


@pytest.mark.parametrize("name", ["=1+1", "-2+3", "@SUM", "+cmd|x", r"-$\bad$"])
def test_names_stay_text(run, trace, name):
    pd.DataFrame({name: trace}).to_csv(f"{name}.csv", index=False)
    assert run(f"fit -m 6 -o t.csv --figure f.svg -- {shlex.quote(name)}.csv")[0] == 0
    assert pd.read_csv("t.csv").loc[0, ["file", "trace"]].tolist() == [f"'{name}.csv", f"'{name}"]


def test_warnings_go_to_standard_error_with_the_file(run):
    status, _, errors = run("fit cell.csv -m 1")
    assert status == 0
    assert errors[0].startswith("jusd: warning: cell.csv: dependence beyond m = 1")


def test_noise(run):
    status, output, _ = run("noise cell.csv -m 8")
    assert status == 0
    assert f"suggested m: {jusd.fit(jusd.read('cell.csv')).m}\n" in output
    table = np.loadtxt(output.splitlines()[-9:])
    expected = jusd.fit(jusd.read("cell.csv"), m=8).autocovariance
    np.testing.assert_allclose(table[:, 1], expected, rtol=1e-4)


def test_noise_shows_the_spectrum_and_its_slow_part(run, rng):
    np.savetxt("walk.txt", rng.standard_normal(5000) + 0.05 * rng.standard_normal(5000).cumsum())
    output = run("noise walk.txt --rate 1000")[1]
    assert "slow noise: standard deviation" in output
    hertz, seen, model, slow = np.loadtxt(output.split("\n\n")[1].splitlines()[1:]).T
    assert seen[-1] == pytest.approx(2 / 1000, rel=0.15) == model[-1]
    assert slow[0] > 0.9 * model[0]
    assert 100 < hertz[-1] < 500


@pytest.mark.parametrize("command", ["fit", "idealize"])
@pytest.mark.parametrize("terminal", [False, True])
def test_a_terminal_shows_a_warning_once(run, rng, monkeypatch, command, terminal):
    np.savetxt("spiky.txt", rng.standard_normal(500) + 40 * (np.arange(500) == 99))
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: terminal)
    _, output, errors = run(f"{command} spiky.txt")
    assert output.count("Warning: heavy tails") == 1
    assert sum("heavy tails" in line for line in errors) == (not terminal)


def test_demo(run):
    status, output, errors = run("demo")
    assert (status, errors) == (0, [])
    assert "6 change points" in output
    assert Path("jusd-demo.png").stat().st_size > 10_000


@pytest.mark.usefixtures("nothing_shipped")
def test_cache(run, empty_cache):
    run("fit cell.csv -m 6")
    assert f"folder: {empty_cache}\nfiles: 1\n" in run("cache")[1]
    assert "Removed 1 file " in run("cache clear")[1]
    assert not list(empty_cache.iterdir())


def test_help_loads_nothing_heavy():
    process = start_python("-X", "importtime", "-m", "jusd", "fit", "--help")
    output, imports = process.communicate()
    assert "--filter" in output
    assert "argparse" in imports
    assert not any(name in imports for name in ("numba", "numpy", "statsmodels"))


def test_the_module_runs():
    assert output_of(start_python("-m", "jusd", "--version")) == f"jusd {jusd.__version__}\n"
