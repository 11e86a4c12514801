"""How one or two columns become seconds: elapsed time, dates, serials, or a clock."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from dryerdaq.daq.logs.cells.calendar import choose_order, past_midnight, with_days, without_year
from dryerdaq.daq.logs.cells.dates import DAY_S, ORDERS, Shape, read_clocks, read_dates, shape_of
from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.numbers import Floats, NumberReader
from dryerdaq.daq.logs.flags import Pick, flag
from dryerdaq.daq.logs.quantities import number_reader, stated_unit
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.errors import InputError
from dryerdaq.units import Conversion

_SERIAL = Conversion(DAY_S, -25569 * DAY_S)  # a spreadsheet counts days from 1899-12-30
_UNIX_S = (9e8, 4.2e9)  # 1998 to 2103
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Times:
    seconds: Floats
    read_as: str
    zone: str | None = None
    """For seconds since 1970: "utc", or "local" if the file does not give its zone."""


@dataclass(frozen=True)
class TimeSource:
    columns: tuple[int, ...]
    read: Callable[..., Floats]
    """Takes some cells of each column. Its results are joined and given to `finish`."""
    finish: Callable[[Floats], Times]

    def on_sample(self, table: Table) -> Times:
        return self.finish(self.read(*map(table.sample, self.columns)))


def shapes_in(table: Table, column: int) -> list[Shape]:
    """The shapes of a column's dates or clock times, if it holds mostly such."""
    cells = table.filled(column)
    shapes = [shape for cell in cells if (shape := shape_of(cell))]
    return shapes if 2 * len(shapes) > len(cells) else []


def time_source(table: Table, time: Pick, date: Pick | None = None) -> TimeSource:
    """An InputError names the flag that settles what the file leaves open."""
    shapes = shapes_in(table, time.column)
    dated = [bool(shape.date) for shape in shapes]
    if date is None and any(dated) and not all(dated):
        date = time  # the date is written only where it changes
    if not table.filled(time.column):
        found = next(filter(None, table.sample(time.column)), "")
        raise InputError(
            f"column {table.label(time.column)!r} holds no times that can be read, such as "
            f"{found[:40]!r}. Write them as numbers, or like 2024-03-31 14:05:00."
        )
    if date is not None:
        return _date_and_clock(table, date, time)
    if not shapes:
        return _numbers(table, time)
    if not any(dated):
        return _clock(table, time, shapes)
    zone = "utc" if all(shape.offset for shape in shapes) else "local"
    return TimeSource((time.column,), read_dates, partial(_dated, table, "time", time, zone))


def _dated(table: Table, role: str, pick: Pick, zone: str | None, readings: Floats) -> Times:
    """The times in the one order of day, month and year that fits."""
    if any(shape.yearless for shape in shapes_in(table, pick.column)):
        readings, zone = np.column_stack(list(map(without_year, readings.T))), None
    given = (pick.unit or _order_in(table.headers[pick.column]) or "").lower()
    if pick.unit and given not in ORDERS:
        raise InputError(
            f"column {table.label(pick.column)!r} holds dates, which have no unit. "
            f"Leave out :{pick.unit}, or give their order: {', '.join(ORDERS)}."
        )
    fitting = [given] if given else choose_order(readings)
    seconds, *others = (readings[:, ORDERS.index(order)] for order in fitting)
    example = next(iter(table.filled(pick.column)), "")
    if re.search(r"\b\d\d?\.\d\d?\.\d{4}", example) and fitting[0] == "dmy":
        others = []  # nobody writes the month first with points
    if len(fitting) == len(ORDERS) and all(_same(seconds, other) for other in others):
        return Times(seconds, "dates", zone)
    if all(_same(seconds, other) for other in others) or not others:
        return Times(seconds, f"dates, {_ORDER_NAMES[fitting[0]]}", zone)
    if all(np.nanmax(shift := other - seconds) - np.nanmin(shift) < 1e-3 for other in others):
        return Times(seconds, "dates, all of one day")
    cures = (f"{flag(role, table, pick.column, o)} for {_ORDER_NAMES[o]}" for o in fitting)
    raise InputError(
        f"in column {table.label(pick.column)!r}, day and month cannot be told apart in dates "
        f"such as {example}. Add {', or '.join(cures)}."
    )


def _same(one: Floats, other: Floats) -> bool:
    return np.array_equal(one, other, equal_nan=True)


def _order_in(header: str) -> str | None:
    """The order that a header such as "Date (dd/mm/yyyy)" spells out."""
    spelled = re.search(r"\b([dmy])+[-/.]([dmy])+[-/.]([dmy])+\b", header.lower())
    return order if spelled and (order := "".join(spelled.groups())) in ORDERS else None


