"""Traces one below the other, and files of very many traces."""

import sys

import numpy as np
import pandas as pd
import pytest

from jusd.io import read, read_all

pytestmark = pytest.mark.filterwarnings("error")

LENGTHS = [30, 12, 21]
VALUES = np.random.default_rng(0).normal(size=sum(LENGTHS)).round(3)
TRACES = [trace.tolist() for trace in np.split(VALUES, np.cumsum(LENGTHS)[:-1])]
NUMBERS = np.repeat([1, 2, 7], LENGTHS)
FRAMES = np.concatenate([np.arange(length) for length in LENGTHS])


def values_of(recordings):
    return [recording.values.tolist() for recording in recordings]


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("name", ["molecule", "Mol ID", "trace", "trace_no", "id", "Molekül", 0])
def test_a_named_column_numbers_the_traces(saved, name, index):
    path = saved(pd.DataFrame({name: NUMBERS, "E" if name else 1: VALUES}).to_csv(index=index))
    assert values_of(read_all(path)) == TRACES
    assert read(path, sweep=1, start=2).values.tolist() == TRACES[1][2:]
    for options in ({}, {"column": 1 + index}, {"stop": 5}):
        with pytest.raises(ValueError, match=r"3 sweeps .*by column.*sweep=.*read_all"):
            read(path, **options)


@pytest.mark.parametrize("suffix", [".txt", ".npy"])
@pytest.mark.parametrize(("times", "rate"), [([], None), ([FRAMES], None), ([FRAMES / 1e4], 1e4)])
def test_an_unnamed_first_column_does_too(tmp_path, suffix, times, rate):
    path = tmp_path / f"stack{suffix}"
    (np.save if suffix == ".npy" else np.savetxt)(path, np.column_stack([NUMBERS, *times, VALUES]))
    found = read_all(path)
    assert (values_of(found), found[0].rate) == (TRACES, rate)


@pytest.mark.parametrize("name", ["molecule", "cell"])
def test_traces_that_have_names(saved, name):
    table = pd.DataFrame({"time_s": FRAMES / 5, name: np.repeat(list("bca"), LENGTHS), "E": VALUES})
    found = read_all(saved(table.to_csv(index=False)))
    assert (values_of(found), found[0].rate) == (TRACES, 5)


def test_traces_that_take_turns(tmp_path):
    table = pd.DataFrame({"frame": FRAMES, "particle": NUMBERS, "E": VALUES})
    table.sort_values("frame").to_parquet(tmp_path / "stack.parquet", index=False)
    assert values_of(read_all(tmp_path / "stack.parquet")) == TRACES


def test_sweeps_of_several_cells_are_kept_apart(saved):
    cells, sweeps = np.repeat([1, 1, 2], LENGTHS), np.repeat([1, 2, 1], LENGTHS)
    table = pd.DataFrame({"cell": cells, "sweep": sweeps, "I": VALUES})
    assert values_of(read_all(saved(table.to_csv(index=False)))) == TRACES


def test_numbers_in_an_array_of_their_own(tmp_path):
    np.savez(tmp_path / "stack.npz", molecule=NUMBERS, ratio=VALUES)
    assert values_of(read_all(tmp_path / "stack.npz")) == TRACES


def test_a_column_that_only_looks_like_numbers_can_be_overruled(saved):
    path = saved(pd.DataFrame({"level": NUMBERS, "I": VALUES}).to_csv(index=False))
    with pytest.raises(ValueError, match="time='none' if that does not number them"):
        read(path, column="I")
    assert read(path, column="I", time="none").values.tolist() == VALUES.tolist()
    assert read(path, column="level").values.tolist() == NUMBERS.tolist()


@pytest.mark.parametrize(
    ("name", "signal"),
    [("trace", np.repeat([0, 1, 0], LENGTHS)), ("molecule", VALUES), ("cell", NUMBERS)],
)
def test_a_signal_with_such_a_name_is_still_a_signal(saved, name, signal):
    table = pd.DataFrame({"time_s": np.arange(signal.size) / 5, name: signal})
    assert read(saved(table.to_csv(index=False))).values.tolist() == signal.tolist()


def test_numbers_with_no_signal_beside_them_are_read_only_by_name(saved):
    table = pd.DataFrame({"time_s": np.arange(NUMBERS.size), "particle": NUMBERS})
    path = saved(table.to_csv(index=False))
    with pytest.raises(ValueError, match=r"no column of values.*column="):
        read(path)
    assert read(path, column="particle").values.tolist() == NUMBERS.tolist()


def test_times_that_run_on_show_one_trace(saved):
    table = pd.DataFrame({"dose": NUMBERS, "time_s": np.arange(VALUES.size) / 5, "I": VALUES})
    assert read(saved(table.to_csv(index=False)), column="I").values.tolist() == VALUES.tolist()


def write_many(folder, layout, count):
    """Write ``count`` traces. Return the file, and the options that read a part of each."""
    matrix, path = np.random.default_rng(0).normal(size=(8, count)), folder / f"{count}.{layout}"
    wide = pd.DataFrame(matrix, pd.Index(np.arange(8), name="time (s)")).add_prefix("cell")
    match layout:
        case "ragged":
            wide.iloc[6:, :-1] = np.nan
            wide.to_csv(path)
        case "atf":
            wide.columns = [f"Trace #{number}" for number in range(count)]
            path.write_text(f"ATF\t1.0\n0\t{count + 1}\n" + wide.to_csv(sep="\t"))
        case "paired":
            pairs = [wide[[name]].reset_index() for name in wide]
            pd.concat(pairs, axis=1).to_csv(path, index=False)
        case "stacked":
            wide.reset_index().melt("time (s)", var_name="molecule").to_csv(path, index=False)
        case "npz":
            np.savez(path, **wide)
    return path


def lines_run(path):
    """Count the lines of Python that reading takes, which unlike its time is the same each run."""
    count, earlier = 0, sys.gettrace()

    def trace(*_):
        nonlocal count
        count += 1
        return trace

    sys.settrace(trace)
    try:
        return len(read_all(path, start=1)), count
    finally:
        sys.settrace(earlier)


@pytest.mark.parametrize("layout", ["ragged", "atf", "paired", "stacked", "npz"])
def test_work_grows_in_step_with_the_number_of_traces(tmp_path, layout):
    read_all(write_many(tmp_path, layout, 2))  # Imports do not count.
    few, many = (lines_run(write_many(tmp_path, layout, count)) for count in (30, 150))
    assert (few[0], many[0]) == (30, 150)
    assert many[1] < 5.2 * few[1]
