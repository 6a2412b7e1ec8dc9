"""Choose among a file's named arrays, and find the times or the rate that go with each."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jusd.io.choosing import unchosen
from jusd.io.labels import (
    hertz_per,
    is_counter_name,
    is_rate_name,
    is_sweep_name,
    is_time_name,
    split_label,
)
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
    is_gap: Callable[[np.ndarray], np.ndarray] | None = None  # tells the marks for "missing"
    times: "Variable | None" = None
    time_axis: int | None = None  # if the format says which axis is time
    is_signal: bool = True  # or else it is read only when asked for by name
    doubt: str = ""  # what to warn of, if it is read
    fault: str = ""  # why it cannot be read


#: A place among the file's groups, structs or cells.
Place = tuple[str, ...]
Variables = dict[Place, Variable]


def read_variables(
    variables: Variables, separator: str, request: Request, prefers_rows: bool = False
) -> Iterator[Found]:
    arrays = {path: each for path, each in variables.items() if each.array.size > 1}
    if not arrays:
        raise ValueError("the file holds no numeric vector or matrix")
    named = matches(arrays, separator, request.time) if request.time != NO_TIME else []
    time_path = named[0] if len(named) == 1 else None
    clocks = _by_group(path for path, each in arrays.items() if is_time(path, each))
    stacks = _by_group(path for path, each in arrays.items() if _is_numbering(path, each))
    rates = _by_group(path for path, each in variables.items() if _is_rate(path, each))
    for path, chosen in _choose(arrays, separator, time_path, request):
        variable, label = arrays[path], _label(path, separator)
        times = _times_of(path, arrays, time_path, clocks.get(path[:-1], []))
        length = times[0][1].array.size if times else None
        table = as_table(variable.array, chosen, label, length, prefers_rows, variable.time_axis)
        columns = _described(table.columns, variable, label, request)
        if len(columns) == 1 and getattr(chosen, table.option) is None:
            chosen = replace(chosen, **{table.option: 0})  # type: ignore[arg-type]
        for time_label, time in times:
            if time.array.size == table.n_rows:
                column = as_table(time.array, chosen, time_label).columns
                columns += _described(column, time, time_label, request)
                chosen = replace(chosen, time=len(columns) - 1) if time_path else chosen
            elif time_path:
                raise ValueError(f"time= names {time.array.size} times, for {table.n_rows} samples")
        for other in stacks.get(path[:-1], []):
            if other != path and arrays[other].array.size == table.n_rows:
                columns += as_table(arrays[other].array, chosen, other[-1]).columns
        around = [each for depth in range(len(path)) for each in rates.get(path[:depth], [])]
        rate = variable.rate or _stated_rate([variables[each] for each in around])
        name, unit = (variable.name, None) if variable.name else split_label(label)
        for recording, choice in extract(replace(table, columns=columns, rate=rate), chosen):
            if not variable.array.dtype.names:
                recording = replace(recording, name=name, unit=variable.unit or unit)
            yield Found(recording, choice)


def _by_group(paths: Iterable[Place]) -> dict[Place, list[Place]]:
    groups: dict[Place, list[Place]] = {}
    for path in paths:
        groups.setdefault(path[:-1], []).append(path)
    return groups


def _choose(
    arrays: Variables, separator: str, time_path: Place | None, request: Request
) -> Iterator[tuple[Place, Request]]:
    def listing(paths: list[Place]) -> str:
        items = [f"{separator.join(path)!r} {arrays[path].array.lengths}" for path in paths]
        return ", ".join(items[:_MOST_LISTED]) + ", ..." * (len(items) > _MOST_LISTED)

    paths = (
        list(arrays) if request.variable is None else matches(arrays, separator, request.variable)
    )
    if not paths:
        raise ValueError(
            f"variable={request.variable!r} is not among the file's arrays: {listing(list(arrays))}"
        )
    if len(paths) > 1:
        paths = [
            path for path in paths if path != time_path and not is_time(path, arrays[path])
        ] or paths
        paths = [path for path in paths if not _is_numbering(path, arrays[path])] or paths
        paths = [path for path in paths if arrays[path].is_signal] or paths
    candidates: dict[int, int | str] = {i: separator.join(path) for i, path in enumerate(paths)}
    there_are = f"the file holds the arrays {listing(paths)}"
    for index, chosen in unchosen(request, "variable", candidates, there_are):
        yield paths[index], chosen


def matches(paths: Iterable[Place], separator: str, wanted: object) -> list[Place]:
    """A name may be an array's whole path, its end, or a group around it."""
    if not isinstance(wanted, str):
        return []
    part = f"{separator}{wanted.strip(separator)}{separator}"
    whole = {path: f"{separator}{separator.join(path)}{separator}" for path in paths}
    for fits in (str.__eq__, str.endswith, str.__contains__):
        if found := [path for path, text in whole.items() if fits(text, part)]:
            return found
    return []


