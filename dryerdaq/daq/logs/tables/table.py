"""The header and rows of a table, whatever its format.

Every cell is text; `numbers.split_number` reads one, in the `decimal_mark` of its column.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.numbers import (
    Floats,
    decimal_mark,
    numbers_in,
    shown_mark,
    split_number,
)
from dryerdaq.daq.logs.cells.vocabulary import QUANTITIES
from dryerdaq.daq.logs.tables.grid import Block, Grid, Layout, Line
from dryerdaq.daq.logs.tables.layout import is_value
from dryerdaq.errors import InputError

_FEWEST_TO_JUDGE = 5


@dataclass(frozen=True, eq=False)
class Table:
    file: str
    headers: list[str]
    """Each column's name, with its unit if a row of units gives one. It may be empty."""
    layout: Layout
    grid: Grid
    last_line: int | None = None
    """Where it ends, if another table stands below it."""
    notes: Sequence[list[str]] = ()
    """The rows of text that go with it: titles, a preamble, a footer."""
    title: str = ""
    """What tells it from the other tables of its grid."""
    repeats: bool = False
    """Whether it has the header of the table above it."""
    decimal: str | None = None
    """The decimal mark, if the user has said which."""

    @property
    def name(self) -> str:
        """The file, and the sheet if any, for messages."""
        return f"{self.file}, sheet {self.grid.sheet!r}" if self.grid.sheet else self.file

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
        return self._samples[column]

    def filled(self, column: int) -> list[str]:
        """Those of its `sample` that are numbers or times."""
        return self._filled[column]

    def numbers(self, column: int) -> Floats:
        """The numbers among those, roughly: in no unit, and with the likelier decimal mark."""
        numbers = numbers_in(self.filled(column))
        mark = self.decimal or decimal_mark(self.filled(column), self._usual_mark) or "."
        return np.array(list(filter(math.isfinite, (number.value(mark) for number in numbers))))

    def is_blank(self, column: int) -> bool:
        return not self.headers[column] and not self.filled(column)

    def constant(self, column: int) -> bool:
        """Whether a column has one value from top to bottom, and rows enough to tell."""
        cells = self.filled(column)
        if len(cells) < _FEWEST_TO_JUDGE or len(set(cells)) > 1:
            return False
        return self.grid.whole or not any(
            is_value(cell) and cell.strip() != cells[0]
            for block in self.blocks()
            for cell in set(block.column(column))
        )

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
    def first_rows(self) -> list[list[str]]:
        return [cells for line, cells in self.grid.head if line >= self.layout.first_line]

    @cached_property
    def _samples(self) -> list[list[str]]:
        width = len(self.headers)
        rows = ([*cells[:width], *[""] * (width - len(cells))] for cells in self.first_rows)
        return [list(map(str.strip, cells)) for cells in zip(*rows, strict=True)] or [[]] * width

    @cached_property
    def _filled(self) -> list[list[str]]:
        filled = [list(filter(is_value, self.sample(i))) for i in range(len(self.headers))]
        # A probe may be plugged in long after the start.
        late = [
            column
            for column, header in enumerate(self.headers)
            if not any(self.sample(column)) and heading(header).words & QUANTITIES
        ]
        for block in self.blocks() if late and not self.grid.whole else ():
            for column in late:
                if not filled[column]:
                    filled[column] = list(filter(is_value, filter(None, block.column(column))))
        return filled

    @cached_property
    def _usual_mark(self) -> str | None:
        cells = (cell for cells in self.first_rows[:50] for cell in cells)
        if mark := shown_mark(numbers_in(cells)):
            return mark
        # A spreadsheet writes semicolons where the comma is the decimal mark, and else commas.
        if any("," in cell and is_value(cell) for cells in self.first_rows for cell in cells):
            return "," if self.grid.delimiter == ";" else None
        return "." if self.grid.delimiter == "," else None
