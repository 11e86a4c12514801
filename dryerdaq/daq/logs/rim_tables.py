"""A drum's tables with a row for each point of the rim, as its paper prints Tables 1 and 2.

They hold no course in time, so they become one sample and some settings.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any

from dryerdaq.analysis.dryers.drum.declarations import MOST_POINTS
from dryerdaq.daq.logs.cells.headings import basis
from dryerdaq.daq.logs.tables.grid import Grid
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.errors import InputError

_MOST_LINES = 120
_FEWEST_DISTANCES = 4
_NUMBER = r"[-+−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_PLACE = re.compile(r"(\d\d?)\.?")
_VALUE = re.compile(rf"{_NUMBER}|[-–—]?")
_DISTANCE = re.compile(rf"(?:x ?=? ?)?({_NUMBER}) ?([cm]?m)?")
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_COLUMNS = {
    "film_temperature": r"° ?C|degC|[/(\[]C\b",
    "moisture": "%",
    "air_speed": r"\bm/s\b",
    "travel": r"(?<!m)/ ?s\b|[(\[]s[)\]]",
}

Row = list[float | None]


@dataclass
class _Part:
    """One table: Table 2 if it has `distances`, else Table 1."""

    file: str
    pasted: bool
    """Whether it is text with no columns, as when copied from a page."""
    header: list[list[str]] = field(default_factory=list)
    distances: list[float] = field(default_factory=list)
    rows: dict[int, Row] = field(default_factory=dict)
    mean: Row | None = None


@dataclass
class RimSample:
    values: dict[str, float] = field(default_factory=dict)
    """By field, in its recorded unit."""
    settings: dict[str, Any] = field(default_factory=dict)
    """As they would be typed."""
    warnings: list[str] = field(default_factory=list)
    rows: int = 0


def read_rim(tables: Sequence[Table], typed: Mapping[str, Any]) -> RimSample | None:
    """None unless the first column of every table is headed as places or points."""
    if not all(t.grid.whole and len(t.grid.head) <= _MOST_LINES for t in tables):
        return None
    grids: dict[str, Grid] = {}
    for table in tables:  # a file that was cut at a second header is read whole
        earlier = grids.get(table.name, table.grid).head
        grids[table.name] = replace(
            table.grid, head=sorted(dict(earlier + table.grid.head).items())
        )
    parts = [part for file, grid in grids.items() for part in _parts(file, grid)]
    if {part.file for part in parts} != grids.keys():
        return None
    films, layers = ([p for p in parts if bool(p.distances) is each] for each in (False, True))
    if extra := films[1:] + layers[1:]:
        raise InputError(f"{extra[0].file}: it repeats a table of the rim's points. Give one.")
    sample = RimSample(rows=sum(len(part.rows) for part in parts))
    places = _film(films[0], sample, typed) if films else []
    if layers:
        _layer(layers[0], sample, places)
    if not sample.values:
        raise InputError(f"{parts[0].file}: no row of points is whole. Fill in the readings.")
    return sample


def _parts(file: str, grid: Grid) -> Iterator[_Part]:
    lines = [(line, [cell.strip() for cell in cells]) for line, cells in grid.head if any(cells)]
    delimiter = grid.delimiter or " "
    pasted = (grid.sheet is None and delimiter == " ") or any(
        re.match(rf"\d\d?\.? +{_NUMBER} +{_NUMBER}", cells[0]) for _, cells in lines
    )
    part = _Part(file, pasted)
    text: list[list[str]] = []
    for line, cells in lines:
        words = delimiter.join(cells).split() if pasted else cells
        text.append([" ".join(words)] if pasted else cells)
        label, *rest = words
        is_row = len(rest) > 1 and all(map(_VALUE.fullmatch, rest)) and any(rest)
        if distances := _distances(words, text):
            yield from [part] if part.rows else []
            part, text = _Part(file, pasted, text, distances), []
        elif is_row and (place := _PLACE.fullmatch(label)):
            if len(text) > 1 and (part.rows or not part.distances):
                yield from [part] if part.rows else []
                part = _Part(file, pasted, text[:-1])
            text = []
            if not _is_headed_by_place(part):
                continue
            if int(place[1]) in part.rows:
                raise InputError(f"{file}, line {line}: place {place[1]} has a row already.")
            part.rows[int(place[1])] = list(map(_number, rest))
        elif part.distances and re.search("(?i)mean|average", str(text[-2:])):
            numbers = [_number(word) for word in words if re.fullmatch(_NUMBER, word)]
            if len(numbers) == len(part.distances):
                part.mean, text = numbers, []
        elif part.rows and _PLACE.fullmatch(label) and not pasted:
            raise InputError(f"{file}, line {line}: a cell is no number. Leave it empty, or '-'.")
    yield from [part] if part.rows else []


def _is_headed_by_place(part: _Part) -> bool:
    first_column = " ".join(cells[0] for cells in part.header)
    return bool(re.search(r"(?i)\b(place|point|position)s?\b", first_column))


def _number(cell: str) -> float | None:
    return float(cell.replace(",", ".").replace("−", "-")) if re.fullmatch(_NUMBER, cell) else None


def _distances(words: list[str], text: list[list[str]]) -> list[float]:
    """In m, if this row heads the columns with them. `text` is the header, down to this row."""
    found = [match for word in words if (match := _DISTANCE.fullmatch(word))]
    said = re.search(r"(?i)distance.*?[/(\[ ]([cm]?m)\b", " ".join(map(" ".join, text)))
    units = [match[2] or (said and said[1].lower()) for match in found]
    if len(found) < _FEWEST_DISTANCES or not all(units):
        return []
    return [(_number(m[1]) or 0.0) * _METRES[str(u)] for m, u in zip(found, units, strict=True)]


def _columns(part: _Part, sample: RimSample) -> dict[str, int]:
    """Each quantity's place in a row, by the last mention of its unit in the header."""
    found = {
        name: (row, match.start()) if part.pasted else (column, 0)
        for row, cells in enumerate(part.header)
        for column, cell in enumerate(cells)
        for name, unit in _COLUMNS.items()
        for match in re.finditer(unit, cell)
        if column or part.pasted
    }
    if part.pasted:
        found = {name: (sorted(found.values()).index(at) + 1, 0) for name, at in found.items()}
    columns = {name: column - 1 for name, (column, _) in found.items()}
    filled = {i for row in part.rows.values() for i, value in enumerate(row) if value is not None}
    unread = [str(column + 2) for column in sorted(filled - set(columns.values()))]
    if part.pasted and any(len(row) != len(columns) for row in part.rows.values()):
        raise InputError(f"{part.file}: its rows do not match its header. Save it as CSV.")
    if basis(" ".join(map(" ".join, part.header))) == "db":
        raise InputError(f"{part.file}: its moisture is on a dry basis. Give % of the wet film.")
    if unread:
        sample.warnings.append(
            f"{part.file}: column {', '.join(unread)} was not read. The units that are read are "
            "°C, %, s and m/s."
        )
    return columns


