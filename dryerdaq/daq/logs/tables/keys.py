"""Long tables, in which a column says whose each row is: of which quantity, or of which sample."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.tables.grid import BELOW_LINES, MOST_COLUMNS, MOST_RUNS, Block, Line
from dryerdaq.daq.logs.tables.key_columns import (
    Key,
    filled_down,
    is_text,
    keys_of,
    long_columns,
    names_samples,
    sample_keys,
    unit_columns,
)
from dryerdaq.daq.logs.tables.layout import is_value
from dryerdaq.daq.logs.tables.naming import tidy
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.errors import InputError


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
    texts = [i for i in range(len(table.headers)) if is_text(table, i)]
    value, name = long_columns(table, texts)
    named = [] if name is None else [name]
    columns = [
        column
        for column in range(len(table.headers))
        if column not in (value, name) and 0 < len(set(table.sample(column))) <= MOST_RUNS + 1
    ]
    if not table.grid.whole:
        columns = [i for i in columns if names_samples(table, i) or i in texts or value is None]
        keys = sample_keys(table, rows, columns, name, value)
        columns = [i for i in columns if i in keys or names_samples(table, i)]
        rows = _gathered(table, named + columns, span) if named or columns else []
    keys = sample_keys(table, rows, columns, name, value)
    if not (keys or named) or not rows:
        return [Part(table, {})]
    groups: defaultdict[Key, list[Line]] = defaultdict(list)
    for key, row in zip(keys_of(rows, named + keys), rows, strict=True):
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
        units = {row[i] for i in unit_columns(table) for _, row in rows} - {""}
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


def _keyed_blocks(table: Table, columns: Sequence[int]) -> Iterator[tuple[Block, list[Key]]]:
    last = ("",) * len(columns)
    for block in table.blocks():
        each = map(filled_down, map(block.column, columns), last)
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
