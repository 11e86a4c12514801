"""What every file format is brought to: numbered rows of cells, all of them text."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

HEAD_LINES = 1000
"""The header is looked for in this many lines."""
BLOCK_ROWS = 8192

Line = tuple[int, list[str]]
"""A row's line number, from 1, and its cells."""


class Block(NamedTuple):
    """Some rows, as one flat list of cells, so that a column is a slice."""

    lines: Sequence[int]
    cells: Sequence[str]
    stride: int
    done: float
    """The share of the file that has been read."""
    broken: Sequence[int] = ()
    """Lines left out, as their cells cannot be matched to the columns."""

    def column(self, index: int) -> Sequence[str]:
        return self.cells[index :: self.stride]

    def until(self, last_line: int) -> "Block":
        rows = bisect_right(self.lines, last_line)
        broken = [line for line in self.broken if line <= last_line]
        return Block(self.lines[:rows], self.cells[: rows * self.stride], self.stride, 1.0, broken)

    def row(self, index: int, width: int) -> Sequence[str]:
        return self.cells[index * self.stride : index * self.stride + width]


@dataclass(frozen=True)
class Grid:
    """A text file or one sheet."""

    head: list[Line]
    blocks: Callable[[int, int], Iterator[Block]]
    """Given a line number and a width: the rows from that line on, cut or padded to the width."""
    sheet: str | None = None
    delimiter: str | None = None
    code_page: str | None = None
    """The legacy encoding that was assumed, if any."""


def packed(rows: Iterable[Line], width: int, done: float, broken: Sequence[int] = ()) -> Block:
    lines: list[int] = []
    cells: list[str] = []
    for line, row in rows:
        lines.append(line)
        cells += row if len(row) == width else (row + [""] * width)[:width]
    return Block(lines, cells, width, done, broken)


def grid_of(rows: Callable[[], Iterator[Line]], count: int, sheet: str | None = None) -> Grid:
    """A grid over about `count` rows, which a format gives one by one."""

    def blocks(first_line: int, width: int) -> Iterator[Block]:
        wanted = (row for row in rows() if row[0] >= first_line)
        while some := list(islice(wanted, BLOCK_ROWS)):
            yield packed(some, width, min(some[-1][0] / count, 1.0))

    return Grid(list(islice(rows(), HEAD_LINES)), blocks, sheet)


def number_cell(value: float) -> str:
    """A stored number as a cell that reads back exactly, and whose point cannot group thousands."""
    text = repr(value)
    return text + "0" if text[-4:-3] == "." and "e" not in text else text.removesuffix(".0")
