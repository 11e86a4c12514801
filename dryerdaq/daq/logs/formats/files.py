"""A file's tables: tells its format from its content, and keeps to the limits of size.

`read_table(path)` gives a `Table`, with its `headers` and its `rows()`.
"""

import io
import re
import sys
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import BinaryIO

from dryerdaq.daq.encodings import decode_expecting
from dryerdaq.daq.logs.formats.delimited import text_grid
from dryerdaq.daq.logs.formats.instruments import campbell, labview, ta_signals
from dryerdaq.daq.logs.formats.monitor import monitor
from dryerdaq.daq.logs.formats.printout import printouts
from dryerdaq.daq.logs.formats.records import as_export, json_grid
from dryerdaq.daq.logs.tables.grid import HEAD_LINES, Grid, check_width, grid_of
from dryerdaq.daq.logs.tables.layout import along_rows
from dryerdaq.daq.logs.tables.sections import tables_of
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.errors import InputError

MAX_BYTES = 1_000_000_000
MAX_ROWS = 10_000_000

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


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
        raise InputError(f"{tables[0].name}: there are tables on the lines {spans}. Keep one.")
    return tables[0]


def read_tables(
    path: str | Path,
    sheet: str | None = None,
    encoding: str | None = None,
    words: Collection[str] = (),
    as_written: bool = False,
) -> list[Table]:
    """The tables of a file, of which there is at least one.

    `words` help to tell its code page. With `as_written`, a serial monitor's or a printer's text is
    split like any other, so that the columns have the numbers that a person counts.
    """
    name = "standard input" if str(path) == "-" else str(path)
    data = _load(path, name)
    if data.startswith(_WORKBOOK_MARKS):
        from dryerdaq.daq.logs.formats.workbook import sheet_grids

        grids = sheet_grids(data, name, sheet)
    elif sheet is not None:
        raise InputError(f"{name} is text, and has no sheets. Leave out --sheet.")
    else:
        text, code_page = decode_expecting(data, name, words, encoding)
        grids = [replace(grid, code_page=code_page) for grid in _grids(text, name, as_written)]
    tables = []
    for grid in grids:
        grid = _upright(campbell(as_export(grid)))
        check_width(max((len(c) - c.count("") for _, c in grid.head), default=0), name)
        tables += tables_of(grid, name)
    if not tables:
        raise InputError(
            f"{name} holds no rows of numbers within its first {HEAD_LINES} lines. "
            "It needs a header, and below it rows with at least two numbers or times."
        )
    return tables


def _grids(text: str, name: str, as_written: bool) -> list[Grid]:
    if len(text) > MAX_ROWS and text.count("\n") > MAX_ROWS + HEAD_LINES:
        raise InputError(
            f"{name} has more than {MAX_ROWS:,} rows, which is the limit. "
            "Split it, or keep every tenth row."
        )
    if re.match(r'\s*(\{\s*"|\[\s*[{\[]\s*["{])', text):
        return [json_grid(text, name)]
    for front_end in (labview, ta_signals, *(() if as_written else (printouts, monitor))):
        if grids := front_end(text):
            return grids
    return [text_grid(text, name)]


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


def _upright(grid: Grid) -> Grid:
    """A table whose times run along a row, turned. Its columns then count as its lines."""
    if grid.layout or not (filled := along_rows(grid.head)):
        return grid
    rows = list(enumerate(map(list, zip_longest(*filled, fillvalue="")), 1))
    turned = grid_of(lambda: iter(rows), len(rows))
    return replace(
        grid, head=turned.head, blocks=turned.blocks, whole=turned.whole, again=turned.again
    )
