"""Errors and warnings as single lines on standard error, in the command line's own terms."""

import re
import sys

from jusd.cli.arguments import READ_OPTIONS

#: What bad input, a bad path, a missing extra or too large a file raise.
MISTAKES = (ValueError, TypeError, OSError, ImportError, MemoryError)

_KEYWORDS = "|".join((*READ_OPTIONS, "noise", "scales", "alpha", "filter"))
_PHRASES = {
    "m=None to have it chosen": "leave out -m to have it chosen",
    "calibration=jusd.calibrate(": "--calibration with a file saved from jusd.calibrate(",
}


def in_flags(message: str) -> str:
    """Turn the remedy ``time_unit="ms"`` into ``--time-unit "ms"``."""
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return re.sub(
        rf"(?<![\w/\\.-])({_KEYWORDS})=(?=([\w\"']?))(?![^\s]*:(\s|$))",
        lambda found: "--" + found[1].replace("_", "-") + " " * bool(found[2]),
        message,
    )


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "out of memory; split the recording into parts"
    return str(error)


def fail(message: str) -> None:
    _say("error", message)


def warn(message: str) -> None:
    _say("warning", message)


def _say(kind: str, message: str) -> None:
    print(f"jusd: {kind}:", *in_flags(message).splitlines(), file=sys.stderr)
