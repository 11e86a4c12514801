"""What every file format is brought to: numbered rows of cells, all of them text."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, islice
from typing import NamedTuple

from dryerdaq.errors import InputError

HEAD_LINES = 1000
"""The header is looked for in this many lines."""
BLOCK_ROWS = 8192
MOST_COLUMNS = 1000
MOST_RUNS = 200
ABOVE_LINES, BELOW_LINES = 30, 200
"""How much is looked at around a header that comes again past `HEAD_LINES`."""

Line = tuple[int, list[str]]
"""A row's line number, from 1, and its cells."""


class Layout(NamedTuple):
    """Where a table lies in a grid."""

    names: list[str]
    """The header's cells; none if the table has no header."""
    units: list[str]
    above: list[str]
    """The upper row of a header of two rows."""
    header_line: int | None
    first_line: int
    width: int
    """How many cells most rows of numbers have."""
    rows: int
    """How many rows of numbers were seen."""


class Block(NamedTuple):
    """Some rows, as one flat list of cells, so that a column is a slice."""

    lines: Sequence[int]
    cells: Sequence[str]
    stride: int
    done: float
    """The share of the file that has been read."""
    broken: Sequence[int] = ()
    """Lines left out, as their cells cannot be matched to the columns."""
    chosen: Sequence[int] | None = None
    """Which rows of `cells` these are, if not all."""

    def column(self, index: int) -> Sequence[str]:
        cells = self.cells[index :: self.stride]
        return cells if self.chosen is None else list(map(list(cells).__getitem__, self.chosen))

    def only(self, wanted: Sequence[bool]) -> "Block":
        chosen = list(compress(range(len(wanted)), wanted))
        return self._replace(lines=list(compress(self.lines, wanted)), chosen=chosen)

    def until(self, last_line: int) -> "Block":
        rows = bisect_right(self.lines, last_line)
        broken = [line for line in self.broken if line <= last_line]
        return Block(self.lines[:rows], self.cells[: rows * self.stride], self.stride, 1.0, broken)

    def row(self, index: int, width: int) -> Sequence[str]:
        start = (index if self.chosen is None else self.chosen[index]) * self.stride
        return self.cells[start : start + width]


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
    whole: bool = True
    """Whether `head` is all of it."""
    again: Callable[[Line], list[Line]] = lambda header: []
    """Given a row of `head`: the rows around each place, past `head`, where it stands again."""
    layout: Layout | None = None
    """Given by a format that knows its own."""
    notes: Sequence[list[str]] = ()
    """With `layout`: the rows of text that go with the table."""
    decimal: str | None = None
    """The decimal mark, if the format tells it."""
    sparse: bool = False
    """Whether a row need not have every value."""
    doubts: Sequence[str] = ()


def check_width(columns: int, name: str) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Keep only the columns that you need."
        )


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines of a text, which is not copied whole."""
    start, line = 0, 1
    while start < len(text):
        end = text.find("\n", start + (1 << 16)) + 1 or len(text)
        lines = text[start:end].removesuffix("\n").split("\n")
        yield from enumerate(lines, line)
        start, line = end, line + len(lines)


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

    def again(header: Line) -> list[Line]:
        found: list[Line] = []
        above: deque[Line] = deque(maxlen=ABOVE_LINES)
        repeats = until = 0
        for row in islice(rows(), HEAD_LINES, None):
            if row[1] == header[1]:
                if (repeats := repeats + 1) > MOST_RUNS:
                    return []
                found += above
                above.clear()
                until = row[0] + BELOW_LINES
            (found if row[0] <= until else above).append(row)
        return found

    head = list(islice(rows(), HEAD_LINES + 1))
    return Grid(head[:HEAD_LINES], blocks, sheet, whole=len(head) <= HEAD_LINES, again=again)


def known_grid(
    names: list[str],
    rows: Callable[[], Iterator[Line]],
    count: int,
    notes: Sequence[list[str]] = (),
    units: Sequence[str] = (),
) -> Grid:
    """As `grid_of`, for a format that names its columns itself, and gives only their rows."""
    grid = grid_of(rows, max(count, 1))
    first_line = grid.head[0][0] if grid.head else 1
    layout = Layout(names, list(units), [], None, first_line, len(names), len(grid.head))
    return replace(grid, layout=layout, notes=notes)


def number_cell(value: float) -> str:
    """A stored number as a cell that reads back exactly, and whose point cannot group thousands."""
    text = repr(value)
    return text + "0" if text[-4:-3] == "." and "e" not in text else text.removesuffix(".0")
