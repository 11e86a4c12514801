"""Finds a table among titles, preambles and rows of units."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise, takewhile, zip_longest
from typing import NamedTuple

from dryerdaq.daq.logs.cells.dates import shape_of
from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.numbers import duration, split_number
from dryerdaq.daq.logs.cells.unit_names import known_unit, plain
from dryerdaq.daq.logs.cells.vocabulary import QUANTITIES, meaning
from dryerdaq.daq.logs.tables.grid import Line

_BLANK, _VALUE, _WORD = range(3)
_ONES = str.maketrans("23456789", "11111111")
_NO_VALUE = re.compile(r"[\W_]*|[-+]?(nan|inf(inity)?)|n/?a|null|none|#[\w/]+[!?]?", re.IGNORECASE)
_UNIT_LIKE = re.compile(r"[(\[].*[)\]]|[dmy]+[-/.][dmy]+[-/.][dmy]+.*|h+:mm.*|mm:ss", re.IGNORECASE)


class Layout(NamedTuple):
    names: list[str]
    """The header's cells; none if the table has no header."""
    units: list[str]
    above: list[str]
    """The upper row of a header of two rows."""
    header_line: int | None
    first_line: int
    width: int
    """How many cells most rows of numbers have."""
    rows: int
    """How many rows of numbers were seen."""


def is_value(cell: str) -> bool:
    """Whether `cell` is a number, a date or a time."""
    return _kind(cell.translate(_ONES)) == _VALUE


@lru_cache(maxsize=4096)
def _kind(cell: str) -> int:
    if cell.strip() != "%" and _NO_VALUE.fullmatch(cell.strip()):
        return _BLANK
    return _VALUE if split_number(cell) or shape_of(cell) or duration(cell) >= 0 else _WORD


def sections(head: Sequence[Line]) -> list[Sequence[Line]]:
    """`head`, cut where a different header begins another table below some rows of numbers."""
    starts, numbers, seen = [0], 0, set()
    for row, (_, cells) in enumerate(head):
        kinds = [_kind(cell.translate(_ONES)) for cell in cells]
        numbers += kinds.count(_VALUE) >= 2
        if _VALUE in kinds or kinds.count(_WORD) < 2:
            continue
        names = tuple(filter(None, (cell.strip().lower() for cell in cells)))
        if numbers >= 3 and names not in seen and any(heading(cell).unit for cell in cells):
            set_apart = not any(map(is_value, head[row - 1][1]))
            if set_apart or _quantities(cells) >= 2:
                starts.append(row)
                numbers = 0
        seen.add(names)
    return [head[start:end] for start, end in pairwise([*starts, len(head)])]


def find_layout(head: Sequence[Line]) -> Layout | None:
    """The table among the first rows of a file: where most rows have numbers in the same places."""
    if len(head) > 4 and head[0][1][:1] == ["TOA5"]:
        return _campbell(head)
    kinds = [[_kind(cell.translate(_ONES)) for cell in cells] for _, cells in head]
    places = [tuple(i for i, kind in enumerate(row) if kind == _VALUE) for row in kinds]
    counts = Counter(place for place in places if len(place) >= 2)
    if not counts:
        return None
    usual = max(reversed(counts), key=counts.__getitem__)
    body = [row for row, place in enumerate(places) if place == usual]
    width = Counter(len(head[row][1]) for row in body).most_common(1)[0][0]
    # A line or two of a preamble may look like the table by chance.
    starts = [row for row in body[:3] if row == body[0] or row - 1 not in body]
    first = max(
        starts,
        key=lambda row: (_header_row(head, kinds, usual, row) is not None) + (row + 1 in body),
    )
    header = _header_row(head, kinds, usual, first)
    if header is None:
        first = next(row for row, place in enumerate(places) if len(set(place) & set(usual)) >= 2)
        return Layout([], [], [], None, head[first][0], width, counts.total())
    units: list[str] = []
    last = header
    for row in range(header + 1, first):
        if places[row] and not _is_units(head[row][1]):
            break
        if not units and _is_units(head[row][1]):
            units, last = head[row][1], row
        else:
            last = row
    above = head[header - 1][1] if header and not places[header - 1] else []
    if sum(bool(cell.strip()) for cell in above) < 2:
        above = []
    names = [
        name if name.strip() else upper
        for name, upper in zip_longest(head[header][1], above[:width], fillvalue="")
    ]
    return Layout(names, units, above, head[header][0], head[last][0] + 1, width, counts.total())


def _campbell(head: Sequence[Line]) -> Layout | None:
    """A TOA5 file has four lines above its rows: the logger, names, units and processing."""
    (line, names), (_, units) = head[1:3]
    units = ["" if unit in ("TS", "RN") else unit for unit in units]
    if len(names) < 2:
        return None
    return Layout(names, units, [], line, head[4][0], len(names), len(head) - 4)


def _header_row(
    head: Sequence[Line], kinds: Sequence[list[int]], usual: Sequence[int], first: int
) -> int | None:
    """The nearest row above `first` that names the columns `usual`."""
    upwards = range(first - 1, -1, -1)
    worded = [row for row in upwards if _names_columns(kinds[row], usual)]
    if worded:
        near = [row for row in worded[:4] if not _is_units(head[row][1])] or worded
        # The nearest may be a remark with a comma in it, between the header and the numbers.
        together = takewhile(lambda row: _VALUE not in kinds[row], range(near[0], -1, -1))
        plain_rows = (row for row in together if row in near and _quantities(head[row][1]) >= 2)
        return near[0] if _quantities(head[near[0]][1]) else next(plain_rows, near[0])
    # Such as "Time (min), 50, 60, 70", or an index column with no name.
    for row in upwards:
        seen = [kinds[row][i] for i in usual if i < len(kinds[row])]
        if len(seen) == len(usual) and _WORD in seen[:2] and _BLANK not in seen[1:]:
            return row if seen[0] != _VALUE else None
    return None


def _names_columns(kinds: Sequence[int], usual: Sequence[int]) -> bool:
    seen = [kinds[i] for i in usual if i < len(kinds)]
    words = seen.count(_WORD)
    return words >= 2 and 2 * words >= len(usual) and seen[0] != _VALUE


def _quantities(cells: Sequence[str]) -> int:
    """How many of the cells name a quantity or a unit."""
    return sum(bool(said.unit or said.words & QUANTITIES) for said in map(heading, cells[:50]))


def _is_units(cells: Sequence[str]) -> bool:
    filled = [text for cell in cells if (text := plain(cell)).strip("-#")]
    units = sum(bool(known_unit(text) or _UNIT_LIKE.fullmatch(text)) for text in filled)
    names = (text for text in filled if not _UNIT_LIKE.fullmatch(text))
    if any(meaning(text) & QUANTITIES for text in names):
        return False
    # Single letters may as well be symbols, as in "t, m, C".
    sure = any(known_unit(text) in ("g", "kg") or text.startswith("°") for text in filled)
    return 2 * units > len(filled) or (sure and 4 * units >= len(filled))
