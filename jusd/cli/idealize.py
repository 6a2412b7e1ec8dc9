"""``jusd idealize``: from recordings to one set of states, their dwells and their rates."""

from argparse import Namespace

from jusd.cli import destinations, messages, spreadsheet
from jusd.cli.arguments import read_options
from jusd.cli.inputs import Source, named_files, named_filter, read_file
from jusd.cli.outputs import Drawing, Output, Saved, Table
from jusd.cli.reports import Report
from jusd.results.idealizations import saving
from jusd.results.idealizations.dwell_list import to_dwt
from jusd.results.idealizations.idealization import Idealization
from jusd.states.idealizing import idealize
from jusd.support import checks


def run(options: Namespace) -> int:
    files = named_files(options, options.files)
    if checks.as_real(options.dead_time, "dead_time") < 0:
        raise ValueError(f"dead_time must be zero or more, not {options.dead_time:g}")
    claims = destinations.Claims(files)
    sources: dict[str, Source] = {}
    stem = _stem(files, options)
    places = {output: output.place(stem, claims) for output in _wanted(options, sources)}
    report = Report(options.report, claims)
    # A file that cannot be read stops the run, as the model of the others would be another one.
    found = [each for file in files for each in read_file(file, options)]
    sources.update((source.title, source) for source, _ in found)
    needs_rate = any(output.ending == ".dwt" for output in places)
    if needs_rate and any(recording.rate is None for _, recording in found):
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
    summarised = not any(map(destinations.is_screen, places.values()))
    messages.warn_of_result(title, ideal.warnings, summarised)
    if summarised:
        print(title, messages.in_flags(str(ideal)), sep="\n", flush=True)
    origin = {"files": list(dict.fromkeys(options.files)), **read_options(options)}
    for output, path in places.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        output.write(path, Source(title, {}, ""), ideal, origin | {"all": options.all})
    report.add(title, ideal, options.dead_time)
    report.finish()
    return 0


def _listed(files: list[str]) -> str:
    return files[0] if len(files) == 1 else f"{len(files)} files"


def _stem(files: list[str], options: Namespace) -> str:
    """In a folder, the outputs are named after the first recording."""
    stem = destinations.stems(files)[files[0]] + destinations.selection(read_options(options))
    return f"{stem}-and-{len(files) - 1}-more" if len(files) > 1 else stem


def _wanted(options: Namespace, sources: dict[str, Source]) -> list[Output]:
    """``sources`` has each trace's by name, by the time that the table is written."""

    def dwells(source: Source, ideal: Idealization, header: bool) -> str:
        return spreadsheet.dwells(sources, ideal, options.dead_time)

    def in_format(flag: str, target: str | None, kind: str) -> Output:
        if kind == "csv":
            return Table(flag, target, ".dwells.csv", dwells)
        if kind == "dwt":
            return Saved(flag, target, ".dwt", lambda ideal, origin: to_dwt(ideal))
        return Saved(flag, target, ".states.json", saving.to_json)

    table = destinations.table_format(options.table, options.format, ("csv", "json", "dwt"))
    saved = destinations.table_format(options.save, None, ("json", "dwt"))
    outputs = [
        in_format("--table", options.table, table),
        in_format("--save", options.save, saved),
        Drawing("--figure", options.figure, ".states.png", "plot"),
        Drawing("--dwells", options.dwells, ".dwells.png", "plot_dwells", (options.dead_time,)),
    ]
    return [output for output in outputs if output.target is not None]
