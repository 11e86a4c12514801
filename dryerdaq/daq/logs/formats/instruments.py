"""Files with a header of their maker's own: LabVIEW, TA Instruments and Campbell.

The exports of Netzsch and of Mettler's STARe are tables with a preamble, and need nothing here.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from dryerdaq.daq.logs.cells.dates import read_dates
from dryerdaq.daq.logs.tables.grid import (
    HEAD_LINES,
    Grid,
    Layout,
    Line,
    known_grid,
    lines_of,
    number_cell,
)

_LABVIEW_EPOCH_S = 2_082_844_800  # from 1904 to 1970


def campbell(grid: Grid) -> Grid:
    """A TOA5 file has four lines above its rows: the logger, names, units and processing."""
    head = grid.head
    if len(head) <= 4 or head[0][1][:1] != ["TOA5"] or len(head[1][1]) < 2:
        return grid
    (line, names), (_, units) = head[1:3]
    units = ["" if unit in ("TS", "RN") else unit for unit in units]
    layout = Layout(names, units, [], line, head[4][0], len(names), len(head) - 4)
    return replace(grid, layout=layout)


def ta_signals(text: str) -> list[Grid]:
    """Universal Analysis names the columns on lines Sig1, Sig2, and so on, above StartOfData."""
    preamble, marker, _ = text[: 1 << 16].partition("\nStartOfData")
    names = re.findall(r"(?m)^Sig\d+[\t ,;]+(.*\S)", preamble)
    if not (marker and names):
        return []
    notes = [line.split("\t") for line in preamble.split("\n")]
    time = next((i for i, name in enumerate(names) if name.startswith("Time")), 0)

    def rows() -> Iterator[Line]:
        for line, written in islice(lines_of(text), len(notes) + 1, None):
            cells = written.split()
            # A row with a negative time marks an event, and holds no readings.
            if len(cells) > time and not re.match(r"-0*[1-9]", cells[time]):
                yield line, cells

    return [known_grid(names, rows, text.count("\n"), notes)]


def labview(text: str) -> list[Grid]:
    """A LabVIEW Measurement file. Each segment's header has a value for each channel."""
    if not text.startswith("LabVIEW Measurement") or "\nX_Value" not in text[: 1 << 18]:
        return []
    separator = text[len("LabVIEW Measurement")].replace("\n", "\t")
    header: dict[str, list[str]] = {}
    for _, written in islice(lines_of(text), HEAD_LINES):
        key, *cells = written.split(separator)
        header[key] = cells
        if key == "X_Value":
            break
    names = ["X_Value", *header.get("X_Value", [])]
    given = header.get("Y_Unit_Label", [])
    if len(list(filter(None, given))) == len(names) - names.count("X_Value") - ("Comment" in names):
        spread = filter(None, given)  # one for each channel, whatever stands between them
        given = ["" if name in ("X_Value", "Comment") else next(spread) for name in names[1:]]
    units = [
        "s" if name == "X_Value" else unit
        for name, unit in zip(names, ["", *given, *[""] * len(names)], strict=False)
    ]

    def rows() -> Iterator[Line]:
        return _segments(text, separator, [i for i, name in enumerate(names) if name == "X_Value"])

    grid = known_grid(names, rows, text.count("\n"), units=units)
    grid = replace(grid, decimal="," if header.get("Decimal_Separator", [""])[0] == "," else None)
    counted = header.get("X_Columns", [""])[0] == "No"
    if counted and text.count("\nX_Value") == 1 and _first(header, "Samples") < len(grid.head):
        doubt = (
            f"The file has no times, so its rows were taken to be {_first(header, 'Delta_X'):g} s "
            "apart, as Delta_X says. It has more rows than its header counts, so check that pace."
        )
        grid = replace(grid, doubts=[doubt])
    return [grid]


def _segments(text: str, separator: str, times: list[int]) -> Iterator[Line]:
    header: dict[str, list[str]] = {}
    began = last = math.nan
    count = 0
    shift = 0.0
    for line, written in lines_of(text):
        cells = written.split(separator)
        if cells[0][:1].isalpha() or cells[0].startswith("*"):
            header[cells[0]], count = cells[1:], 0
        elif "X_Value" in header and any(cells):
            if not count:
                start, step = _first(header, "X0"), _first(header, "Delta_X")
            x = _number(cells[0]) if cells[0] else start + count * step
            if not count:
                moment = " ".join(header.get(key, [""])[0] for key in ("Date", "Time"))
                now = float(read_dates([moment[:26]])[0, 0])
                began = now if math.isnan(began) else began
                if x > _LABVIEW_EPOCH_S:
                    shift = -_LABVIEW_EPOCH_S
                elif x + shift <= last:  # each segment counts from its own date and time
                    shift = now - began
            if len(times) == 1:
                cells[0] = number_cell(x + shift)
            last, count = x + shift, count + 1
            yield line, cells


def _first(header: dict[str, list[str]], key: str) -> float:
    return _number(next(filter(None, header.get(key, [])), ""))


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
