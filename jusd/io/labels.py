"""What a column's label says: its name, its unit, and whether it is a time axis."""

import re
import unicodedata

_SECONDS = {
    spelling: seconds
    for seconds, spellings in {
        1e-9: "ns nsec nanosecond nanoseconds",
        1e-6: "us μs usec μsec microsecond microseconds",
        1e-3: "ms msec msecs millis millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min mins minute minutes",
        3600.0: "h hr hrs hour hours",
        86400.0: "d day days",
    }.items()
    for spelling in spellings.split()
}
# Spelt as ``_plain`` leaves them: 1/s, s-1 and samples/s are among them.
_HERTZ = {"hz": 1.0, "hertz": 1.0, "khz": 1e3, "mhz": 1e6, "1s": 1.0, "s1": 1.0, "sampless": 1.0}
_UNIT = re.compile(r"[fpnuµμmkMG]?(A|V|S|F|N|W|Ω|Ohm|Hz|Pa)|[pnuµμmck]m|°[CF]|K|%|a\.u\.|counts")
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[（]([^()\[\]]*)[)\]）]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_.]+)([^\s_/,.]+)\.?")
_TIME_WITH_UNIT = re.compile(r"(time)(\w+)", re.IGNORECASE)
_TIME = re.compile(
    r"(elapsed|relative|rel|sample)?(times?|timestamps?|datetime|elapsed|zeit|temps|tiempo|tempo)"
    r"|tout|t(ime)?(vec|vector|axis)"
)
_TRACE = "trace|trial|track|spot|roi|cell|run"
_NUMBER = "number|num|nr|no|index|idx|id|#"
_COUNTERS = {"index", "idx", "sample", "samples", "frame", "row", "year", "date", "datum"}


def _plain(text: str) -> str:
    return re.sub(r"[\s_./-]", "", unicodedata.normalize("NFKC", text).casefold())


def seconds_per(unit: str | None) -> float | None:
    """Return the length of a unit of time, or None for any other unit."""
    return _SECONDS.get(_plain(unit)) if unit else None


def hertz_per(unit: str) -> float | None:
    """Return the size of a unit of frequency, or None for any other unit."""
    return 1e-3 if unit == "mHz" else _HERTZ.get(_plain(unit))


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text)) or (text.islower() and seconds_per(text) is not None)


def bare_unit(cell: str) -> str | None:
    """Return the unit in a cell that holds nothing else, such as ``pA`` or ``[pA]``."""
    match = _BRACKETED.fullmatch(cell)
    if match and not match[1]:
        return match[2].strip()
    return cell if is_unit(cell) else None


def split_label(label: str) -> tuple[str | None, str | None]:
    """Return the name and unit in ``Current (pA)``, ``I [nA]``, ``time_ms`` or ``t/s``."""
    if match := _BRACKETED.fullmatch(label):
        return match[1] or None, match[2].strip() or None
    if match := _SUFFIXED.fullmatch(label) or _TIME_WITH_UNIT.fullmatch(label):
        name, suffix = match.groups()
        if is_time_name(name) or name.lower() == "t":
            if seconds_per(suffix):
                return name, suffix
        # "Channel A" is not in amperes, and "flow_min" is not in minutes.
        elif is_unit(suffix) and suffix not in ("min", "d", "h") and label[-2:] != f" {suffix}":
            return name, suffix
    stands_for_unit = (len(label) > 1 and label != "min" and is_unit(label)) or label == "s"
    return label or None, label if stands_for_unit else None


def is_time_name(name: str | None) -> bool:
    return bool(name and _TIME.fullmatch(_plain(name)))


def is_counter_name(name: str | None) -> bool:
    """Tell a column that orders the rows, but in no unit that gives a sampling rate."""
    return _plain(name or "") in _COUNTERS


def is_sweep_name(name: str | None) -> bool:
    """Tell a column that can only say which trace a row belongs to."""
    pattern = rf"(sweep|episode|mol(ecule)?|particle|trajectory)({_NUMBER})?|({_TRACE})({_NUMBER})"
    return bool(re.fullmatch(pattern, _plain(name or "")))


def is_trace_name(name: str | None) -> bool:
    """Tell a column that may say so too, or may as well hold the trace itself."""
    return bool(re.fullmatch(f"{_TRACE}|id", _plain(name or "")))


def is_rate_name(name: str) -> bool:
    return bool(
        re.fullmatch(r"(fs|rate|sampl(e|ing)(rate|freq|frequency))\(?(hz)?\)?", _plain(name))
    )


def is_placeholder(name: str | None) -> bool:
    """Tell no name at all, or one that pandas, R, MATLAB or Excel makes up."""
    return not name or bool(re.fullmatch(r"(V|X|Var|Column|Unnamed: )?\d+", name))
