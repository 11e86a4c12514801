"""Sheets of a workbook: numbers stay numbers to every digit, and text stays text."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

import orjson

from dryerdaq.analysis.results import RunResults
from dryerdaq.daq.present.outline import Quantity, Section, section

Cells = Sequence[object]


class Title(str):
    """Text in bold."""


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and a float may need 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).upper()


class Book:
    """Rows are written in order, and not kept in memory."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._bold = book.add_format({"bold": True})
        self.clock = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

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

    def put(self, sheet: Any, row: int, cells: Cells) -> None:
        for column, cell in enumerate(cells):
            if isinstance(cell, int | float) and not isinstance(cell, bool):
                sheet.write_number(row, column, _Exact(cell))
            elif cell is not None and cell != "":
                text = cell if isinstance(cell, str) else orjson.dumps(cell, default=dict).decode()
                # In constant memory, XlsxWriter takes such a text for its own markup of rich text.
                text += " " * text.startswith("<r>")
                sheet.write_string(row, column, text, self._bold if type(cell) is Title else None)

    def results(self, name: str, rows: Iterable[Cells]) -> None:
        header = ["Result", "Value", "Unit", "95 % low", "95 % high"]
        self.sheet(name, header, [44, 16, 12, 16, 16], rows)


@contextmanager
def workbook(out: BinaryIO) -> Iterator[Book]:
    from xlsxwriter import Workbook

    with Workbook(out, {"constant_memory": True, "use_zip64": True}) as book:
        yield Book(book)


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
