"""A study table: a row a run, in a CSV file or a workbook."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from dryerdaq.analysis.study.conditions import slug
from dryerdaq.analysis.wording import label_and_unit, stem_and_suffix
from dryerdaq.daq.encodings import decode_expecting
from dryerdaq.daq.logs.cells.headings import basis, heading
from dryerdaq.daq.logs.cells.unit_names import converter, known_unit
from dryerdaq.daq.logs.tables.grid import Line
from dryerdaq.daq.logs.tables.layout import is_value
from dryerdaq.errors import InputError

MOST_RUNS = 500
_MOST_BYTES = 2_000_000
"""A larger file is a log."""
_HEADER_WITHIN = 30
_LOGGED = ("mass", "mass_lost", "moisture", "product_temperature", "outlet_temperature")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NAME_AND_UNIT = re.compile(r"(.+?) ?(?:[(\[]([^(\[]*(?:\(.*\))?)[)\]]|(?:,| /) ?(\S+))")
_H_UNIT = re.compile(r"(?i)w\W*m\W*[2²]\W*([kc]|degc)\W*[1¹]?")
_NOT_GIVEN = re.compile(r"(?i)[-–—]*|n/?a|#n/a")
_COMMA_NUMBER = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_OF_LOAD = re.compile(r"(?i)initial|target|equilibrium")
"""Words that make a mass or a moisture a setting."""
_SUFFIX = re.compile(r"\.[A-Za-z]\w*$")
_FILE_NAMES = ("file", "files", "filename", "file_name", "log_file")


class Cell(NamedTuple):
    name: str
    """Its header without the unit."""
    unit: str
    text: str

    @property
    def key(self) -> str:
        return "file" if slug(self.name) in _FILE_NAMES else slug(self.name)

    @property
    def is_h(self) -> bool:
        return bool(_H_UNIT.fullmatch(self.unit))


class Row(NamedTuple):
    line: int
    cells: list[Cell]
    """Those that are filled."""

    def text(self, key: str) -> str | None:
        return next((cell.text for cell in self.cells if cell.key == key), None)


@dataclass(frozen=True)
class StudyTable:
    path: Path
    rows: list[Row]
    of_results: bool
    """Its rows name no runs, but give values of h that were worked out before."""
    made_up: bool
    """A line above its header says so."""


def study_table(path: Path, encoding: str | None = None) -> StudyTable | None:
    """None if the file is something else, such as a log."""
    if not path.is_file() or path.stat().st_size > _MOST_BYTES:
        return None
    readings = list(_readings(path, encoding))
    # A log may have a preamble, or a sheet of notes, with the word Run in it.
    holds_log = any(_is_log(lines) for lines, _ in readings)
    for lines, comma in readings:
        for place, (_, cells) in enumerate(lines[:_HEADER_WITHIN]):
            header = [Cell(*split_header(cell), "") for cell in cells]
            keys, with_h = {cell.key for cell in header}, any(cell.is_h for cell in header)
            if not ("file" in keys or ((with_h or "run" in keys) and not holds_log)):
                continue
            rows = _rows(header, lines[place + 1 :], comma)
            of_results = with_h and "file" not in keys
            if rows if of_results else _lists_runs(rows, holds_log):
                _check(path, header, rows)
                notes = " ".join(cell for _, cells in lines[:place] for cell in cells)
                made_up = re.search(r"(?i)\b(made.up|simulated) data", notes)
                rows = _filled_down(header, rows) if of_results else rows
                return StudyTable(path, rows, of_results, bool(made_up))
    return None


def split_header(header: str) -> tuple[str, str]:
    """The name and the unit of "dry_mass (g)", "Dry mass, g" or "dry_mass_g"."""
    name, unit = " ".join(header.split()), ""
    if (parts := _NAME_AND_UNIT.fullmatch(name)) and (parts[2] or _is_unit(parts[3])):
        name, unit = parts[1], (parts[2] or parts[3]).strip()
    elif (split := stem_and_suffix(name))[1] not in ("", "db", "wb"):
        name, unit = split[0], label_and_unit(name)[1]
    if "moisture" in name.lower() and (of := basis(unit)):
        return f"{name}_{of}", "%" * ("%" in unit)
    return name, "" if unit in ("-", "–") else unit


def _is_unit(text: str | None) -> bool:
    return bool(text and (known_unit(text) or converter(text, "m") or converter(text, "m2")))


def _readings(path: Path, encoding: str | None) -> Iterator[tuple[list[Line], bool]]:
    """Each sheet, or the text by each delimiter; and whether a comma is then a decimal mark."""
    data = path.read_bytes()
    if data.startswith(_WORKBOOK_MARKS):
        from dryerdaq.daq.logs.formats.workbook import sheet_grids

        yield from ((grid.head, False) for grid in sheet_grids(data, str(path), None))
        return
    text = decode_expecting(data, str(path), (), encoding)[0]
    for delimiter in sorted(";\t,", key=lambda each: (each not in text, each == ",")):
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            yield [(reader.line_num, cells) for cells in reader], delimiter != ","
        except csv.Error:
            continue


def _rows(header: list[Cell], lines: Sequence[Line], comma: bool) -> list[Row]:
    lines = [
        (line, [cell.strip() for cell in cells])
        for line, cells in lines
        if "".join(cells).strip() and not cells[0].startswith("#")
    ]
    if lines and _is_units(header, lines[0][1]):
        units = [text.strip("()[]") for text in lines.pop(0)[1]]
        header[: len(units)] = [
            cell._replace(unit=cell.unit or unit) for cell, unit in zip(header, units, strict=False)
        ]
    return [
        Row(line, [_cell(head, text, comma) for head, text in _filled(header, cells)])
        for line, cells in lines
    ]


def _filled(header: Sequence[Cell], cells: Sequence[str]) -> Iterator[tuple[Cell, str]]:
    for head, text in zip_longest(header, cells):
        if text and not _NOT_GIVEN.fullmatch(text):
            yield head or Cell("", "", ""), text


def _cell(head: Cell, text: str, comma: bool) -> Cell:
    with_point = comma and _COMMA_NUMBER.fullmatch(text)
    return head._replace(text=text.replace(",", ".") if with_point else text)


def _is_units(header: Sequence[Cell], cells: Sequence[str]) -> bool:
    filled = list(_filled(header, cells))
    return not any(head.key in ("file", "run") or text[0].isdigit() for head, text in filled)


def _is_log(lines: Sequence[Line]) -> bool:
    """Whether a header names a time, and something that is logged over it."""
    for _, cells in lines[:_HEADER_WITHIN]:
        said = [heading(cell) for cell in cells if not is_value(cell) and not _OF_LOAD.search(cell)]
        timed = any(each.says("time") or each.says("date") for each in said)
        if timed and any(each.says(role) for each in said for role in _LOGGED):
            return True
    return False


def _lists_runs(rows: Sequence[Row], holds_log: bool) -> bool:
    """A log may have a column `run` or `file` too, but it repeats them from row to row."""
    names = {(row.text("file"), row.text("run"), row.text("sheet")) for row in rows}
    # A log's note, such as "File, run-7.csv", has no further files under it.
    listed = [name for name in names if _SUFFIX.search(name[0] or "")] if holds_log else names
    return 2 * sum(map(any, listed)) > len(rows) or not (rows or holds_log)


def _check(path: Path, header: Sequence[Cell], rows: Sequence[Row]) -> None:
    if not rows:
        raise InputError(f"{path} lists no run. Add a row for each, under the header.")
    if len(rows) > MOST_RUNS:
        raise InputError(f"{path} lists over {MOST_RUNS} runs, the limit. Split the study.")
    keys = [cell.key for cell in header if cell.key]
    if twice := next((key for key in keys if keys.count(key) > 1), None):
        raise InputError(f"{path}: two columns are named {twice!r}. Rename or delete one.")
    for row in rows:
        if any(cell == Cell("", "", cell.text) for cell in row.cells[len(header) :]):
            raise InputError(
                f"{path}, line {row.line}: it has more cells than the header. If its numbers "
                "have decimal commas, save the table with semicolons between the cells."
            )


def _filled_down(header: Sequence[Cell], rows: Sequence[Row]) -> list[Row]:
    """A printed table gives its first column once for several rows."""
    filled: list[Row] = []
    above: list[Cell] = []
    for row in rows:
        own = [cell for cell in row.cells if cell.key == header[0].key]
        above = own or above
        filled.append(row if own or header[0].is_h else Row(row.line, above + row.cells))
    return filled
