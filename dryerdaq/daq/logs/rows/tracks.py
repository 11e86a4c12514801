"""Reads the series that share a time: finds that time, takes the rows out, and orders them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.formats.records import is_export
from dryerdaq.daq.logs.roles.quantities import Quantity
from dryerdaq.daq.logs.rows.extract import extract
from dryerdaq.daq.logs.rows.ordering import Rows, put_in_order
from dryerdaq.daq.logs.tables.flags import NO_COLUMN, Pick, named, picked
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.daq.logs.times.columns import find_time, time_columns
from dryerdaq.daq.logs.times.sources import Times
from dryerdaq.errors import InputError


@dataclass(frozen=True)
class Track:
    """Quantities with one time, and their rows."""

    quantities: Sequence[Quantity]
    time_header: str
    times: Times
    rows: Rows
    origin_s: float
    """The time from which it counts."""

    @property
    def table(self) -> Table:
        return self.quantities[0].series.table

    @property
    def roles(self) -> list[str]:
        return [each.role.name for each in self.quantities]


def by_time(quantities: Iterable[Quantity]) -> list[list[Quantity]]:
    groups = defaultdict(list)
    for each in quantities:
        groups[each.series.table, each.series.block].append(each)
    return list(groups.values())


def read_track(
    quantities: Sequence[Quantity],
    others: Sequence[Quantity] | None,
    flags: Mapping[str, str],
    span: range | None,
    progress: Callable[[float], None],
) -> Track:
    """`others` are the rest of the run's quantities, if these include its lead."""
    table, block = quantities[0].series.table, quantities[0].series.block
    picks = [_time_pick(quantities[0], others, role, flags.get(role)) for role in ("time", "date")]
    taken = {each.series.column for each in quantities} | {pick.column for pick in picks if pick}
    free = {i: heading(table.headers[i]) for i in block if i not in taken and table.filled(i)}
    source = find_time(table, free, *picks)
    rows, times = extract(table, table.blocks(), source, quantities, span, progress)
    if not len(rows.lines):
        raise InputError(
            f"no row has both a time and a value. {' '.join(rows.warnings)} "
            "Check the columns, and name them with --column."
        )
    if not (is_export(table.headers) and (np.diff(rows.seconds) > 0).all()):
        put_in_order(rows, times.zone == "local")
    rows.warnings += times.doubts
    begun, ended = rows.seconds[0], rows.seconds[-1]
    # The first row sets the origin even if its value is missing, unless it is no part of the run.
    origin = rows.first_s if 0 < begun - rows.first_s < (ended - begun) / 2 else float(begun)
    names = (table.headers[i] or f"column {i + 1}" for i in dict.fromkeys(source.columns))
    return Track(quantities, " + ".join(names), times, rows, origin)


def _time_pick(
    own: Quantity, others: Sequence[Quantity] | None, role: str, typed: str | None
) -> Pick | None:
    """A flag names the time of the whole table, but for blocks that plainly have their own."""
    table, block = own.series.table, own.series.block
    picks = named(table, typed) if typed and typed != NO_COLUMN else []
    inside = [pick for pick in picks if pick.column in block]
    if len(inside) == 1 or not picks:
        return inside[0] if inside else None
    times = [column for column in time_columns(table) if column in block]
    if times and not inside and _set_apart(table, times[0], picks[0].column):
        # The lead's time it still is, if it has no use in its own block.
        blocks = [each.series.block for each in others or () if each.series.table is table]
        if others is None or any(picks[0].column in each for each in blocks):
            return None
    return picked(table, role, str(typed))


def _set_apart(table: Table, one: int, other: int) -> bool:
    between = range(min(one, other), max(one, other))
    return any(map(table.is_blank, between)) or len(table.filled(one)) != len(table.filled(other))