def _date_and_clock(table: Table, date: Pick, time: Pick) -> TimeSource:
    if not any(shape.clock for shape in shapes_in(table, time.column)):
        raise InputError(
            f"column {table.label(time.column)!r} holds no clock times to go with the dates. "
            "Write them like 14:05, or leave out --column date."
        )
    date = Pick(date.column, date.unit or (time.unit if time.unit in ORDERS else None))
    serials = NumberReader(".", _SERIAL, "s")

    def read(dates: Sequence[str], clocks: Sequence[str]) -> Floats:
        seconds = read_dates(dates)
        if np.isnan(seconds).all():
            seconds = read_dates([f"{cell} 00:00" for cell in dates])  # such as 20240331
        if np.isnan(seconds).all():
            seconds[:] = serials(dates)[:, None]
        return np.column_stack([seconds // DAY_S * DAY_S, read_clocks(clocks)])

    def finish(parts: Floats) -> Times:
        role = "time" if date.column == time.column else "date"
        return _dated(table, role, date, "local", with_days(parts[:, :-1], parts[:, -1]))

    return TimeSource((date.column, time.column), read, finish)


def _clock(table: Table, pick: Pick, shapes: list[Shape]) -> TimeSource:
    form = "h:mm:ss"
    if any(len(shape.clock) == 2 for shape in shapes):
        form = _two_part_form(table, pick, shapes)

    def finish(seconds: Floats) -> Times:
        return Times(past_midnight(seconds, 3600.0 if form == "mm:ss" else DAY_S), form)

    return TimeSource((pick.column,), partial(read_clocks, minutes_first=form == "mm:ss"), finish)


def _two_part_form(table: Table, pick: Pick, shapes: list[Shape]) -> str:
    """Whether 10:30 is hours and minutes, or minutes and seconds."""
    header = table.headers[pick.column]
    said = (pick.unit or heading(header).unit or header).lower()
    if said == "h" or re.search(r"h ?: ?m(?!.*: ?s)", said):
        return "h:mm"
    hours = np.nan_to_num(read_clocks(table.filled(pick.column)) / 3600, nan=12)
    # A header may say minutes over a clock that has been read off the wall.
    from_zero = hours.min() < 1
    if (said == "min" and (from_zero or pick.unit)) or re.search(r"(?<![:m])m\w* ?: ?s", said):
        return "mm:ss"
    if any(len(shape.clock) == 2 and shape.fraction[1] for shape in shapes):
        return "mm:ss"
    of_day = hours.max() <= 24 and hours[0] >= 1 and said != "min"
    if of_day or any(shape.half_day is not None for shape in shapes):
        return "h:mm"
    long, short = (flag("time", table, pick.column, form) for form in ("h:mm", "mm:ss"))
    raise InputError(
        f"in column {table.label(pick.column)!r}, {table.filled(pick.column)[-1]} may be hours and "
        f"minutes, or minutes and seconds. Add {long} or {short}."
    )


def _numbers(table: Table, pick: Pick) -> TimeSource:
    mark = table.decimal_mark(pick.column)
    values = NumberReader(mark, Conversion(), "s")(table.filled(pick.column))
    typical = float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0
    unit = stated_unit(table, pick, "s") or _unit_by_size(table, pick.column, values, typical)
    if unit is None:
        raise InputError(
            f"column {table.label(pick.column)!r} has no unit. Give it as s, min or h, "
            f"as in {flag('time', table, pick.column, 'min')}."
        )
    if unit == "serial":
        read, zone = NumberReader(mark, _SERIAL, "s"), "local"
        return TimeSource(
            (pick.column,), read, lambda s: Times(s.round(3), "spreadsheet serials", zone)
        )
    read = number_reader(table, "time", pick.column, unit, "s")
    if read.convert(typical) > _UNIX_S[1]:
        likely = _unit_by_size(table, pick.column, values, typical) or "ms"
        raise InputError(
            f"the times in column {table.label(pick.column)!r}, such as {typical:.0f}, are too "
            f"large for {unit}. Give their unit, as in {flag('time', table, pick.column, likely)}."
        )
    if read.convert(typical) > _UNIX_S[0]:
        return TimeSource((pick.column,), read, lambda s: Times(s, f"Unix time in {unit}", "utc"))
    return TimeSource((pick.column,), read, lambda s: Times(s, unit))


def _unit_by_size(table: Table, column: int, values: Floats, typical: float) -> str | None:
    for unit, per_second in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        if _UNIX_S[0] < typical / per_second < _UNIX_S[1]:
            return unit
    if 35_000 < typical < 70_000 and len(values) > 1:  # 1995 to 2091
        # As seconds of the day these would be more than twenty readings a second.
        fine = 0 < np.nanmedian(np.abs(np.diff(values))) < 0.05
        if fine or re.search("(?i)dat[eu]", table.headers[column]):
            return "serial"
    return None
