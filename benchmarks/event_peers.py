"""Other nanopore packages, run as black boxes where they are installed.

Each yields, for every setting worth trying, its cuts from liberal to strict and a function from a
cut to the reported ``(start, stop)`` rows of each trace.
"""

import functools
import importlib.metadata
import itertools
import tempfile
import warnings
from pathlib import Path

import numpy as np

#: Both take seconds and hertz.
RATE = 1e5


def installed():
    """The peers that can run, by name. It prints their versions, and which are missing."""
    found, notes = {}, []
    for name, settings in {"Poriscope": poriscope, "nano-ext": nano_ext}.items():
        try:
            notes.append(f"{name} {importlib.metadata.version(name)}")
            found[name] = settings
        except importlib.metadata.PackageNotFoundError:
            notes.append(f"{name} is not installed, and is left out")
    print("Peers: " + "; ".join(notes) + ".\n")
    return found


def poriscope(traces, cutoffs=(None, 0.1, 0.05, 0.02), chunks=(8000, 16_000, 32_000)):
    """Its two threshold finders, behind its own filter. Each chunk has a baseline of its own."""
    from poriscope.plugins.datareaders.SingleBinaryDecoder import SingleBinaryDecoder
    from poriscope.plugins.eventfinders.ClassicBlockageFinder import ClassicBlockageFinder
    from poriscope.plugins.eventfinders.ThresholdBlockageFinder import ThresholdBlockageFinder
    from poriscope.plugins.filters.BesselFilter import BesselFilter

    # The first takes its threshold in the data's unit, the second in standard deviations.
    finders = {
        ClassicBlockageFinder: np.geomspace(0.5, 8, 63),
        ThresholdBlockageFinder: np.arange(3, 6.8, 0.125),
    }
    with tempfile.TemporaryDirectory() as folder:
        readers = []
        for k, values in enumerate(traces):
            values.astype("<f8").tofile(path := Path(folder, f"{k}.bin"))
            file = {"Input File": str(path), "Sampling Rate": RATE}
            readers.append(_plugin(SingleBinaryDecoder, file))
        for finder, cutoff, chunk in itertools.product(finders, cutoffs, chunks):
            smooth = None
            if cutoff:
                design = {"Cutoff": cutoff * RATE, "Samplerate": RATE, "Poles": 2}
                smooth = _plugin(BesselFilter, design).get_callable_filter()
            yield finders[finder], functools.partial(_blockages, finder, readers, chunk, smooth)
        for reader in readers:
            reader.close_resources()


def _plugin(kind, values):
    plugin = kind()
    settings = plugin.get_empty_settings(standalone=True)
    for name, value in values.items():
        settings[name]["Value"] = value
    plugin.apply_settings(settings)
    return plugin


def _blockages(kind, readers, chunk, smooth, threshold):
    reports = []
    for reader in readers:
        finder = _plugin(kind, {"MetaReader": reader, "Threshold": float(threshold)})
        whole = [(0, reader.get_channel_length(0) / RATE)]
        list(finder.find_events(0, whole, chunk / RATE, smooth))
        reports.append(np.column_stack([each[0] for each in finder.get_event_indices()]))
    return reports


def nano_ext(traces, cutoffs=(0.05, 0.02, 0.008)):
    """It chooses its own threshold, so its table is cut instead: by depth, duration or area."""
    for cutoff in cutoffs:
        tables = [_pipeline(values, cutoff) for values in traces]
        for column in (2, 3, 4):
            cuts = np.unique([0, *np.vstack(tables)[:, column]])
            yield cuts, functools.partial(_above, tables, column)


def _pipeline(values, cutoff):
    from nano_ext import SignalData, run_pipeline, suggest_config

    signal = SignalData(values, RATE)
    config = suggest_config(
        signal,
        filter_cutoff=cutoff * RATE,
        baseline_window_sec=4000 / RATE,
        min_event_duration_sec=1 / RATE,
        gmm_max_samples=20_000,  # A fifth of its default, for the sake of time.
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Its mixture seldom converges.
        events = run_pipeline(signal, config, analyze_sublevel=False).events
    rows = [(e.start_idx, e.end_idx, e.depth, e.duration, abs(e.area)) for e in events]
    return np.reshape(rows, (-1, 5))


def _above(tables, column, cut):
    return [table[table[:, column] > cut, :2] for table in tables]
