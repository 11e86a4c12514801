"""Finds which column, or which pair of a date and a clock, holds the time."""

import re
from collections.abc import Mapping

import numpy as np

from dryerdaq.daq.logs.cells.headings import Heading
from dryerdaq.daq.logs.cells.numbers import numbers_in
from dryerdaq.daq.logs.cells.unit_names import SECONDS
from dryerdaq.daq.logs.cells.vocabulary import QUALIFIERS
from dryerdaq.daq.logs.flags import NoSuchColumn, Pick, flag, listed
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.daq.logs.time_parts import time_in_parts
from dryerdaq.daq.logs.times import TimeSource, shapes_in, time_source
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
        raise NoSuchColumn(
            "no column is plainly the time. Name it, as in --column 'time=HEADER:min'. "
            f"The columns are: {listed(table)}."
        )
    return _agreed(table, fine or sources)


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
        for column, heading in free.items()
        if heading.name == "date" and column != clock.column
    ]
    return min(dates or numbered, key=lambda date: abs(date.column - clock.column), default=None)


def _candidates(table: Table, free: Mapping[int, Heading]) -> list[int]:
    named = [
        column
        for column, heading in free.items()
        if (heading.says("time") and heading.may_be_in("s"))
        or (heading.unit in SECONDS and not heading.name)
        or (_holds(table, column) and not heading.words & QUALIFIERS)
    ]
    by_unit = [
        column
        for column, heading in free.items()
        if heading.unit in SECONDS and _rises(table.filled(column))
    ]
    for columns in (named, by_unit):
        if changing := [column for column in columns if len(set(table.filled(column))) > 1]:
            return changing
    return named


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
