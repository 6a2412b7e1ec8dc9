"""Bytes to text, whichever encoding and line ends the file has."""

import codecs
import re

from jusd.io.request import Request

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_PLAIN = re.compile(r"[\t\n\r -~]")
_PROBE = 4096


def read_text(request: Request) -> str:
    """Return the file's text, with every line ended by a line feed."""
    data = request.path.read_bytes()
    encoding = request.encoding or _evident_encoding(data[:_PROBE])
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is unknown; try 'utf-8' or 'cp1252'") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(
                f"the file is cut short or is not {encoding} text ({error}); "
                "export it again, or pass the right encoding="
            ) from None
        text, guessed = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True
    text = text.removeprefix("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z.
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    _refuse_binary(text)
    # Western words seldom have two accents in a row; other scripts read as cp1252 always do.
    if guessed and (garbled := re.search(r"[^\x00-\x7f]{2,20}", text[:_PROBE])):
        request.warnings.append(
            f"the text is not UTF-8 and was read as cp1252, which gives {garbled[0]!r}; "
            "if names or units look wrong, pass encoding="
        )
    return text


def _evident_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside nearly every digit.
    for encoding in ("utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace")
        if len(_PLAIN.findall(text)) > 0.7 * len(text) and re.search(r"[\r\n]|^.{,40}$", text):
            return encoding
    return None


def is_binary(head: bytes) -> bool:
    return _is_garbage(head.decode(_evident_encoding(head) or "cp1252", "replace"))


def _is_garbage(head: str) -> bool:
    return len(_CONTROL.findall(head)) > 0.02 * len(head)


def _refuse_binary(text: str) -> None:
    if _is_garbage(text[:_PROBE]):
        raise ValueError(
            "the file is neither text nor of a format that jusd knows; export it as CSV, or, only "
            "if you know it to be bare samples, pass their type as dtype= (and any header's "
            "length as skip=)"
        )
    if (zero := text.find("\0")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise ValueError(
            f"line {line} holds a zero byte, so the file is damaged or is not text; export it again"
        )
