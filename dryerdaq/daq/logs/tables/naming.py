"""Gives each column of a table its name, from one or more rows of header."""

import re
from itertools import pairwise

from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.unit_names import MASSES
from dryerdaq.daq.logs.cells.vocabulary import QUANTITIES
from dryerdaq.daq.logs.tables.grid import Grid, Layout
from dryerdaq.daq.logs.tables.layout import is_value
from dryerdaq.errors import InputError

_CONDITION = re.compile(r"(?<![^\W\d_])\d[\d.,]* ?(°|º|℃|C\b|m/s)")
"""A label such as "50 °C" names a run, and no column of temperatures."""


def column_names(grid: Grid, layout: Layout, name: str) -> list[str]:
    """A name for each column, with the unit from a row of units. A name may be empty."""
    names = list(map(tidy, layout.names))
    if names:
        names[0] = names[0].lstrip("# ") or names[0]
    for column, cell in enumerate(layout.units[: len(names)]):
        if unit := tidy(cell).strip("()[]-"):
            names[column] = f"{names[column]} ({unit})".strip()
    names = _with_upper_row(names, layout.above)
    rows = [
        cells
        for line, cells in grid.head
        if line >= layout.first_line and len(cells) == layout.width and any(map(is_value, cells))
    ]
    if names and rows and grid.delimiter:
        names = _aligned(names, rows, grid.delimiter, f"{name}, line {layout.header_line}")
    return names + [""] * (layout.width - len(names))


def tidy(cell: str) -> str:
    """On one line, and with nothing that a terminal would act on."""
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", cell).strip()


def uncounted(name: str) -> str:
    """Without the numbers and letters that count samples: "Tray 2" and "Tray B" come out alike."""
    return re.sub(r"\d+|\b[A-Z](?![a-z])", "", name)


def _with_upper_row(names: list[str], above: list[str]) -> list[str]:
    """Such as "Temperature (°C)" over both "dry bulb" and "wet bulb"."""
    joined, upper = [], ""
    for column, name in enumerate(names):
        upper = (tidy(above[column]) if column < len(above) else "") or upper
        own, inherited = heading(name), heading(upper).words & QUANTITIES
        inherited |= {"mass"} if heading(upper).unit in MASSES else set()
        if _CONDITION.search(upper):
            inherited = frozenset()
        quantities = frozenset() if _CONDITION.search(name) else own.words & QUANTITIES
        if "mass" in inherited and re.search(r"(^| )[A-Z]$", name):
            quantities = frozenset()  # sample C, and no degrees
        if "ratio" in own.words:
            quantities |= {"moisture"}
        wanting = own.unit is None and quantities & inherited if quantities else inherited
        joined.append(
            f"{upper} {name}" if wanting and name and not name.startswith(upper) else name
        )
    return joined


def _aligned(names: list[str], rows: list[list[str]], delimiter: str, where: str) -> list[str]:
    """The names, one for each cell of a row. A name over the wrong column would go unnoticed."""
    extra = len(rows[0]) - len(names)
    if extra < 0 and delimiter == " ":
        return names if extra == -1 and re.match("(?i)note|comment|remark", names[-1]) else []
    if extra <= 0 or not any(map(is_value, rows[0][len(names) :])):
        return names
    if extra == 1 and [row[0].strip() for row in rows[:3]] == ["1", "2", "3"]:
        return ["", *names]  # R numbers its rows under no name
    if delimiter == " ":
        return []
    if delimiter == "," and all(map(_split_at_comma, rows)):
        raise InputError(
            f"{where}: the header has {len(names)} names, but the rows have {len(rows[0])} cells. "
            "It seems that commas stand both between and within the numbers. "
            "Save the file with semicolons or tabs, or name every column."
        )
    return names


def _split_at_comma(cells: list[str]) -> bool:
    return any(
        re.fullmatch(r" ?-?\d+", left) and re.fullmatch(r"\d+|\d{3}\.\d+", right)
        for left, right in pairwise(cells)
    )
