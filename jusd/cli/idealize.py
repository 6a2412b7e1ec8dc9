"""``jusd idealize``: from recordings to one set of states, their dwells and their rates."""

import sys
from argparse import Namespace
from functools import partial
from pathlib import Path

from jusd.cli import destinations, figures, messages, spreadsheet
from jusd.cli.arguments import read_options
from jusd.cli.inputs import Source, named_files, named_filter, read_file
from jusd.cli.reports import Report
from jusd.results.idealizations import saving
from jusd.results.idealizations.dwell_list import to_dwt
from jusd.results.idealizations.idealization import Idealization
from jusd.states.idealizing import idealize
from jusd.support import checks
from jusd.support.storage import replacing

# What each output is called, after the first recording, when it goes into a folder.
_ENDINGS = {
    "csv": ".dwells.csv",
    "json": ".states.json",
    "dwt": ".dwt",
    "figure": ".states.png",
    "dwells": ".dwells.png",
}


def run(options: Namespace) -> int:
    files = named_files(options, options.files)
    if checks.as_real(options.dead_time, "dead_time") < 0:
        raise ValueError(f"dead_time must be zero or more, not {options.dead_time:g}")
    claims = destinations.Claims(files)
    outputs, report = _outputs(files, options, claims), Report(options.report, claims)
    # A file that cannot be read stops the run, as the model of the others would be another one.
    found = [each for file in files for each in read_file(file, options)]
    sources = {source.title: source for source, _ in found}
    if any(kind == "dwt" for kind, _ in outputs) and any(each.rate is None for _, each in found):
        raise ValueError("a .dwt file holds times in ms, so it needs the sampling rate; pass rate=")
    with messages.without_model_warnings():
        ideal = idealize(
            {source.title: recording for source, recording in found},
            options.n_states,
            filter=named_filter(options),
            allow=options.allow,
            nan_policy=options.nan_policy,
            levels=options.levels,
            scheme=options.scheme,
        )
    title = found[0][0].title if len(found) == 1 else f"{len(found)} traces of {_listed(files)}"
    summarised = not any(destinations.is_screen(path) for _, path in outputs)
    messages.warn_of_result(title, ideal.warnings, summarised)
    if summarised:
        print(title, messages.in_flags(str(ideal)), sep="\n", flush=True)
    for kind, path in outputs:
        path.parent.mkdir(parents=True, exist_ok=True)
        _write(kind, path, ideal, sources, title, options)
    report.add(title, ideal, options.dead_time)
    report.finish()
    return 0


def _listed(files: list[str]) -> str:
    return files[0] if len(files) == 1 else f"{len(files)} files"


def _outputs(
    files: list[str], options: Namespace, claims: destinations.Claims
) -> list[tuple[str, Path]]:
    """Return the kind and the checked place of each output."""
    targets = [
        (
            destinations.table_format(options.table, options.format, ("csv", "json", "dwt")),
            options.table,
        ),
        (destinations.table_format(options.save, None, ("json", "dwt")), options.save),
        ("figure", options.figure),
        ("dwells", options.dwells),
    ]
    stem = destinations.stems(files)[files[0]] + destinations.selection(read_options(options))
    stem += f"-and-{len(files) - 1}-more" * (len(files) > 1)
    outputs = []
    for kind, target in targets:
        if target is None:
            continue
        is_folder = destinations.is_folder(target)
        path = Path(target, stem + _ENDINGS[kind]) if is_folder else destinations.single(target)
        claims.claim(path)
        if kind in ("figure", "dwells"):
            figures.check_drawable(path)
        outputs.append((kind, path))
    return outputs


def _write(
    kind: str,
    path: Path,
    ideal: Idealization,
    sources: dict[str, Source],
    title: str,
    options: Namespace,
) -> None:
    if kind == "csv":
        spreadsheet.save(spreadsheet.dwells(sources, ideal, options.dead_time), path)
    elif kind == "figure":
        figures.save(ideal.plot, path, title)
    elif kind == "dwells":
        figures.save(partial(ideal.plot_dwells, options.dead_time), path, title)
    else:
        origin = {"files": list(dict.fromkeys(options.files)), **read_options(options)}
        if kind == "dwt":
            text = to_dwt(ideal)
        else:
            text = saving.to_json(ideal, {**origin, "all": options.all})
        if destinations.is_screen(path):
            sys.stdout.write(text)
        else:
            with replacing(path) as file:
                file.write(text.encode())
