"""Sheets of a workbook: numbers stay numbers to every digit, and text stays text."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile

import orjson

from dryerdaq.analysis.results import RunResults
from dryerdaq.daq.present.long_sheet import Line, write_long_sheets
from dryerdaq.daq.present.outline import Quantity, Section, section

Cells = Sequence[object]


class Title(str):
    """Text in bold."""


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and a float may need 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).upper()


class Book:
    def __init__(self, book: Any, archive: ZipFile) -> None:
        self._book, self._archive = book, archive
        self._bold = book.add_format({"bold": True})

    def sheet(
        self, name: str, header: Sequence[str], widths: Sequence[int], rows: Iterable[Cells] = ()
    ) -> Any:
        sheet = self._book.add_worksheet(name)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.freeze_panes(1, 0)
        self.put(sheet, 0, [Title(text) for text in header])
        for row, cells in enumerate(rows, 1):
            self.put(sheet, row, cells)
        return sheet

    def long_sheet(self, name: str, header: Sequence[str], lines: Iterable[Line]) -> None:
        """A sheet of any length, which is not kept in memory. It must be the book's first."""
        assert not self._book.worksheets()
        clock = self._book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        for page in range(1, write_long_sheets(self._archive, header, lines) + 1):
            # Only its name and its two formats reach the workbook.
            stand_in = self.sheet(f"{name} {page}" if page > 1 else name, ["bold"], [])
            stand_in.write_number(1, 0, 0, clock)

    def put(self, sheet: Any, row: int, cells: Cells) -> None:
        for column, cell in enumerate(cells):
            if isinstance(cell, int | float) and not isinstance(cell, bool):
                sheet.write_number(row, column, _Exact(cell))
            elif cell is not None and cell != "":
                text = cell if isinstance(cell, str) else orjson.dumps(cell, default=dict).decode()
                # XlsxWriter takes such a text for its own markup of rich text.
                text += " " * text.startswith("<r>")
                sheet.write_string(row, column, text, self._bold if type(cell) is Title else None)

    def results(self, name: str, rows: Iterable[Cells]) -> None:
        header = ["Result", "Value", "Unit", "95 % low", "95 % high"]
        self.sheet(name, header, [44, 16, 12, 16, 16], rows)


@contextmanager
def workbook(out: BinaryIO) -> Iterator[Book]:
    from xlsxwriter import Workbook

    made = BytesIO()
    # The lowest level takes a third of the usual one's time, for a file a quarter larger.
    with ZipFile(out, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        with Workbook(made, {"in_memory": True}) as book:
            yield Book(book, archive)
        with ZipFile(made) as parts:
            long_sheets = archive.namelist()
            for name in parts.namelist():
                if name not in long_sheets:
                    archive.writestr(name, parts.read(name))


def summary_rows(results: RunResults) -> Iterator[Cells]:
    whole = section("", results, without=("events", "warnings"))
    yield from section_rows(whole)
    if results.warnings:
        yield from ([], [Title("Warnings")])
        yield from ([warning] for warning in results.warnings)


def section_rows(part: Section, within: str = "") -> Iterator[Cells]:
    """A row a quantity, under the header of `Book.results`. A table has a header of its own."""
    title = f"{within}: {part.title}" if within else part.title
    if title and (part.quantities or part.rows):
        yield from ([], [Title(title)])
    for each in _flat(part.quantities):
        yield [each.label, each.value, each.unit, *each.ends]
    if part.rows:
        rows = [dict(_columns(filter(None, row))) for row in part.rows]
        heads = list(dict.fromkeys(head for row in rows for head in row))
        yield [Title(head) for head in heads]
        yield from ([row.get(head) for head in heads] for row in rows)
    for inner in part.sections:
        yield from section_rows(inner, title)


def _flat(quantities: Iterable[Quantity]) -> Iterator[Quantity]:
    for each in quantities:
        if not isinstance(each.value, list):
            yield each
            continue
        for place, inner in enumerate(each.value):
            label = inner.label or f"{each.label} [{place}]"
            yield inner._replace(label=label, unit=inner.unit or each.unit)


def _columns(row: Iterable[Quantity]) -> Iterator[tuple[str, object]]:
    for each in _flat(row):
        unit = f" ({each.unit})" if each.unit else ""
        yield each.label + unit, each.value
        for end, value in zip(("low", "high"), each.ends, strict=False):
            yield f"{each.label}, {end}{unit}", value
