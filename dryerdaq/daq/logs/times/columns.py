"""Finds which column, or which pair of a date and a clock, holds the time."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from dryerdaq.daq.logs.cells.headings import Heading, heading
from dryerdaq.daq.logs.cells.numbers import numbers_in
from dryerdaq.daq.logs.cells.unit_names import SECONDS
from dryerdaq.daq.logs.cells.vocabulary import QUALIFIERS
from dryerdaq.daq.logs.tables.flags import Pick, flag, listed
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.daq.logs.times.parts import time_in_parts
from dryerdaq.daq.logs.times.sources import TimeSource, shapes_in, time_source
from dryerdaq.errors import InputError


def find_time(
    table: Table, free: Mapping[int, Heading], time: Pick | None, date: Pick | None
) -> TimeSource:
    """`free` are the columns that no flag names; `time` and `date` are what the flags say."""
    dates = [Pick(column) for column in free if _holds(table, column) == "dates"]
    clocks = [Pick(column) for column in free if _holds(table, column) == "clocks"]
    if time and not date and _holds(table, time.column) == "dates" and len(clocks) == 1:
        time, date = clocks[0], time
    if date and not time:
        return time_source(table, clocks[0], date) if clocks else time_source(table, date)

    def source(pick: Pick) -> TimeSource:
        if date is None and _holds(table, pick.column) == "clocks":
            return time_source(table, pick, _date_beside(table, pick, dates, free))
        return time_source(table, pick, date)

    if time:
        return source(time)
    if not dates and (split := time_in_parts(table, free, clocks)):
        return split
    sources, doubts = [], []
    for column in _candidates(table, free):
        try:
            sources.append(source(Pick(column)))
        except InputError as error:
            doubts.append(error)
    # Dates alone are too coarse wherever there is another time.
    fine = [found for found in sources if Pick(found.columns[-1]) not in dates]
    if doubts and not fine and (not sources or _repeats(table, sources[0].columns[0])):
        raise doubts[0]
    if not sources:
        raise InputError(
            "no column is plainly the time. Name it, as in --column 'time=HEADER:min'. "
            f"The columns are: {listed(table)}."
        )
    return _agreed(table, fine or sources)


def time_columns(table: Table) -> list[int]:
    """Every column that may hold a time, for some of the table's other columns or for all."""
    headings = {i: heading(header) for i, header in enumerate(table.headers) if table.filled(i)}
    named, by_unit = _claims(table, headings)
    dates = [column for column in named if _holds(table, column) == "dates"]
    return sorted({*dates, *_changing(table, named + by_unit)})


def one_clock(table: Table, left: Sequence[int], right: Sequence[int]) -> bool:
    """Whether two sets of time columns tell the same time in every row."""
    if any(all(_holds(table, i) == "dates" for i in own) for own in (left, right)):
        return any(_holds(table, i) == "clocks" for i in (*left, *right))
    try:
        one, other = (
            find_time(table, {i: heading(table.headers[i]) for i in own}, None, None)
            .on_sample(table)
            .seconds
            for own in (left, right)
        )
    except InputError:
        return False
    apart = (one - other)[~np.isnan(one)]
    same_rows = np.array_equal(np.isnan(one), np.isnan(other)) and len(apart) > 1
    return same_rows and bool(np.ptp(apart) <= (np.nanmax(one) - np.nanmin(one)) / len(apart) / 2)


def _holds(table: Table, column: int) -> str | None:
    shapes = shapes_in(table, column)
    if not shapes:
        return None
    if not any(shape.clock for shape in shapes):
        return "dates"
    return "moments" if any(shape.date for shape in shapes) else "clocks"


def _repeats(table: Table, column: int) -> bool:
    return len(set(cells := table.filled(column))) < len(cells)


def _date_beside(
    table: Table, clock: Pick, dates: list[Pick], free: Mapping[int, Heading]
) -> Pick | None:
    """The dates that go with a clock. A stopwatch, which starts at zero, has none."""
    from_zero = not table.filled(clock.column)[0].strip("0:.")
    if from_zero and re.search("(?i)elapsed|duration|dauer|run", table.headers[clock.column]):
        return None
    numbered = [
        Pick(column)
        for column, said in free.items()
        if said.name == "date" and column != clock.column
    ]
    return min(dates or numbered, key=lambda date: abs(date.column - clock.column), default=None)


def _candidates(table: Table, free: Mapping[int, Heading]) -> list[int]:
    named, by_unit = _claims(table, free)
    return _changing(table, named) or _changing(table, by_unit) or named


def _changing(table: Table, columns: list[int]) -> list[int]:
    return [column for column in columns if len(set(table.filled(column))) > 1]


def _claims(table: Table, free: Mapping[int, Heading]) -> tuple[list[int], list[int]]:
    """The columns that are a time by their name or cells, and those that are by their unit."""
    named = [
        column
        for column, said in free.items()
        if (said.says("time") and said.may_be_in("s"))
        or (said.unit in SECONDS and not said.name)
        or (_holds(table, column) and not said.words & QUALIFIERS)
    ]
    by_unit = [
        column
        for column, said in free.items()
        if said.unit in SECONDS and _rises(table.filled(column))
    ]
    return named, by_unit


def _rises(cells: list[str]) -> bool:
    values = [number.value(".") for number in numbers_in(cells)]
    return len(values) > 3 and bool(np.mean(np.diff(values) > 0) > 0.8)


def _agreed(table: Table, sources: list[TimeSource]) -> TimeSource:
    """Of several times that tell the same story, the finest."""
    if len(sources) == 1:
        return sources[0]
    spans = {}
    for source in sources:
        try:
            seconds = source.on_sample(table).seconds
        except InputError:
            continue
        if len(known := np.unique(seconds[~np.isnan(seconds)])) > 1:
            spans[source] = (known[-1] - known[0], len(known), np.diff(known).min())
    if not spans:
        return sources[0]
    finest = max(spans, key=lambda source: spans[source][1])
    span = spans[finest][0]
    if all(abs(other - span) <= max(0.02 * span, step) for other, _, step in spans.values()):
        return finest
    columns = [source.columns[-1] for source in spans]
    raise InputError(
        f"each of the columns {listed(table, columns)} may be the time, and they do not agree. "
        f"Choose one, as in {flag('time', table, columns[0])}."
    )
