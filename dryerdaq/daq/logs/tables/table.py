"""The header and rows of a table file, whatever its format.

`read_table(path)` gives a `Table`, with its `headers` and its `rows()`. Every cell is text;
`numbers.split_number` reads one, in the `decimal_mark` of its column.
"""

import io
import re
import sys
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import BinaryIO

from dryerdaq.daq.encodings import decode_expecting
from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.numbers import decimal_mark, numbers_in, shown_mark, split_number
from dryerdaq.daq.logs.cells.vocabulary import QUANTITIES
from dryerdaq.daq.logs.tables.delimited import text_grid
from dryerdaq.daq.logs.tables.grid import HEAD_LINES, Block, Grid, Line, grid_of
from dryerdaq.daq.logs.tables.layout import Layout, find_layout, is_value, sections
from dryerdaq.daq.logs.tables.naming import column_names
from dryerdaq.daq.logs.tables.records import export_layout, is_export, json_grid
from dryerdaq.errors import InputError

MAX_BYTES = 1_000_000_000
MAX_ROWS = 10_000_000

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Table:
    name: str
    """The file, and the sheet if any, for messages."""
    headers: list[str]
    """Each column's name, with its unit if a row of units gives one. It may be empty."""
    layout: Layout
    grid: Grid
    last_line: int | None = None
    """Where it ends, if another table stands below it."""
    decimal: str | None = None
    """The decimal mark, if the user has said which."""

    def rows(self) -> Iterator[Line]:
        """The line number and cells of each row below the header that is not blank."""
        for block in self.blocks():
            for index, line in enumerate(block.lines):
                if any(cells := [cell.strip() for cell in block.row(index, len(self.headers))]):
                    yield line, cells

    def blocks(self) -> Iterator[Block]:
        for block in self.grid.blocks(self.layout.first_line, len(self.headers)):
            if self.last_line and block.lines and block.lines[-1] >= self.last_line:
                yield block.until(self.last_line)
                return
            yield block

    def sample(self, column: int) -> list[str]:
        """The cells of a column in the first rows, by which its form is judged."""
        return [cells[column].strip() if column < len(cells) else "" for cells in self._first_rows]

    def filled(self, column: int) -> list[str]:
        """Those of its `sample` that are numbers or times."""
        return self._filled[column]

    def label(self, column: int) -> str:
        """What to call a column in a message, and in `--column`."""
        header = self.headers[column]
        return header if header and self.headers.count(header) == 1 else str(column + 1)

    def decimal_mark(self, column: int) -> str:
        """The decimal mark of a column. An InputError if its numbers can be read in two ways."""
        if mark := self.decimal or decimal_mark(self.filled(column), self._usual_mark):
            return mark
        cell, number = next(
            (cell, number)
            for cell in self.filled(column)
            if (number := split_number(cell)) and number.ambiguous
        )
        raise InputError(
            f"in column {self.label(column)!r}, {cell} may be {number.point:g} or "
            f"{number.comma:g}. Add --decimal point for the first, or --decimal comma."
        )

    @cached_property
    def _first_rows(self) -> list[list[str]]:
        return [cells for line, cells in self.grid.head if line >= self.layout.first_line]

    @cached_property
    def _filled(self) -> list[list[str]]:
        filled = [list(filter(is_value, self.sample(i))) for i in range(len(self.headers))]
        # A probe may be plugged in long after the start.
        late = [
            column
            for column, header in enumerate(self.headers)
            if not any(self.sample(column)) and heading(header).words & QUANTITIES
        ]
        for block in self.blocks() if late and not is_export(self.headers) else ():
            for column in late:
                if not filled[column]:
                    filled[column] = list(filter(is_value, filter(None, block.column(column))))
        return filled

    @cached_property
    def _usual_mark(self) -> str | None:
        cells = (cell for cells in self._first_rows[:50] for cell in cells)
        if mark := shown_mark(numbers_in(cells)):
            return mark
        # A spreadsheet writes semicolons where the comma is the decimal mark, and else commas.
        if any("," in cell and is_value(cell) for cells in self._first_rows for cell in cells):
            return "," if self.grid.delimiter == ";" else None
        return "." if self.grid.delimiter == "," else None


def read_table(path: str | Path, sheet: str | None = None) -> Table:
    """The one table of a file. The path "-" is standard input."""
    return only(read_tables(path, sheet), path)


