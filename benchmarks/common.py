"""What the benchmarks share: their command line, seeded trials, tables and figure files."""

import argparse
import contextlib
import warnings
from pathlib import Path

from joblib import Parallel, delayed

import jusd

_SERIAL_TRACES, _CHUNK = 200, 25


def parser(description, traces=None):
    """A parser with ``--quick``, ``--seed``, ``--output`` and, given its default, ``--traces``."""
    options = argparse.ArgumentParser(description=description)
    if traces:
        options.add_argument(
            "--traces", type=int, default=traces, help="for each figure (default %(default)s)"
        )
    options.add_argument("--quick", action="store_true", help="a small run that takes seconds")
    options.add_argument("--seed", type=int, default=0, help="seed of the simulation (default 0)")
    options.add_argument(
        "--output",
        type=Path,
        default=Path(__file__).parent / "output",
        help="folder for the figures (default benchmarks/output)",
    )
    return options


def replicate(trial, traces, rng):
    """``trial(rng)`` for each trace, with a seed of its own. Long runs use all cores."""
    seeds = rng.spawn(traces)
    if traces <= _SERIAL_TRACES:
        return _trials(trial, seeds)
    chunks = [seeds[start : start + _CHUNK] for start in range(0, traces, _CHUNK)]
    parts = Parallel(n_jobs=-1)(delayed(_trials)(trial, chunk) for chunk in chunks)
    return [outcome for part in parts for outcome in part]


def _trials(trial, seeds):
    with quiet():
        return [trial(seed) for seed in seeds]


@contextlib.contextmanager
def quiet():
    """Among thousands of fits some earn a warning, which would only bury the tables."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jusd.ModelWarning)
        yield


def percent(share):
    return f"{100 * share:.1f}%"


def print_table(header, rows, title=None):
    """Print a Markdown table. Floats get three significant digits; format others beforehand."""
    lines = [[_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    if title:
        print(f"### {title}\n")
    for line in lines:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |")
    print()


def _cell(value):
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def new_figure(width, height):
    """A figure that needs no display."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure, folder, name):
    """Write ``folder/name.png`` and say so."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.png"
    figure.savefig(path, dpi=120)
    print(f"Figure: {path}\n")
    return path
