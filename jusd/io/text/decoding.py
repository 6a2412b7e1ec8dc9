"""Bytes to text, whichever encoding and line ends the file has."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from jusd.io.request import Request
from jusd.io.text.pieces import in_pieces
from jusd.io.unpacking import blocks_of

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


def read_text(request: Request) -> Iterator[str]:
    """Yield the file's text in pieces of whole lines, each ended by a line feed."""
    n_lines = 0
    for text in in_pieces(_with_line_feeds(_decoded(request))):
        if (zero := text.find("\0")) >= 0:
            line = n_lines + text.count("\n", 0, zero) + 1
            raise ValueError(
                f"line {line} holds a zero byte, so the file is damaged or is not text; "
                "export it again"
            )
        n_lines += text.count("\n")
        yield text.rstrip("\x1a")  # DOS programs end a file with Ctrl-Z.


def _decoded(request: Request) -> Iterator[str]:
    blocks = blocks_of(request)
    first = next(blocks, b"")
    encoding = request.encoding or _evident_encoding(first[:_PROBE])
    try:
        b"\n".decode(encoding or "utf-8", "ignore")  # This refuses codecs that are not for text.
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    except (LookupError, UnicodeError):
        raise ValueError(f"encoding={encoding!r} is unknown; try 'utf-8' or 'cp1252'") from None
    for block in chain([first], blocks, [b""]):
        pending = decoder.getstate()[0]
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError as error:
            if encoding:
                raise ValueError(
                    f"the file is cut short or is not {encoding} text ({error}); "
                    "export it again, or pass the right encoding="
                ) from None
            decoder = codecs.getincrementaldecoder("cp1252")("replace")
            text = decoder.decode((pending + block).removeprefix(codecs.BOM_UTF8))
            _warn_if_garbled(text[:_PROBE], request)
        if block is first:
            text = text.removeprefix("\ufeff")
            _refuse_binary(text[:_PROBE])
        yield text


def _warn_if_garbled(head: str, request: Request) -> None:
    """Western words seldom have two accents in a row; other scripts read as cp1252 always do."""
    if garbled := re.search(r"[^\x00-\x7f]{2,20}", head):
        request.warnings.append(
            f"the text is not UTF-8 and was read as cp1252, which gives {garbled[0]!r}; "
            "if names or units look wrong, pass encoding="
        )


def _with_line_feeds(blocks: Iterator[str]) -> Iterator[str]:
    held = ""
    for block in blocks:
        text = held + block
        # A line feed may follow these returns in the next block.
        end = len(text) - text[-2:].count("\r") if text.endswith("\r") else len(text)
        text, held = text[:end], text[end:]
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        yield text
    yield "\n" * len(held)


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


def _refuse_binary(head: str) -> None:
    if _is_garbage(head):
        raise ValueError(
            "the file is neither text nor of a format that jusd knows; export it as CSV, or, only "
            "if you know it to be bare samples, pass their type as dtype= (and any header's "
            "length as skip=)"
        )
