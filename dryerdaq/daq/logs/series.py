"""Tables as series: each column with its own times, the labels that lead to it, and its unit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from dryerdaq.daq.logs.cells.headings import Heading, heading
from dryerdaq.daq.logs.cells.numbers import Floats, trend
from dryerdaq.daq.logs.cells.vocabulary import QUANTITIES, meaning, unexplained
from dryerdaq.daq.logs.tables.flags import Pick, flag, listed, named
from dryerdaq.daq.logs.tables.keys import parts_of
from dryerdaq.daq.logs.tables.naming import tidy
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.daq.logs.tables.units import stated_unit
from dryerdaq.daq.logs.times.columns import one_clock, time_columns

GROUP = "group"
_MOST_GROUP_ROWS = 3
_TREND_ROWS = 20


@dataclass(frozen=True, eq=False)
class Series:
    """A column of values. Its rows are read only once it has been given a role."""

    table: Table
    """With only this series' rows, if a key column tells several apart."""
    column: int
    block: range
    """The columns that share its time."""
    labels: Mapping[str, str]
    """From the outside in: its sheet, its table's title, its keys, and the groups over it."""
    origin: Table
    """The table as it stands in the file."""
    timed: bool
    """Whether a column of its block is plainly a time."""

    @property
    def header(self) -> str:
        return self.table.headers[self.column]

    @property
    def label(self) -> str:
        return self.table.label(self.column)

    @property
    def filled(self) -> list[str]:
        return self.table.filled(self.column)

    @cached_property
    def numbers(self) -> Floats:
        return self.table.numbers(self.column)

    @cached_property
    def trend(self) -> int:
        """1 if it rises, -1 if it falls, else 0. A few rows are enough, and show less noise."""
        return trend(self.numbers[:: len(self.numbers) // _TREND_ROWS + 1])

    @cached_property
    def groups(self) -> list[str]:
        return [text for kind, text in self.labels.items() if kind.startswith(GROUP)]

    @cached_property
    def said(self) -> Heading:
        """What its header says, with the unit in its cells and the place that a group gives."""
        said = heading(self.header)
        if said.unit is None and (unit := stated_unit(self.table, Pick(self.column), "")):
            said = heading(f"{self.header} ({unit})")
        for text in self.groups:
            words = meaning(text)
            if re.search(r"\d|\b[A-Z]$", text):  # "Sample 2" names a run, and no place
                words -= {"air", "product"}
            if self.table.headers.count(self.header) > 1 or not unexplained(words):
                said = said.under(words)
        return said

    def flag(self, role: str, unit: str | None = None) -> str:
        return flag(role, self.table, self.column, unit)


def series_in(tables: Sequence[Table], span: range | None) -> list[Series]:
    """Only the lines `span` are looked at for keys."""
    return [series for table in tables for series in _series_of(table, span)]


def called(series: Sequence[Series], typed: str) -> list[tuple[Series, str | None]]:
    """Those that HEADER[:UNIT] names, each with that unit."""
    tables = dict.fromkeys(each.table for each in series)
    units = {(table, pick.column): pick.unit for table in tables for pick in named(table, typed)}
    return [(s, units[s.table, s.column]) for s in series if (s.table, s.column) in units]


def names_of(series: Sequence[Series]) -> str:
    """For a message."""
    names = list(dict.fromkeys(listed(each.table, [each.column]) for each in series[:400]))
    return ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")


def _series_of(origin: Table, span: range | None) -> Iterator[Series]:
    outer = {"sheet": origin.grid.sheet or "", "title": origin.title}
    outer = {kind: text for kind, text in outer.items() if text}
    for table, keys, value in parts_of(origin, span):
        times = time_columns(table)
        blocks = _blocks(table, times) if value is None else [range(len(table.headers))]
        groups = _groups(origin, blocks)
        for block in blocks:
            timed = any(column in block for column in times)
            for column in block if value is None else [value]:
                own = {kind: row[column] for kind, row in groups.items() if row[column]}
                yield Series(table, column, block, outer | keys | own, origin, timed)


def _blocks(table: Table, times: list[int]) -> list[range]:
    """The table's columns, cut wherever another time takes over."""
    width = len(table.headers)
    stretches = groupby(range(width), table.is_blank)
    islands = [list(columns) for blank, columns in stretches if not blank]
    times = _clocks(table, islands, times)
    if len(times) < 2:
        return [range(width)]
    cuts = [cut for columns in islands for cut in _cuts(table, columns, times)]
    blocks: list[range] = []
    for start, end in pairwise([0, *cuts[1:], width]):
        block = range(start, end)
        if blocks and not _stand_apart(table, blocks[-1], block, times):
            block = range(blocks.pop().start, end)
        blocks.append(block)
    return blocks


def _clocks(table: Table, islands: list[list[int]], times: list[int]) -> list[int]:
    """The columns that may be the time of a block. `islands` have blank columns between them."""
    firsts = {columns[0] for columns in islands}
    lengths = {len(table.filled(column)) for column in times}

    def runs_on(column: int) -> bool:
        """Dates are no numbers, and a time may start again."""
        steps = np.sign(np.diff(table.numbers(column)))
        return not steps.any() or trend(steps.cumsum()) != 0

    def is_plain(column: int) -> bool:
        """A bare T may as well be a temperature."""
        header = table.headers[column]
        return len(header) > 2 or column in firsts or table.headers.count(header) > 1

    # A block of another length has a time of its own, even if its header is not understood.
    unnamed = [
        columns[0]
        for columns in islands
        if times and len(columns) > 1 and not set(columns) & set(times)
        if len(table.filled(columns[0])) not in {0, *lengths}
        if not heading(table.headers[columns[0]]).words & QUANTITIES
        if (np.diff(table.numbers(columns[0])) > 0).all()
    ]
    several = len(times) > 1
    return sorted([c for c in times if not several or (runs_on(c) and is_plain(c))] + unnamed)


def _cuts(table: Table, columns: list[int], times: list[int]) -> list[int]:
    """Where blocks begin, among columns with no blank one between them."""
    start = columns[0]
    firsts = [column for column in columns if column in times and column - 1 not in times]
    if not firsts:
        return [start]
    lead = table.headers[start : firsts[0]]
    if lead and all(table.headers[first - len(lead) : first] == lead for first in firsts):
        return [first - len(lead) for first in firsts]
    if lead and columns[-1] in times:  # each time stands after its values
        return [start, *(c for c in columns[1:] if c - 1 in times and c not in times)]
    return [start, *firsts[1:]]


def _stand_apart(table: Table, left: range, right: range, times: list[int]) -> bool:
    clocks = [[column for column in block if column in times] for block in (left, right)]
    values = [any(table.filled(i) for i in block if i not in times) for block in (left, right)]
    if not (all(clocks) and all(values)):
        return False
    words = [{heading(table.headers[i]).words for i in block} for block in (left, right)]
    weighed = all(any("mass" in each for each in own) for own in words)
    return weighed or not one_clock(table, *clocks)


def _groups(table: Table, blocks: list[range]) -> dict[str, list[str]]:
    """The rows of labels around the header, each with a label or a blank for every column."""
    header, width = table.layout.header_line, len(table.headers)
    if header is None:
        return {}
    rows = [
        [*map(tidy, cells[:width]), *[""] * (width - len(cells))]
        for line, cells in table.grid.head[:200]
        if header - 2 * _MOST_GROUP_ROWS <= line < table.layout.first_line
        and line != header
        and cells is not table.layout.units
    ]
    named = list(filter(None, table.headers))
    repeated = len(blocks) > 1 or len(set(named)) < len(named)
    rows = [row for row in rows if any(row[1:]) or (repeated and row[0])]
    if table.grid.delimiter == " ":
        rows = []  # words between spaces do not stand over their columns
    spread = [_spread(table, row, blocks) for row in rows[-_MOST_GROUP_ROWS:]]
    return {GROUP + f" {n}" * (n > 1): row for n, row in enumerate(filter(any, spread), 1)}


def _spread(table: Table, row: list[str], blocks: list[range]) -> list[str]:
    """A merged cell holds its text in its first column, and a centred title in any."""
    # A cell that has become part of a column's name is no group.
    texts = [
        "" if text and header.startswith(text) else text
        for text, header in zip(row, table.headers, strict=True)
    ]
    labels = [""] * len(row)
    for block in blocks:
        starts = [column for column in block if row[column]]
        if len(blocks) > 1 and len(starts) == 1:
            starts, texts[block.start] = [block.start], texts[starts[0]]
        spans = [range(*ends) for ends in pairwise([*starts, block.stop])]
        widths = {len(span) for span in spans[:-1] if texts[span.start]}
        last = spans[-1] if spans else range(0)
        alike = len(widths) == 1 and table.headers[last.start] in table.headers[: last.start]
        if alike and len(spans) > 1:  # what follows groups that are all alike belongs to none
            spans[-1] = last[: widths.pop()]
        for span in spans:
            labels[span.start : span.stop] = [texts[span.start]] * len(span)
    return labels
