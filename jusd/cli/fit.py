"""``jusd fit``: from recordings to summaries, tables and figures."""

from argparse import Namespace
from collections.abc import Iterator

from jusd.calibration.null import Calibration
from jusd.cli import destinations, messages, spreadsheet
from jusd.cli.inputs import Source, named_files, named_filter, read_file
from jusd.cli.outputs import Drawing, Output, Outputs, Saved, Table
from jusd.inputs.settings import Settings
from jusd.io import Recording
from jusd.jumps.batch import fit_each
from jusd.results.fits import saving
from jusd.results.fits.segmentation import Segmentation

#: Files are fitted in groups of about this many samples, which bounds the memory.
_GROUP_SAMPLES = 10_000_000


def run(options: Namespace) -> int:
    settings = Settings.checked(
        options.m,
        options.alpha,
        noise=options.noise,
        filter=named_filter(options),
        scales=options.scales,
        q=options.q,
        calibration=options.calibration and Calibration.load(options.calibration),
        control=options.control,
        allow=options.allow,
        nan_policy=options.nan_policy,
    )
    files = named_files(options, options.files)
    outputs = Outputs(files, options, _wanted(options), filter(None, [options.calibration]))
    failed: list[str] = []
    for group in _read_in_groups(files, options, failed):
        fits = fit_each([recording for _, recording in group], settings, options.pool_noise)
        for (source, _), fit in zip(group, fits, strict=True):
            if not isinstance(fit, Segmentation):
                messages.fail(f"{source.title}: {fit}")
                failed.append(source.file)
            elif not outputs.add(source, fit):
                failed.append(source.file)
    outputs.finish()
    return int(bool(failed))


def _wanted(options: Namespace) -> list[Output]:
    table = destinations.table_format(options.table, options.format, ("csv", "json"))
    return [
        Saved("--table", options.table, ".fit.json", saving.to_json)
        if table == "json"
        else Table("--table", options.table, ".segments.csv", spreadsheet.segments),
        Drawing("--figure", options.figure, ".png", "plot"),
        Drawing("--diagnostics", options.diagnostics, ".diagnostics.png", "plot_diagnostics"),
    ]


def _read_in_groups(
    files: list[str], options: Namespace, failed: list[str]
) -> Iterator[list[tuple[Source, Recording]]]:
    group: list[tuple[Source, Recording]] = []
    samples = 0
    for file in files:
        try:
            found = read_file(file, options)
        except messages.MISTAKES as error:
            messages.fail(messages.describe(error))
            failed.append(file)
            continue
        for source, recording in found:
            group.append((source, recording))
            samples += recording.values.size
            if samples >= _GROUP_SAMPLES and not options.pool_noise:
                yield group
                group, samples = [], 0
    if group:
        yield group
