"""The lines that the summaries share."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping

from jusd.noise.slow import SlowNoise
from jusd.support.checks import AUTO

_WIDTH = 100
#: The slow noise's time constants are named if they have this share of its variance.
_LEAST_SHOWN = 0.1
_NAMES = {
    "uneven": "uneven noise",
    "slow": "slow noise",
    "held": "held values",
    "quantisation": "coarse values",
    "clipping": "clipped values",
    "dropout": "a stretch without noise",
    AUTO: "artefact",
}

#: Text that a spreadsheet would run as a formula, or turn into a number or a date.
_NOT_TAKEN_AS_TEXT = re.compile(r"\s*[-=+@＝＋－＠]|[\t\r\n]|[\d.][\d\s.,:/%eE+-]*$")


def describe_allowed(asked: Iterable[str], found: Mapping[str, str]) -> str:
    """``found`` has a remark on each artefact."""
    if found:
        return "allowed for: " + ", ".join(_NAMES.get(name, name) + found[name] for name in found)
    sought = " or ".join(_NAMES.get(name, name) for name in asked)
    return f"allowed for: nothing, as the checks found no {sought}"


def describe_slow(slow: SlowNoise, n: int, unit: str | None) -> str:
    shares = slow.variances * (1 - 1 / (1 + n / 2 / slow.time_constants))
    shown = slow.time_constants[shares >= _LEAST_SHOWN * shares.sum()]
    span = f"{shown[0]:,.0f}" + f" to {shown[-1]:,.0f}" * (shown.size > 1)
    return (
        f"standard deviation {slow.deviation(n):.3g}{f' {unit}' if unit else ''}, "
        f"mostly at time constants of {span} samples"
    )


def warning_lines(warnings: Iterable[str]) -> Iterator[str]:
    for finding in warnings:
        yield from ("", textwrap.fill(f"Warning: {finding}", _WIDTH, subsequent_indent="  "))


def as_text(label: str) -> str:
    """A name as a CSV cell that a spreadsheet leaves alone."""
    printable = label.encode(errors="backslashreplace").decode()
    return "'" * bool(_NOT_TAKEN_AS_TEXT.match(label)) + printable
