"""Plain text for a terminal, which can be searched and pasted whatever its width."""

from collections.abc import Sequence

_HIDDEN = dict.fromkeys([*range(32), *range(127, 160)], " ")


def printable(text: object) -> str:
    """Text that cannot move the cursor or recolour the terminal."""
    return str(text).translate(_HIDDEN)


def columns(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
