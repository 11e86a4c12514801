"""A moisture analyser's printout: no header, and lines such as "0:30 min  105 °C  2.12 %MC"."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from dryerdaq.daq.logs.cells.unit_names import MASSES, SECONDS, TEMPERATURES, known_unit
from dryerdaq.daq.logs.cells.vocabulary import QUANTITIES, meaning
from dryerdaq.daq.logs.tables.grid import HEAD_LINES, MOST_RUNS, Grid, Line, known_grid, lines_of
from dryerdaq.daq.logs.tables.notes import Notes, first_mass, own_notes

_TIME = re.compile(r"[\s*]*(\d+(?::\d\d){1,2}|\d+(?:[.,]\d+)?(?= ?[a-zA-Z]))(?: ?([a-zA-Z]+)\b)?")
_FIGURE = re.compile(r"\s+([-+]?) *(\d+(?:[.,]\d+)?) ?(% ?[A-Za-z/]*|[°º'*]?[A-Za-z]+|℃)")
_FEWEST = 5
_LONGEST_CHARS = 10_000_000
"""No printer's strip is longer; a longer file is a logger's, and is read in blocks."""


class _Reading(NamedTuple):
    units: tuple[str, ...]
    cells: list[str]


def printouts(text: str) -> list[Grid]:
    """A grid for each determination; none if the text is no printout."""
    head = [written for _, written in islice(lines_of(text[:_LONGEST_CHARS]), HEAD_LINES)]
    read = list(map(_reading, head))
    forms = Counter(reading.units for reading in read if reading)
    units, count = forms.most_common(1)[0] if forms else ((), 0)
    if count < _FEWEST or len(text) > _LONGEST_CHARS:
        return []
    first = next(i for i, reading in enumerate(read) if reading and reading.units == units)
    above = next((line for line in reversed(head[:first]) if re.search(r"\w", line)), "")
    named = meaning(above) & QUANTITIES
    if not re.search(r"\d|:\s", above) and "time" in named and (len(named) > 1 or "(" in above):
        return []  # it has a header, so it is a table like any other
    gaps: list[list[list[str]]] = [[]]
    strips: list[list[Line]] = []
    for line, written in lines_of(text):
        reading = _reading(written)
        if not reading or reading.units != units:
            gaps[-1].append([written])
            continue
        if not strips or (gaps[-1] and _order(reading.cells[0]) < _order(strips[-1][-1][1][0])):
            strips.append([])
            gaps.append([])
        gaps[-1].clear()  # a remark among the readings
        strips[-1].append((line, reading.cells))
    if len(strips) > MOST_RUNS:
        return []
    return [_grid(units, *each) for each in zip(strips, own_notes(gaps), strict=True)]


def _reading(written: str) -> _Reading | None:
    if len(written) > 200 or not (time := _TIME.match(written)):
        return None
    unit = known_unit(time[2] or "")
    if (time[2] and unit not in SECONDS) or not (unit or ":" in time[1]):
        return None
    form = {0: unit, 1: "mm:ss" if unit == "min" else unit or "", 2: "h:mm:ss"}[time[1].count(":")]
    units, cells, end = [form or ""], [time[1]], time.end()
    while figure := _FIGURE.match(written, end):
        units.append(figure[3].replace(" ", ""))
        cells.append(figure[1].strip("+") + figure[2])
        end = figure.end()
    weighed = any(unit[0] == "%" or known_unit(unit) in MASSES for unit in units[1:])
    return _Reading(tuple(units), cells) if weighed and not written[end:].strip(" \t*") else None


def _order(time: str) -> list[float]:
    return [float(part) for part in time.replace(",", ".").split(":")]


def _grid(units: tuple[str, ...], rows: list[Line], notes: Notes) -> Grid:
    names = ["Time", *map(_name, units[1:])]
    if units[0] == "" and _order(rows[0][1][0])[0] < 2:
        units = ("mm:ss", *units[1:])  # a determination takes minutes
    # The first line is often printed only after the first interval.
    line, cells = rows[0]
    first, second = (_seconds(row[1][0]) for row in (rows + rows)[:2])
    mass = first_mass(notes, mark := "," if "," in "".join(cells) else ".")
    if 0 < first <= second / 2:
        start = [re.sub(r"\d", "0", cells[0])]
        for name, unit, cell in zip(names[1:], units[1:], cells[1:], strict=True):
            if name == "Result":
                start.append("0" if abs(_order(cell)[0]) < 50 else "100")
            else:
                fits = mass and unit == "g" and mass >= _order(cell)[0]
                start.append(f"{mass:.6f}" if fits else "")
        rows = [(line - 1, start), *rows] if any(start[1:]) else rows
    return replace(known_grid(names, lambda: iter(rows), rows[-1][0], notes, units), decimal=mark)


def _seconds(time: str) -> float:
    """In the unit of its last part."""
    return float(sum(part * 60**place for place, part in enumerate(reversed(_order(time)))))


def _name(unit: str) -> str:
    known = known_unit(unit)
    return "Weight" if known in MASSES else "Temperature" if known in TEMPERATURES else "Result"
