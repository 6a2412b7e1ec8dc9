"""Record what a release promises: its interface, and files that it saved with what they hold.

At each release run ``python -m tests.project.release``, and commit the new folder. An earlier
folder never changes.
"""

import argparse
import dataclasses
import inspect
import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import jusd
from jusd import cli
from jusd.cli import arguments

RELEASES = Path(__file__).resolve().parents[1] / "data" / "releases"
_ARRAYS = ("change_points", "positions", "levels", "intervals", "band", "fitted", "autocovariance")
_SCALARS = ("n", "m", "alpha", "q", "noise", "scales", "rate", "pvalue")
_STATE_ARRAYS = ("levels", "occupancy", "rates", "rate_intervals")


def parameters(function):
    """Each parameter's name, kind and default."""
    return [
        [
            each.name,
            each.kind.name,
            "required" if each.default is each.empty else repr(each.default),
        ]
        for each in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """A class's public members: the parameters of a method, or None."""
    names = [*dir(kind), *(field.name for field in _fields(kind))]
    found = {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}
    own = {name: member for name, member in found.items() if not hasattr(Warning, name)}
    return {
        name: parameters(member) if inspect.isfunction(member) or inspect.ismethod(member) else None
        for name, member in own.items()
    }


def _fields(kind):
    return dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()


def resolve(name):
    """A public name, or the class of what one of two functions returns."""
    match name:
        case "cache_info()":
            return type(jusd.cache_info())
        case "autocovariance_moments()":
            return type(jusd.autocovariance_moments(np.zeros(9), [1.0]))
    return getattr(jusd, name)


def flags():
    """For each command, what each flag or positional argument takes."""
    actions = arguments.parser()._actions
    (commands,) = (each for each in actions if isinstance(each, argparse._SubParsersAction))
    return {
        command: {
            flag: {"values": action.nargs, "choices": list(action.choices or ())}
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for command, parser in commands.choices.items()
    }


def contents(fit):
    """All that a user can get from a fit, in JSON's terms."""
    return {
        **{name: getattr(fit, name).tolist() for name in _ARRAYS},
        **{name: getattr(fit, name) for name in _SCALARS},
        "warnings": list(fit.warnings),
        "filter": repr(fit.filter),
        "table": _as_text(fit.to_frame()),
    }


def states(ideal):
    """All that a user can get from an idealisation, in JSON's terms."""
    return {
        **{name: getattr(ideal, name).tolist() for name in _STATE_ARRAYS},
        "paths": [path.tolist() for path in ideal.paths],
        "warnings": list(ideal.warnings),
        "table": _as_text(ideal.to_frame()),
        "scheme": ideal.scheme and [ideal.scheme.text, ideal.scheme.rates.tolist()],
    }


def event_tables(events):
    """All that a user can get from events, in JSON's terms."""
    tables = {
        "table": events.to_frame(),
        "sublevels": events.sublevels(),
        "excluded": events.excluded,
    }
    return {
        **{name: _as_text(table) for name, table in tables.items()},
        "capture_rate": [events.capture_rate, *events.capture_rate_interval],
        "warnings": list(events.warnings),
    }


def _as_text(table):
    return {name: list(map(str, column)) for name, column in table.items()}


def _interface():
    public = {name: getattr(jusd, name) for name in jusd.__all__}
    classes = [name for name, value in public.items() if inspect.isclass(value)]
    called = [name for name, value in public.items() if inspect.isfunction(value)]
    return {
        "names": jusd.__all__,
        "signatures": {name: parameters(public[name]) for name in [*called, "Bessel", "Recording"]},
        "members": {
            name: members(resolve(name))
            for name in [*classes, "cache_info()", "autocovariance_moments()"]
        },
        "flags": flags(),
    }


def _save_fits(folder):
    rng, bessel = np.random.default_rng(0), jusd.Bessel(4, 0.1)
    noise = np.convolve(rng.standard_normal(121), [0.8, 0.6], "valid")
    y = np.repeat([0.0, 8.0, 2.0], 40) + noise
    dates = pd.date_range("2024-03-30", periods=120, freq="h", tz="Europe/Berlin", name="when")
    smeared = 30 * bessel.step_response(np.arange(120) - 60.3) + noise
    spiked = np.where(np.arange(120) == 20, 30, y)
    spoiled = spiked + 3 * np.sin(np.arange(120))
    spoiled[60:66] = np.nan
    fits = {
        "allowed": jusd.fit(spoiled, m=1, control="fdr", allow="auto", nan_policy="omit"),
        "filter": jusd.fit(smeared, filter=bessel, rate=10_000),
        "dates": jusd.fit(pd.Series(y, dates, name="flow"), m=1),
        "slow": jusd.fit(y + np.cumsum(noise) / 2, allow="slow"),
        "smuce": jusd.smuce(spiked, alpha=0.1),
        "no-change": jusd.fit(noise, noise=[1, 0.48], scales="dyadic"),
    }
    for name, fit in fits.items():
        fit.save(folder / f"{name}.json")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)  # The file records its source's path.
        pd.DataFrame({"time (ms)": np.arange(120) / 10, "I (pA)": y}).to_csv("y.csv", index=False)
        assert cli.main(["fit", "y.csv", "-m", "1", "--table", str(folder / "command.json")]) == 0
        fits["command"] = jusd.fit(jusd.read("y.csv"), m=1)
        os.chdir(folder)
    return {f"{name}.json": contents(fit) for name, fit in fits.items()}


def _save_idealizations(folder):
    rng = np.random.default_rng(0)
    rows = 6.0 * (np.arange(400) // 25 % 2).reshape(2, -1) + rng.standard_normal((2, 200))
    ideals = {
        "one-trace": jusd.idealize(rows[0], 2),
        "scheme": jusd.idealize(rows, scheme="0-1"),
        "two-traces": jusd.idealize(dict(zip("ab", rows, strict=True)), rate=1000),
    }
    for name, ideal in ideals.items():
        ideal.save(folder / f"{name}.json")
    return {f"{name}.json": states(ideal) for name, ideal in ideals.items()}


def _save_events(folder):
    y = 100 - 30.0 * (np.arange(4000) // 40 % 20 == 5) + np.random.default_rng(0).normal(size=4000)
    events = jusd.find_events(y, rate=10_000)
    events.save(folder / "events.json")
    return {"events.json": event_tables(events)}


def columns():
    """Those of each table that a result gives, and of each CSV file that a command writes."""
    y = 100 - 30.0 * (np.arange(4000) // 40 % 20 == 5) + np.random.default_rng(0).normal(size=4000)
    ideal, events = jusd.idealize(y, scheme="0-1"), jusd.find_events(y)
    tables = {
        "Segmentation.to_frame": jusd.fit(y).to_frame(),
        "Idealization.to_frame": ideal.to_frame(),
        "Idealization.models": ideal.models,
        "Idealization.time_constants": ideal.time_constants(),
        "Scheme.alternatives": ideal.scheme.alternatives,
        "Events.to_frame": events.to_frame(),
        "Events.sublevels": events.sublevels(),
        "Events.excluded": events.excluded,
    }
    written = [(command, "--table") for command in ("fit", "idealize", "events")]
    with tempfile.TemporaryDirectory() as scratch:
        data, table = f"{scratch}/y.npy", f"{scratch}/table.csv"
        np.save(data, y)
        for command, flag in [*written, ("events", "--sublevels"), ("events", "--excluded")]:
            assert cli.main([command, data, flag, table]) == 0
            tables[f"jusd {command} {flag}"] = pd.read_csv(table)
    return {name: list(table) for name, table in tables.items()}


def record(folder):
    folder.mkdir(parents=True)
    calibration = jusd.calibrate(120, [1, 0.48], n_sim=200)
    calibration.save(folder / "calibration.npz")
    promised = _interface() | {"fits": _save_fits(folder), "quantile": calibration.quantile()}
    promised["idealizations"] = _save_idealizations(folder)
    promised["events"] = _save_events(folder)
    promised["columns"] = columns()
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in promised.items())
    (folder / "promised.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(RELEASES / jusd.__version__)