def _film(part: _Part, sample: RimSample, typed: Mapping[str, Any]) -> list[int]:
    """Table 1. Returns the places on the film, in the order of travel."""
    columns = _columns(part, sample)
    rows = {
        place: {n: v for n, i in columns.items() if i < len(row) and (v := row[i]) is not None}
        for place, row in part.rows.items()
    }
    places = [place for place, row in rows.items() if row]
    timed = all("travel" in rows[place] for place in places)
    if timed:
        places.sort(key=lambda place: rows[place]["travel"])
    first = rows[places[0]] if places else {}
    if places and (first["travel"] == 0 if timed else first.keys() == {"moisture"}):
        sample.values |= {"feed_moisture_pct": first["moisture"]} if "moisture" in first else {}
        del places[0]
    if not 1 <= len(places) <= MOST_POINTS:
        raise InputError(f"{part.file}: it has {len(places)} points. Give 1 to {MOST_POINTS}.")
    if not {"point_angles", "point_times"} & typed.keys():
        if not timed:
            raise InputError(f"{part.file}: give each point's time in s, or set point_angles.")
        sample.settings["point_times"] = [f"{rows[place]['travel']:g} s" for place in places]
    for point, place in enumerate(places, 1):
        for name, suffix in (("film_temperature", "c"), ("moisture", "pct"), ("air_speed", "m_s")):
            if name in rows[place]:
                sample.values[f"{name}_{point}_{suffix}"] = rows[place][name]
    return places


def _layer(part: _Part, sample: RimSample, places: list[int]) -> None:
    """Table 2. A place that is not on the film gets a number after those that are."""
    count = len(part.distances)
    rows = {place: [v for v in row if v is not None] for place, row in part.rows.items()}
    whole = {place: row for place, row in rows.items() if len(row) == count}
    order = places + sorted(whole.keys() - set(places)) if places else range(1, MOST_POINTS + 1)
    points = {place: point for point, place in enumerate(order[:MOST_POINTS], 1)}
    sample.settings["layer_distances"] = [f"{distance:g} m" for distance in part.distances]
    for place, row in rows.items():
        if place in whole and place in points:
            sample.settings[f"layer_profile_{points[place]}"] = [f"{each:g} degC" for each in row]
        elif row:
            why = f"is past the limit of {MOST_POINTS}" if place in whole else "lacks a reading"
            sample.warnings.append(f"{part.file}: place {place} {why}, and was left out.")
    if any(place != point for place, point in points.items()):
        sample.warnings.append(
            f"The places {', '.join(map(str, points))} are points 1 to {len(points)} here."
        )
    means = part.mean or [fmean(column) for column in zip(*whole.values(), strict=True)]
    for number, mean in enumerate(means[:MOST_POINTS], 1):
        sample.values[f"layer_temperature_{number}_c"] = math.nan if mean is None else mean
