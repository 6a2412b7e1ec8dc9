"""``jusd fit``: from recordings to summaries, tables and figures."""

from argparse import Namespace
from collections.abc import Iterator

from jusd.batch import fit_each
from jusd.calibration.null import Calibration
from jusd.cli import messages
from jusd.cli.inputs import Source, named_files, named_filter, read_file
from jusd.cli.outputs import Outputs
from jusd.io import Recording
from jusd.results.fits.segmentation import Segmentation
from jusd.settings import Settings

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
    outputs = Outputs(files, options)
    failed: list[str] = []
    for group in _read_in_groups(files, options, failed):
        fits = fit_each([recording for _, recording in group], settings, options.pool_noise)
        for (source, _), fit in zip(group, fits, strict=True):
            if not _report(source, fit, outputs):
                failed.append(source.file)
    outputs.finish()
    return int(bool(failed))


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


def _report(source: Source, fit: Segmentation | Exception, outputs: Outputs) -> bool:
    if not isinstance(fit, Segmentation):
        messages.fail(f"{source.title}: {fit}")
        return False
    messages.warn_of_result(source.title, fit.warnings, not outputs.is_quiet)
    try:
        outputs.add(source, fit)
    except BrokenPipeError:
        raise
    except messages.MISTAKES as error:
        messages.fail(f"{source.title}: {messages.describe(error)}")
        return False
    return True