def only(tables: Sequence[Table], path: str | Path) -> Table:
    sheets = dict.fromkeys(table.grid.sheet for table in tables)
    if len(sheets) > 1:
        names = ", ".join(map(repr, sheets))
        raise InputError(f"{path}: the sheets {names} each hold data. Choose one with --sheet.")
    if len(tables) > 1:
        spans = ", ".join(f"{table.layout.first_line}-{table.last_line or ''}" for table in tables)
        raise InputError(
            f"{tables[0].name}: there are tables on the lines {spans}. "
            "Keep one, or for `analyze` choose one with --lines."
        )
    return tables[0]


def read_tables(
    path: str | Path,
    sheet: str | None = None,
    encoding: str | None = None,
    words: Collection[str] = (),
) -> list[Table]:
    """The tables of a file, of which there is at least one. `words` help to tell its code page."""
    name = "standard input" if str(path) == "-" else str(path)
    grids = _grids(_load(path, name), name, sheet, encoding, words)
    tables = [table for grid in grids for table in _tables(_upright(grid), name)]
    if not tables:
        raise InputError(
            f"{name} holds no rows of numbers within its first {HEAD_LINES} lines. "
            "It needs a header, and below it rows with at least two numbers or times."
        )
    return tables


def _tables(grid: Grid, name: str) -> Iterator[Table]:
    where = f"{name}, sheet {grid.sheet!r}" if grid.sheet else name
    ours = export_layout(grid.head)
    parts = [grid.head] if ours else sections(grid.head)
    for part in parts:
        if layout := ours or find_layout(part):
            own = replace(grid, head=list(part))
            last_line = None if part is parts[-1] else part[-1][0]
            yield Table(where, column_names(own, layout, where), layout, own, last_line)


def _load(path: str | Path, name: str) -> bytes:
    try:
        if str(path) == "-":
            data = _read_stream(sys.stdin.buffer, name)
        elif Path(path).is_file():
            _check_bytes(Path(path).stat().st_size, name)
            data = Path(path).read_bytes()
        else:
            with Path(path).open("rb") as pipe:
                data = _read_stream(pipe, name)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}. Give the path of a file to read.") from None
    if not data or data.isspace():
        raise InputError(f"{name} is empty. Save or export the log again.")
    return data


def _read_stream(stream: BinaryIO, name: str) -> bytes:
    data = io.BytesIO()
    while data.write(stream.read(1 << 20)):
        _check_bytes(data.tell(), name)
    return data.getvalue()


def _check_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is larger than {MAX_BYTES / 1e9:g} GB, which is the limit. "
            "Split it, or keep only the columns that you need."
        )


def _grids(
    data: bytes, name: str, sheet: str | None, encoding: str | None, words: Collection[str]
) -> list[Grid]:
    if data.startswith(_WORKBOOK_MARKS):
        from dryerdaq.daq.logs.tables.workbook import sheet_grids

        return sheet_grids(data, name, sheet)
    if sheet is not None:
        raise InputError(f"{name} is text, and has no sheets. Leave out --sheet.")
    decoded = decode_expecting(data, name, words, encoding)
    if len(decoded.text) > MAX_ROWS and decoded.text.count("\n") > MAX_ROWS + HEAD_LINES:
        raise InputError(
            f"{name} has more than {MAX_ROWS:,} rows, which is the limit. "
            "Split it, or keep every tenth row."
        )
    if re.match(r'\s*(\{\s*"|\[\s*\{)', decoded.text):
        return [json_grid(decoded.text, name)]
    return [text_grid(decoded)]


def _upright(grid: Grid) -> Grid:
    """A table whose times run along a row, turned. Its columns then count as its lines."""
    filled = [cells for _, cells in grid.head if sum(map(is_value, cells)) >= 5]
    named = all(cells[0].strip() and not is_value(cells[0]) for cells in filled)
    if not (2 <= len(filled) <= 20 and named and any(heading(c[0]).says("time") for c in filled)):
        return grid
    if sum(sum(map(is_value, cells)) >= 2 for _, cells in grid.head) > len(filled) + 4:
        return grid  # those rows were only a preamble
    rows = list(enumerate(map(list, zip_longest(*filled, fillvalue="")), 1))
    turned = grid_of(lambda: iter(rows), len(rows))
    return replace(grid, head=turned.head, blocks=turned.blocks)
