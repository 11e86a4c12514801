"""A workbook's sheets of samples, written straight into its zip file as XML.

XlsxWriter makes all the rest of the workbook. It takes many calls for each cell, though, and a long
run has millions of cells.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, count
from math import isfinite
from typing import IO
from zipfile import ZipFile

import orjson

Line = tuple[int | None, Sequence[object]]
"""A row's time in nanoseconds since 1970, if known, and its other cells."""

SHEET_ROWS = 1_048_576  # Excel's limit
_SHEET_BYTES = 2_000_000_000  # more would need a zip extension, which not every program reads
_LONGEST_TEXT = 32_767  # Excel's limit
_DAYS_TO_1970 = 25_569  # from a spreadsheet's day 0
_DAY_NS = 86_400 * 10**9
_BOLD, _CLOCK = b' s="1"', b' s="2"'  # XlsxWriter numbers its formats in the order of first use

_HEAD = b"""<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetViews>\
<sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" \
state="frozen"/></sheetView></sheetViews><cols>%b</cols><sheetData><row r="1">%b</row>"""
_TAIL = b"</sheetData></worksheet>"

# A workbook spells as _xHHHH_ what XML cannot hold, and so also a text's own _xHHHH_.
_TO_SPELL = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_MARKUP = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def write_long_sheets(archive: ZipFile, header: Sequence[str], lines: Iterable[Line]) -> int:
    """Write the workbook's first sheets, as many as `lines` need, and return how many."""
    from xlsxwriter.utility import xl_col_to_name

    columns = [xl_col_to_name(place).encode() for place in range(len(header))]
    widths = [20, *(max(len(text) + 2, 14) for text in header[1:])]
    head = _HEAD % (
        b"".join(
            b'<col min="%d" max="%d" width="%d" customWidth="1"/>' % (place, place, width)
            for place, width in enumerate(widths, 1)
        ),
        b"".join(
            b'<c r="%b1"%b%b' % (column, _BOLD, _content(text))
            for column, text in zip(columns, header, strict=True)
        ),
    )
    rest = iter(lines)
    for sheets in count(1):
        with archive.open(f"xl/worksheets/sheet{sheets}.xml", "w") as part:
            part.write(head)
            left_over = _fill(part, columns[1:], rest)
            part.write(_TAIL)
        if left_over is None:
            break
        rest = chain([left_over], rest)
    return sheets


def _fill(part: IO[bytes], columns: Sequence[bytes], lines: Iterator[Line]) -> Line | None:
    """Returns the first line for which the sheet has no room."""
    size, dumps = 0, orjson.dumps  # which writes every digit, and several times faster than repr
    for number, (time_ns, cells) in enumerate(lines, 2):
        if number > SHEET_ROWS or size > _SHEET_BYTES:
            return time_ns, cells
        row, clock = b"%d" % number, b""
        if time_ns is not None:
            days = dumps(_DAYS_TO_1970 + time_ns / _DAY_NS)
            clock = b'<c r="A%b"%b><v>%b</v></c>' % (row, _CLOCK, days)
        others = [
            b'<c r="%b%b"><v>%b</v></c>' % (column, row, dumps(cell))
            if type(cell) is float and isfinite(cell)
            else b'<c r="%b%b"%b' % (column, row, _content(cell))
            for column, cell in zip(columns, cells, strict=True)
            if cell is not None and cell != ""
        ]
        size += part.write(b'<row r="%b">%b%b</row>' % (row, clock, b"".join(others)))
    return None


@lru_cache(maxsize=256, typed=True)
def _content(cell: object) -> bytes:
    """The rest of a cell that is no plain number. An inline string is never taken for a formula."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return b"><v>%r</v></c>" % float(cell) if isfinite(cell) else b"/>"
    text = cell if isinstance(cell, str) else orjson.dumps(cell).decode()
    spelled = _TO_SPELL.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST_TEXT])
    xml = spelled.translate(_MARKUP).encode(errors="replace")
    return b' t="inlineStr"><is><t xml:space="preserve">%b</t></is></c>' % xml
