"""A time that is spread over columns, such as Day and Time, or Year to Minute."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from dryerdaq.daq.logs.cells.dates import DAY_S, read_clocks, read_dates
from dryerdaq.daq.logs.cells.headings import Heading
from dryerdaq.daq.logs.cells.numbers import Floats, NumberReader
from dryerdaq.daq.logs.cells.unit_names import SECONDS
from dryerdaq.daq.logs.tables.flags import Pick
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.daq.logs.times.sources import Times, TimeSource, shapes_in
from dryerdaq.units import Conversion

_UNITS = ("d", "h", "min", "s")
_bare = NumberReader(".", Conversion(), "")


def time_in_parts(
    table: Table, free: Mapping[int, Heading], clocks: Sequence[Pick]
) -> TimeSource | None:
    """None unless each coarser column is whole, and the finer one stays within its unit."""
    parts = {
        heading.unit or heading.name: column
        for column, heading in free.items()
        if (heading.unit in _UNITS and heading.name in ("", "time"))
        or heading.name in ("year", "month")
        if not shapes_in(table, column)
    }
    units = [unit for unit in _UNITS if unit in parts]
    dated = parts.keys() >= {"year", "month", "d"}
    clock = [clocks[0].column] if len(clocks) == 1 and units == ["d"] else []
    scales = [SECONDS[unit] for unit in units]
    columns = [*(parts[unit] for unit in units), *clock]

    def seconds_of(cells: Sequence[Sequence[str]]) -> list[Floats]:
        numbers = [_bare(column) * scale for column, scale in zip(cells, scales, strict=False)]
        return [*numbers, *map(read_clocks, cells[len(scales) :])]

    seen = [part[~np.isnan(part)] for part in seconds_of([table.sample(i) for i in columns])]
    nested = all(
        (coarser % scale == 0).all() and (finer < scale).all() and len(coarser) > 0.9 * len(finer)
        for (coarser, finer), scale in zip(pairwise(seen), scales, strict=False)
    )
    if not dated and not (len(seen) > 1 and nested):
        return None

    def read(*cells: Sequence[str]) -> Floats:
        total: Floats = np.sum(seconds_of(cells[2:] if dated else cells), axis=0)
        if dated:
            firsts = [f"{year}-{month.strip()}-1" for year, month in zip(*cells[:2], strict=True)]
            total += read_dates(firsts)[:, -1] - DAY_S
        return total

    calendar = [parts["year"], parts["month"]] if dated else []
    zone = "local" if dated else None
    return TimeSource((*calendar, *columns), read, lambda s: Times(s, "parts of one time", zone))
