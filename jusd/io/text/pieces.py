"""Cut a text into pieces of whole rows, so that memory need not hold all of it."""

from collections.abc import Callable, Iterable, Iterator

from jusd.io.text.quotes import folded

# A piece has at least so many characters and lines, which hides the cost of each call to pandas.
_PIECE_CHARACTERS = 2**20
_PIECE_LINES = 1000
# So much is held back, for a quoted cell that runs on and for the rows that close the table.
_HELD_LINES = 200


def in_pieces(blocks: Iterable[str]) -> Iterator[str]:
    """Join blocks of any size into pieces that end with a line, and have one line to a row."""
    parts: list[str] = []
    size = n_lines = 0
    for block in blocks:
        parts.append(block)
        size, n_lines = size + len(block), n_lines + block.count("\n")
        if size > _PIECE_CHARACTERS and n_lines > _PIECE_LINES + _HELD_LINES:
            lines, _, unfinished = "".join(parts).rpartition("\n")
            piece, *held = folded(lines).rsplit("\n", _HELD_LINES)
            yield piece + "\n"
            parts, size, n_lines = ["\n".join([*held, unfinished])], 0, _HELD_LINES
    yield folded("".join(parts))


def extended(top: str, pieces: Iterator[str], n_lines: int) -> str:
    """Add pieces to ``top`` until it has more than ``n_lines``, or there are no more."""
    parts, count = [top], top.count("\n")
    while count <= n_lines and (piece := next(pieces, None)) is not None:
        parts.append(piece)
        count += piece.count("\n")
    return "".join(parts)


def ending_with(change: Callable[[str], str], first: str, rest: Iterator[str]) -> Iterator[str]:
    """Yield the pieces, with ``change`` made to the last."""
    for piece in rest:
        yield first
        first = piece
    yield change(first)
