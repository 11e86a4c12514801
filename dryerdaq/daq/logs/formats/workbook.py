"""Spreadsheets (xlsx, xls, xlsb, ods) as grids, through calamine."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from dryerdaq.daq.logs.tables.grid import Grid, Line, grid_of, number_cell
from dryerdaq.errors import InputError, suggest

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_CELLS = 50_000_000

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>/]*><[^/]')


def sheet_grids(data: bytes, name: str, wanted: str | None) -> list[Grid]:
    """The sheet `wanted`, by name or by number from 1; or else all that are not hidden."""
    with _explained(name):
        if data.startswith(b"PK"):
            _check_size(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if wanted is None:
            names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        else:
            names = [_named(wanted, [sheet.name for sheet in sheets], name)]
        return [
            grid_of(partial(_rows, sheet), sheet.end[0] + 1, sheet.name)
            for sheet in map(book.get_sheet_by_name, names)
            if sheet.end is not None
        ]


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise InputError(f"{name} has a password. Save a copy without one.") from None
    except BaseException as error:
        damaged = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError)
        # A panic in calamine is no Exception, and its class cannot be imported.
        if not isinstance(error, damaged) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{name} is damaged, or is no workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _named(wanted: str, names: list[str], name: str) -> str:
    if wanted in names:
        return wanted
    for sheet in names:
        if sheet.strip().casefold() == wanted.strip().casefold():
            return sheet
    if wanted in map(str, range(1, len(names) + 1)):
        return names[int(wanted) - 1]
    raise InputError(f"{name} has no sheet {wanted!r}. {suggest(wanted, names)}")


def _check_size(data: bytes, name: str) -> None:
    """calamine holds the whole rectangle of a sheet, so one far cell can exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to more than {MAX_UNPACKED_BYTES / 1e9:g} GB, which is the limit. "
                "Save the sheet as CSV."
            )
        for part in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
                continue
            with archive.open(part) as xml:
                start = xml.read(4096)
                stated = _DIMENSION.search(start)
                if stated and _column(stated[1]) * int(stated[2]) <= MAX_CELLS:
                    continue
                # Formatting alone also widens the stated range, so look at the cells themselves.
                columns = rows = 0
                while start:
                    for letters, row in _FILLED_CELL.findall(start):
                        columns, rows = max(columns, _column(letters)), max(rows, int(row))
                    if columns * rows > MAX_CELLS:
                        raise InputError(
                            f"{name}: a sheet spans {rows:,} rows and {columns:,} columns, and the "
                            f"limit is {MAX_CELLS:,} cells. Clear stray cells, or save it as CSV."
                        )
                    more = xml.read(1 << 20)
                    start = start[-200:] + more if more else b""


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _rows(sheet: CalamineSheet) -> Iterator[Line]:
    margin = [""] * (sheet.start[1] if sheet.start else 0)
    for line, row in enumerate(sheet.iter_rows(), 1):
        yield line, margin + [cell if type(cell) is str else _text(cell) for cell in row]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return number_cell(cell)
    if isinstance(cell, datetime.date) and cell.year == 1900:  # a clock that ran past 24:00
        cell = datetime.datetime.fromisoformat(str(cell)) - datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)
