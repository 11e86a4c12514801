"""Long tables, in which a column says whose each row is: of which quantity, or of which sample."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from dryerdaq.daq.logs.cells.dates import read_dates, shape_of
from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.numbers import split_number
from dryerdaq.daq.logs.cells.unit_names import MASSES, SECONDS, known_unit
from dryerdaq.daq.logs.cells.vocabulary import QUANTITIES, SAMPLE_WORDS
from dryerdaq.daq.logs.tables.grid import BELOW_LINES, MOST_COLUMNS, MOST_RUNS, Block, Line
from dryerdaq.daq.logs.tables.layout import is_value
from dryerdaq.daq.logs.tables.naming import tidy
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.errors import InputError

_FEWEST_ROWS = 3
_JUMP = 10
"""A step this many times the usual one is another load, and no drying."""

Key = tuple[str, ...]


class Part(NamedTuple):
    """The rows of a table that have one key."""

    table: Table
    labels: dict[str, str]
    """The headers of the columns that name its sample, with their cells."""
    value: int | None = None
    """If the key names a quantity: the column that holds it, and has taken its name."""


def parts_of(table: Table, span: range | None) -> list[Part]:
    """The table, cut by its keys. Only the lines `span` are judged."""
    head = [row for row in table.grid.head if row[0] >= table.layout.first_line]
    rows = _readings(table, head, span)
    texts = [i for i in range(len(table.headers)) if _is_text(table, i)]
    value, name = _long_columns(table, texts)
    named = [] if name is None else [name]
    columns = [
        column
        for column in range(len(table.headers))
        if column not in (value, name) and 0 < len(set(table.sample(column))) <= MOST_RUNS + 1
    ]
    if not table.grid.whole:
        columns = [i for i in columns if _names_samples(table, i) or i in texts or value is None]
        keys = _sample_keys(table, rows, columns, name, value)
        columns = [i for i in columns if i in keys or _names_samples(table, i)]
        rows = _gathered(table, named + columns, span) if named or columns else []
    keys = _sample_keys(table, rows, columns, name, value)
    if not (keys or named) or not rows:
        return [Part(table, {})]
    groups: defaultdict[Key, list[Line]] = defaultdict(list)
    for key, row in zip(_keys(rows, named + keys), rows, strict=True):
        groups[key].append(row)
    if len(groups) > MOST_COLUMNS:
        raise InputError(
            f"{table.name} holds more than {MOST_COLUMNS:,} series, which is the limit. "
            "Keep only those that you need."
        )
    return [
        _part(table, named + keys, key, own, value if named else None)
        for key, own in groups.items()
    ]


def _part(table: Table, columns: list[int], key: Key, rows: list[Line], value: int | None) -> Part:
    def blocks(first_line: int, width: int) -> Iterator[Block]:
        for block, keys in _keyed_blocks(table, columns):
            yield block.only([each == key for each in keys])

    labels = {table.label(column): cell for column, cell in zip(columns, key, strict=True)}
    # The cells of a key are no readings, even if they are numbers.
    head = [(line, ["" if i in columns else c for i, c in enumerate(row)]) for line, row in rows]
    headers = list(table.headers)
    if value is not None:
        name = labels.pop(table.label(columns[0]))
        units = {row[i] for i in _unit_columns(table) for _, row in rows} - {""}
        own = heading(table.headers[value]).unit
        unit = None if heading(name).unit else units.pop() if len(units) == 1 else own
        headers[value] = f"{name} ({tidy(unit)})" if unit else name
    grid = replace(table.grid, head=head, blocks=blocks)
    return Part(replace(table, headers=headers, grid=grid, last_line=None), labels, value)


def _readings(table: Table, rows: Sequence[Line], span: range | None) -> list[Line]:
    width = len(table.headers)
    return [
        (line, [cell.strip() for cell in cells] + [""] * (width - len(cells)))
        for line, cells in rows
        if (span is None or line in span) and any(map(is_value, cells))
    ]


def _filled_down(cells: Sequence[str], last: str = "") -> list[str]:
    """A key is often written only where it changes."""
    tidied = {cell: tidy(cell) for cell in set(cells)}
    cells = list(map(tidied.__getitem__, cells))
    return [last := cell or last for cell in cells] if "" in cells else cells


def _keys(rows: Sequence[Line], columns: Sequence[int]) -> list[Key]:
    each = (_filled_down([cells[column] for _, cells in rows]) for column in columns)
    return list(zip(*each, strict=True)) if columns else [()] * len(rows)


def _keyed_blocks(table: Table, columns: Sequence[int]) -> Iterator[tuple[Block, list[Key]]]:
    last = ("",) * len(columns)
    for block in table.blocks():
        each = map(_filled_down, map(block.column, columns), last)
        keys = list(zip(*each, strict=True))
        last = keys[-1] if keys else last
        yield block, keys


def _gathered(table: Table, columns: list[int], span: range | None) -> list[Line]:
    """The first rows of each key in the whole table, and the row before its first."""
    seen: Counter[Key] = Counter()
    rows: dict[int, list[str]] = {}
    for block, keys in _keyed_blocks(table, columns):
        if all(seen[key] >= BELOW_LINES for key in set(keys)):
            continue
        for index, key in enumerate(keys):
            if seen[key] < BELOW_LINES and (span is None or block.lines[index] in span):
                for row in range(max(index - (not seen[key]), 0), index + 1):
                    rows[block.lines[row]] = cells = list(block.row(row, len(table.headers)))
                    for column, cell in zip(columns, keys[row], strict=True):
                        cells[column] = cell
                seen[key] += 1
        if len(seen) > MOST_COLUMNS:
            break
    return _readings(table, sorted(rows.items()), span)


def _is_text(table: Table, column: int) -> bool:
    return 2 * len(table.filled(column)) < sum(map(bool, table.sample(column)))


def _unit_columns(table: Table) -> list[int]:
    return [
        column
        for column, header in enumerate(table.headers)
        if "unit" in heading(header).words or "g" in table.sample(column)
    ]


def _time_columns(table: Table) -> list[int]:
    return [
        column
        for column, said in enumerate(map(heading, table.headers))
        if len(set(cells := table.filled(column))) > 1
        and (said.says("time") or said.unit in SECONDS or shape_of(cells[0]))
    ]


def _long_columns(table: Table, texts: list[int]) -> tuple[int | None, int | None]:
    """If one column holds the values of several quantities: it, and the column that names them."""
    if not texts:
        return None, None
    times = _time_columns(table)
    numbers = [
        (column, said)
        for column, said in enumerate(map(heading, table.headers))
        if table.filled(column) and column not in (*texts, *times)
    ]
    values = [i for i, said in numbers if "value" in said.words and not said.words & QUANTITIES]
    bare = [i for i, said in numbers if not said.unit and not said.words & QUANTITIES]

    def claim(column: int) -> tuple[int, bool]:
        names = [heading(name) for name in set(table.sample(column)) if len(name) < 200]
        quantities = {frozenset(said.words & QUANTITIES or {said.unit}) for said in names}
        quantities.discard(frozenset({None}))
        return len(quantities), "series" in heading(table.headers[column]).words

    keys = [i for i in texts if i not in _unit_columns(table) and _is_dense(table, i)]
    name = max(keys, key=claim, default=None)
    if name is not None and len(values) == 1 and any(claim(name)):
        return values[0], name
    units = {known_unit(cell) for i in _unit_columns(table) for cell in set(table.sample(i))}
    mixed = bool(units & set(MASSES)) and bool(units - {None, *MASSES})
    if name is not None and len(numbers) == len(bare) == 1 and (mixed or sum(claim(name)) >= 2):
        return bare[0], name
    return None, None


def _is_dense(table: Table, column: int) -> bool:
    cells = table.sample(column)
    units = sum(bool(known_unit(cell)) for cell in cells)
    return 2 * (sum(map(bool, cells)) - units) > len(cells)


def _names_samples(table: Table, column: int) -> bool:
    """By its header, as "Tray" does, or by cells such as A1, A2 and B1."""
    said = heading(table.headers[column])
    cells = set(table.sample(column)) - {""}
    if said.words & QUANTITIES or said.unit or not cells or 2 * len(cells) > len(table.first_rows):
        return False
    stems = {re.sub(r"\d+|\b[A-Z](?![a-z])", "", cell) for cell in cells}
    # A and B are samples, but S and D are a balance's "stable" and "dynamic".
    letters = all(len(cell) == 1 for cell in cells) and not cells >= {"A", "B"}
    alike = len(cells) > 1 == len(stems) and _is_text(table, column) and not letters
    return bool(said.words & SAMPLE_WORDS) or alike


def _sample_keys(
    table: Table, rows: list[Line], columns: list[int], name: int | None, value: int | None
) -> list[int]:
    """Those of `columns` that tell samples apart, each judged among the rows of one earlier key."""
    times = _time_columns(table)
    masses = [
        column
        for column, said in enumerate(map(heading, table.headers))
        if (said.unit in MASSES or said.words & {"mass", "moisture", "ratio"})
        and len(set(table.filled(column))) > _FEWEST_ROWS
    ]
    mass = next(iter(masses), None) if value is None else value
    left = [column for column in columns if column not in (*times, *masses)]
    left.sort(key=lambda column: (not _names_samples(table, column), not _is_text(table, column)))
    keys: list[int] = []
    while times and rows:
        groups = defaultdict(list)
        for key, row in zip(
            _keys(rows, keys if name is None else [name, *keys]), rows, strict=True
        ):
            groups[key].append(row)
        largest = sorted(groups.values(), key=len)[-3:]
        found = (
            column
            for column in left
            if column not in keys
            and any(_tells_apart(own, column, times, mass, table) for own in largest)
        )
        if (column := next(found, None)) is None:
            break
        keys.append(column)
    return sorted(keys)


def _tells_apart(
    rows: list[Line], column: int, times: list[int], mass: int | None, table: Table
) -> bool:
    """Whether the rows are those of several samples, which `column` names. A status does not."""
    keys = _filled_down([cells[column] for _, cells in rows])
    sizes = Counter(keys)
    large = [size for key, size in sizes.items() if key and size >= _FEWEST_ROWS]
    if not 2 <= len(large) <= MOST_RUNS or sum(large) < 0.9 * len(keys):
        return False
    named = _names_samples(table, column)
    changes = [i for i in range(1, len(keys)) if keys[i] != keys[i - 1]]
    few = len(changes) < 2 * len(sizes)
    stretches = Counter(len(list(same)) for _, same in groupby(keys))
    regular = max(stretches.values()) >= 0.9 * stretches.total() and 2 * min(large) > max(large)
    text = _is_text(table, column)
    if not (named or regular or text or len(changes) * _FEWEST_ROWS < len(keys)):
        return False
    moments = [tuple(cells[i] for i in times) for _, cells in rows]
    shared = len(set(zip(moments, keys, strict=True))) >= 1.5 * len(set(moments))
    masses = _numbers(rows, mass)
    across = [step for i in changes for step in _steps(masses[i - 1 : i + 1])]
    own = defaultdict(list)
    for key, value in zip(keys, masses, strict=True):
        own[key].append(value)
    within = median([step for each in own.values() for step in _steps(each)] or [0.0])
    rough = bool(across) and median(across) > 3 * within > 0
    # Smooth curves that zigzag when they are taken as one.
    each_dries = all(_dries(each) for each in own.values()) and _is_dense(table, column)
    zigzag = sum(_steps(masses)) > 1.2 * max(sum(_steps(each)) for each in own.values())
    if not few and (named or (regular and (rough or (shared and text))) or (each_dries and zigzag)):
        return True  # they were weighed in turn
    seconds = _seconds([cells[times[-1]] for _, cells in rows])
    back = all(seconds[i] - seconds[0] < (seconds[i - 1] - seconds[0]) / 2 for i in changes)
    jumps = sum(step > _JUMP * within for step in across) >= len(changes) / 2
    # One load goes on drying from one day or stage to the next; a new load is heavier.
    heavier = any((masses[i] or 0) - (masses[i - 1] or 0) > 2 * within for i in changes)
    if named:
        return back or shared or jumps
    return (mass is None or heavier) and (back or (few and (shared or (jumps and each_dries))))


def _seconds(cells: list[str]) -> list[float]:
    """Roughly, to tell earlier from later."""
    numbers = [number.value(".") if number else math.nan for number in map(split_number, cells)]
    return numbers if not math.isnan(numbers[0]) else list(read_dates(cells)[:, 0])


def _dries(masses: list[float | None]) -> bool:
    known = [mass for mass in masses if mass is not None]
    return bool(known) and known[0] - known[-1] > 0.8 * sum(_steps(known))


def _numbers(rows: list[Line], column: int | None) -> list[float | None]:
    numbers = (None if column is None else split_number(cells[column]) for _, cells in rows)
    return [number.value(".") if number else None for number in numbers]


def _steps(values: Sequence[float | None]) -> list[float]:
    return [abs(new - old) for old, new in pairwise(v for v in values if v is not None)]
