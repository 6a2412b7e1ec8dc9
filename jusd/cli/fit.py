"""``jusd fit``: from recordings to summaries, tables and figures."""

from argparse import Namespace
from collections.abc import Iterator

from jusd.batch import fit_each
from jusd.calibration.null import Calibration
from jusd.cli import messages
from jusd.cli.arguments import read_options
from jusd.cli.outputs import Outputs
from jusd.filters.bessel import Bessel
from jusd.io import Recording, read
from jusd.io.request import make_request
from jusd.results.segmentation import Segmentation
from jusd.settings import Settings

#: Files are fitted in groups of about this many samples, which bounds the memory.
_GROUP_SAMPLES = 10_000_000


def run(options: Namespace) -> int:
    settings = Settings.checked(
        options.m,
        options.alpha,
        noise=options.noise,
        filter=options.filter and Bessel(*options.filter),
        scales=options.scales,
        q=options.q,
        calibration=options.calibration and Calibration.load(options.calibration),
    )
    files = list(dict.fromkeys(options.files))
    make_request(files[0], False, read_options(options))  # A bad option is told once, not per file.
    outputs = Outputs(files, options)
    done = 0
    for group in _read_in_groups(files, options):
        fits = fit_each(list(group.values()), settings, options.pool_noise)
        done += sum(_report(file, fit, outputs) for file, fit in zip(group, fits, strict=True))
    outputs.finish()
    return int(done < len(files))


def _read_in_groups(files: list[str], options: Namespace) -> Iterator[dict[str, Recording]]:
    group: dict[str, Recording] = {}
    samples = 0
    for file in files:
        try:
            group[file] = read(file, **read_options(options))
        except messages.MISTAKES as error:
            messages.fail(messages.describe(error))
            continue
        samples += group[file].values.size
        if samples >= _GROUP_SAMPLES and not options.pool_noise:
            yield group
            group, samples = {}, 0
    if group:
        yield group


def _report(file: str, fit: Segmentation | Exception, outputs: Outputs) -> bool:
    if not isinstance(fit, Segmentation):
        messages.fail(f"{file}: {fit}")
        return False
    for finding in fit.warnings:
        messages.warn(f"{file}: {finding}")
    try:
        outputs.add(file, fit)
    except BrokenPipeError:
        raise
    except messages.MISTAKES as error:
        messages.fail(f"{file}: {messages.describe(error)}")
        return False
    return True
