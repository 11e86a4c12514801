"""Finds a table among titles, preambles and rows of units."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile, zip_longest

from dryerdaq.daq.logs.cells.dates import shape_of
from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.numbers import duration, split_number
from dryerdaq.daq.logs.cells.unit_names import known_unit, plain
from dryerdaq.daq.logs.cells.vocabulary import QUANTITIES, meaning
from dryerdaq.daq.logs.tables.grid import Layout, Line

_BLANK, _VALUE, _WORD = range(3)
_MOST_ALONG_ROWS = 20
"""A table that runs along its rows has at most this many."""
_ONES = str.maketrans("23456789", "11111111")
_NO_VALUE = re.compile(r"[\W_]*|[-+]?(nan|inf(inity)?)|n/?a|null|none|#[\w/]+[!?]?", re.IGNORECASE)
_UNIT_LIKE = re.compile(r"[(\[].*[)\]]|[dmy]+[-/.][dmy]+[-/.][dmy]+.*|h+:mm.*|mm:ss", re.IGNORECASE)


def is_value(cell: str) -> bool:
    """Whether `cell` is a number, a date or a time."""
    return _kind(cell.translate(_ONES)) == _VALUE


@lru_cache(maxsize=4096)
def _kind(cell: str) -> int:
    if cell.strip() != "%" and _NO_VALUE.fullmatch(cell.strip()):
        return _BLANK
    return _VALUE if split_number(cell) or shape_of(cell) or duration(cell) >= 0 else _WORD


def counts(cells: Sequence[str]) -> tuple[int, int]:
    """How many of the cells are values, and how many are words."""
    kinds = [_kind(cell.translate(_ONES)) for cell in cells]
    return kinds.count(_VALUE), kinds.count(_WORD)


def find_layout(head: Sequence[Line]) -> Layout | None:
    """The table among the first rows of a file: where most rows have numbers in the same places."""
    kinds = [[_kind(cell.translate(_ONES)) for cell in cells] for _, cells in head]
    places = [tuple(i for i, kind in enumerate(row) if kind == _VALUE) for row in kinds]
    seen = Counter(place for place in places if len(place) >= 2)
    if not seen:
        return None
    usual = max(reversed(seen), key=seen.__getitem__)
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
        return Layout([], [], [], None, head[first][0], width, seen.total())
    if header + 1 < first and _is_lower_row(head[header][1], head[header + 1][1], usual):
        header += 1
    units: list[str] = []
    last = header
    for row in range(header + 1, first):
        if places[row] and not is_units(head[row][1]):
            break
        if not units and is_units(head[row][1]):
            units, last = head[row][1], row
        else:
            last = row
    above = _upper_row(head[header - 1][1], head[header][1]) if header else []
    names = [
        name if name.strip() else upper
        for name, upper in zip_longest(head[header][1], above[:width], fillvalue="")
    ]
    return Layout(names, units, above, head[header][0], head[last][0] + 1, width, seen.total())


def along_rows(head: Sequence[Line]) -> list[list[str]]:
    """The rows of a table whose times run along a row; none if it is not such."""
    wide = [cells for _, cells in head if len(cells) - cells.count("") > 5]
    if len(wide) > 5 * _MOST_ALONG_ROWS:
        return []
    rows = [cells for cells in wide if sum(map(is_value, cells[:100])) >= 5]
    named = all(cells[0].strip() and not is_value(cells[0]) for cells in rows)
    timed = any(heading(cells[0]).is_time for cells in rows)
    if not (2 <= len(rows) <= _MOST_ALONG_ROWS and named and timed):
        return []
    only_a_preamble = sum(counts(cells)[0] >= 2 for _, cells in head) > len(rows) + 4
    return [] if only_a_preamble else rows


def _upper_row(cells: list[str], names: list[str]) -> list[str]:
    """`cells`, if they may be the upper part of the header `names`."""
    filled = [cell for cell in cells if cell.strip()]
    named = [name for name in names if name.strip()]
    if any(map(is_value, filled)):
        # Such as 40 °C and 50 °C, each over its own Mass and MR.
        return cells if len(set(named)) < len(named) or not names[0].strip() else []
    spans = len(filled) == 1 and not cells[0].strip() and quantities(filled)
    return cells if len(filled) >= 2 or spans else []


def _is_lower_row(names: list[str], cells: list[str], usual: Sequence[int]) -> bool:
    """Whether `cells` name the columns that one name spans, as 1, 2 and 3 do under Mass."""
    pairs = list(zip_longest(names, cells, fillvalue=""))
    spanned = any(lower.strip() and not upper.strip() for upper, lower in pairs)
    return spanned and not "".join(cells[usual[0] : usual[0] + 1]).strip() and not is_units(cells)


def _header_row(
    head: Sequence[Line], kinds: Sequence[list[int]], usual: Sequence[int], first: int
) -> int | None:
    """The nearest row above `first` that names the columns `usual`."""
    upwards = range(first - 1, -1, -1)
    worded = [
        row
        for row in upwards
        if _names_columns(kinds[row], usual)
        or (row + 1 < first and _spans(head[row][1], head[row + 1][1], usual))
    ]
    if worded:
        near = [row for row in worded[:4] if not is_units(head[row][1])] or worded
        # The nearest may be a remark with a comma in it, between the header and the numbers.
        together = takewhile(lambda row: _VALUE not in kinds[row], range(near[0], -1, -1))
        plain_rows = (row for row in together if row in near and quantities(head[row][1]) >= 2)
        return near[0] if quantities(head[near[0]][1]) else next(plain_rows, near[0])
    # Such as "Time (min), 50, 60, 70", or an index column with no name.
    for row in upwards:
        seen = [kinds[row][i] for i in usual if i < len(kinds[row])]
        if len(seen) == len(usual) and _WORD in seen[:2] and _BLANK not in seen[1:]:
            return row if seen[0] != _VALUE else None
    return None


def _spans(names: list[str], below: list[str], usual: Sequence[int]) -> bool:
    return quantities(names) >= 2 and not counts(names)[0] and _is_lower_row(names, below, usual)


def _names_columns(kinds: Sequence[int], usual: Sequence[int]) -> bool:
    seen = [kinds[i] for i in usual if i < len(kinds)]
    words = seen.count(_WORD)
    return words >= 2 and 2 * words >= len(usual) and seen[0] != _VALUE


def quantities(cells: Sequence[str]) -> int:
    """How many of the cells name a quantity or a unit."""
    return sum(bool(said.unit or said.words & QUANTITIES) for said in map(heading, cells[:50]))


def is_units(cells: Sequence[str]) -> bool:
    filled = [text for cell in cells if (text := plain(cell)).strip("-#")]
    units = sum(bool(known_unit(text) or _UNIT_LIKE.fullmatch(text)) for text in filled)
    names = (text for text in filled if not _UNIT_LIKE.fullmatch(text))
    if any(meaning(text) & QUANTITIES for text in names):
        return False
    # Single letters may as well be symbols, as in "t, m, C".
    sure = any(known_unit(text) in ("g", "kg") or text.startswith("°") for text in filled)
    return 2 * units > len(filled) or (sure and 4 * units >= len(filled))
