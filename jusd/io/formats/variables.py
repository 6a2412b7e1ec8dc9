"""Choose among a file's named arrays, and find the times or the rate that go with each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from jusd.io.choosing import unchosen
from jusd.io.labels import is_rate_name, is_time_name, split_label
from jusd.io.recording import Found
from jusd.io.request import NO_TIME, Request
from jusd.io.tables.columns import rises
from jusd.io.tables.extraction import extract
from jusd.io.tables.matrices import Array, as_table
from jusd.io.tables.samples import Samples
from jusd.io.tables.table import Column

_MOST_LISTED = 20


@dataclass(frozen=True)
class Variable:
    """An array, with whatever its format says about it."""

    array: Array
    name: str | None = None
    unit: str | None = None
    rate: float | None = None
    gain: float | np.ndarray = 1.0  # one for all its columns, or one for each
    offset: float = 0.0
    times: "Variable | None" = None
    runs_down: bool = False  # the format fixes the first axis as time
    is_signal: bool = True  # or else it is read only when asked for by name


#: Variables by their place among the file's groups, structs or cells.
Variables = dict[tuple[str, ...], Variable]


def read_variables(
    variables: Variables, separator: str, request: Request, prefers_rows: bool = False
) -> Iterator[Found]:
    arrays = {path: each for path, each in variables.items() if each.array.size > 1}
    if not arrays:
        raise ValueError("the file holds no numeric vector or matrix")
    named = _matches(arrays, separator, request.time) if request.time != NO_TIME else []
    time_path = named[0] if len(named) == 1 else None
    for path, chosen in _choose(arrays, separator, time_path, request):
        variable, label = arrays[path], _label(path, separator)
        times = _times_of(path, arrays, time_path)
        length = times[0][1].array.size if times else None
        length = variable.array.shape[0] if variable.runs_down else length
        table = as_table(variable.array, chosen, label, length, prefers_rows)
        columns = _scaled(table.columns, variable)
        if len(columns) == 1 and getattr(chosen, table.option) is None:
            chosen = replace(chosen, **{table.option: 0})  # type: ignore[arg-type]
        for time_label, time in times:
            if time.array.size == table.n_rows:
                column = as_table(time.array, chosen, time_label).columns[0]
                columns.append(replace(_scaled([column], time)[0], unit=time.unit or column.unit))
                chosen = replace(chosen, time=len(columns) - 1) if time_path else chosen
            elif time_path:
                raise ValueError(f"time= names {time.array.size} times, for {table.n_rows} samples")
        rate = variable.rate or _stated_rate(variables, path)
        name, unit = (variable.name, None) if variable.name else split_label(label)
        for recording, choice in extract(replace(table, columns=columns, rate=rate), chosen):
            if not variable.array.dtype.names:
                recording = replace(recording, name=name, unit=unit)
            yield Found(replace(recording, unit=variable.unit or recording.unit), choice)


def _choose(
    arrays: Variables, separator: str, time_path: tuple[str, ...] | None, request: Request
) -> Iterator[tuple[tuple[str, ...], Request]]:
    def listing(paths: list[tuple[str, ...]]) -> str:
        items = [f"{separator.join(path)!r} {arrays[path].array.lengths}" for path in paths]
        return ", ".join(items[:_MOST_LISTED]) + ", ..." * (len(items) > _MOST_LISTED)

    paths = (
        list(arrays) if request.variable is None else _matches(arrays, separator, request.variable)
    )
    if not paths:
        raise ValueError(
            f"variable={request.variable!r} is not among the file's arrays: {listing(list(arrays))}"
        )
    if len(paths) > 1:
        paths = [
            path for path in paths if path != time_path and not _is_time(path, arrays)
        ] or paths
        paths = [path for path in paths if arrays[path].is_signal] or paths
    candidates: dict[int, int | str] = {i: separator.join(path) for i, path in enumerate(paths)}
    there_are = f"the file holds the arrays {listing(paths)}"
    for index, chosen in unchosen(request, "variable", candidates, there_are):
        yield paths[index], chosen


def _matches(arrays: Variables, separator: str, wanted: object) -> list[tuple[str, ...]]:
    """A name may be an array's whole path, its end, or a group around it."""
    if not isinstance(wanted, str):
        return []
    part = f"{separator}{wanted.strip(separator)}{separator}"
    whole = {path: f"{separator}{separator.join(path)}{separator}" for path in arrays}
    for fits in (str.__eq__, str.endswith, str.__contains__):
        if paths := [path for path, text in whole.items() if fits(text, part)]:
            return paths
    return []


def _label(path: tuple[str, ...], separator: str) -> str:
    return separator.join(path) if path[-1].isdecimal() else path[-1]


def _is_time(path: tuple[str, ...], arrays: Variables) -> bool:
    array, name = arrays[path].array, split_label(path[-1])[0]
    if len(array.lengths) != 1 or array.dtype.kind not in "iufmM":
        return False
    if name == "T" and array.dtype.kind in "iuf":  # Unless it rises, it is a temperature.
        start = array.get(tuple(slice(0, 1000) for _ in array.shape))
        return rises(np.ravel(start).astype(np.float64), evenly=True)
    return name == "t" or is_time_name(name) or array.dtype.kind in "mM"


def _times_of(
    signal: tuple[str, ...], arrays: Variables, named: tuple[str, ...] | None
) -> list[tuple[str, Variable]]:
    """Return the named time vector, or else those in the signal's group, with their labels."""
    if named:
        return [(named[-1], arrays[named])]
    if own := arrays[signal].times:
        return [("time", own)]
    return [
        (path[-1], each)
        for path, each in arrays.items()
        if path != signal
        and path[:-1] == signal[:-1]
        and each.array.size in arrays[signal].array.shape
        and _is_time(path, arrays)
    ]


def _scaled(columns: list[Column], variable: Variable) -> list[Column]:
    gains = np.ravel(variable.gain)
    gains = gains if gains.size == len(columns) else np.full(len(columns), gains[0])
    return [
        replace(column, cells=replace(column.cells, gain=float(gain), offset=variable.offset))
        if isinstance(column.cells, Samples)
        else column
        for column, gain in zip(columns, gains, strict=True)
    ]


def _stated_rate(variables: Variables, signal: tuple[str, ...]) -> float | None:
    """Return the rate in a scalar such as ``fs``, beside the signal or in a group around it."""
    rates = {
        float(each.array.whole().item())
        for path, each in variables.items()
        if each.array.size == 1
        and each.array.dtype.kind in "iuf"
        and path[:-1] == signal[: len(path) - 1]
        and is_rate_name(path[-1])
    }
    rates = {rate for rate in rates if 0 < rate < np.inf}
    return rates.pop() if len(rates) == 1 else None