def _label(path: Place, separator: str) -> str:
    return separator.join(path) if path[-1].isdecimal() else path[-1]


def is_time(path: Place, variable: Variable) -> bool:
    array, name = variable.array, split_label(path[-1])[0]
    if len(array.lengths) != 1 or array.dtype.kind not in "iufmM":
        return False
    if name == "T" and array.dtype.kind in "iuf":  # Unless it rises, it is a temperature.
        return rises(_start_of(array), evenly=True)
    return name == "t" or is_time_name(name) or array.dtype.kind in "mM"


def _is_numbering(path: Place, variable: Variable) -> bool:
    """Tell a vector that says which trace each sample beside it belongs to."""
    array = variable.array
    if not is_sweep_name(path[-1]) or len(array.lengths) != 1 or array.dtype.kind not in "iuf":
        return False
    return not (_start_of(array) % 1).any()


def _start_of(array: Array) -> np.ndarray:
    return np.ravel(array.get(tuple(slice(0, 1000) for _ in array.shape))).astype(np.float64)


def _times_of(
    signal: Place, arrays: Variables, named: Place | None, beside: list[Place]
) -> list[tuple[str, Variable]]:
    """Return the named time vector, or else those ``beside`` the signal, with their labels."""
    if named:
        return [(named[-1], arrays[named])]
    if own := arrays[signal].times:
        return [("time", own)]
    return [
        (path[-1], arrays[path])
        for path in beside
        if path != signal and arrays[path].array.size in arrays[signal].array.shape
    ]


def _described(
    columns: Sequence[Column], variable: Variable, label: str, request: Request
) -> list[Column]:
    """Give the columns the variable's scale, gaps and unit. A record's times keep their own."""
    if variable.doubt:
        request.warnings.append(f"{label!r} {variable.doubt}")
    is_record = bool(variable.array.dtype.names)
    signals = [i for i, each in enumerate(columns) if not (is_record and _orders_rows(each.name))]
    gains, fault = np.ravel(variable.gain), variable.fault
    is_shared = is_record and len(signals) > 1
    is_scaled = (gains != 1).any() or variable.offset != 0
    if is_scaled and gains.size != len(signals) and (gains.size != 1 or is_shared):
        fault = f"is one of {len(signals)} under {gains.size} scale(s); save the values scaled"
    described = list(columns)
    for index, gain in zip(signals, np.resize(gains, len(signals)).tolist(), strict=True):
        cells, unit = columns[index].cells, columns[index].unit
        if isinstance(cells, Samples):
            cells = replace(cells, gain=gain, offset=variable.offset, is_gap=variable.is_gap)
        # A matrix may hold its own times, which the signal's unit would hide.
        if len(signals) == 1 or (is_record and not unit):
            unit = variable.unit or unit
        described[index] = replace(columns[index], cells=cells, unit=unit, fault=fault)
    return described


def _orders_rows(name: str | None) -> bool:
    return name == "t" or is_time_name(name) or is_counter_name(name) or is_sweep_name(name)


def _is_rate(path: Place, variable: Variable) -> bool:
    array = variable.array
    return array.size == 1 and array.dtype.kind in "iuf" and is_rate_name(path[-1])


def _stated_rate(scalars: list[Variable]) -> float | None:
    """Return the rate in the scalars such as ``fs`` around the signal, if they agree."""
    rates = {
        float(each.array.whole().item()) * (hertz_per(each.unit or "Hz") or 0) for each in scalars
    }
    rates = {rate for rate in rates if 0 < rate < np.inf}
    return rates.pop() if len(rates) == 1 else None
