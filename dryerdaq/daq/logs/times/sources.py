"""How one or two columns become seconds: elapsed time, dates, serials, or a clock."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dryerdaq.daq.logs.cells.calendar import choose_order, past_midnight, with_days, without_year
from dryerdaq.daq.logs.cells.dates import DAY_S, ORDERS, Shape, read_clocks, read_dates, shape_of
from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.numbers import Floats, NumberReader
from dryerdaq.daq.logs.cells.unit_names import SECONDS, plain
from dryerdaq.daq.logs.tables.flags import Pick, flag
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.daq.logs.tables.units import check_factor, number_reader, stated_unit
from dryerdaq.daq.logs.times.disguised import from_dotted, may_be_days, may_be_dotted
from dryerdaq.errors import InputError
from dryerdaq.units import Conversion

_SERIAL = Conversion(DAY_S, -25569 * DAY_S)  # a spreadsheet counts days from 1899-12-30
_UNIX_S = (9e8, 4.2e9)  # 1998 to 2103
_EARLIEST_S = 5 * 3600
"""Few runs begin earlier in the day, so an earlier first time may be a stopwatch's."""
_HOURS_AND_MINUTES = ("h:mm", "hours and minutes")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Times:
    seconds: Floats
    read_as: str
    zone: str | None = None
    """For seconds since 1970: "utc", or "local" if the file does not give its zone."""
    counts: str = "elapsed"
    """Or "date", with or without a zone, or "clock" for the time of day."""
    shifts: tuple[float, ...] = ()
    """What other orders of day and month would add, where they cannot be told apart."""
    doubts: tuple[str, ...] = ()

    @property
    def dated(self) -> bool:
        return self.zone is not None or self.counts == "date"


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
        return Times(seconds, "dates", zone, "date")
    if all(_same(seconds, other) for other in others) or not others:
        return Times(seconds, f"dates, {_ORDER_NAMES[fitting[0]]}", zone, "date")
    if all(np.nanmax(shift := other - seconds) - np.nanmin(shift) < 1e-3 for other in others):
        shifts = tuple(float(np.nanmax(other - seconds)) for other in others)
        return Times(seconds, "dates, all of one day", None, "date", shifts)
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
    form, doubts = "h:mm:ss", tuple[str, ...]()
    if any(len(shape.clock) == 2 for shape in shapes):
        form = _two_part_form(table, pick, shapes)
        first = table.filled(pick.column)[0]
        guessed = not (pick.unit or _stated_form(table, pick) or shapes[0].half_day is not None)
        if guessed and form == "h:mm" and read_clocks([first])[0] < _EARLIEST_S:
            doubts = (
                f"Times such as {first} were taken as hours and minutes. If they are minutes and "
                f"seconds, add {flag('time', table, pick.column, 'mm:ss')}.",
            )

    def finish(seconds: Floats) -> Times:
        running = past_midnight(seconds, 3600.0 if form == "mm:ss" else DAY_S)
        of_day = form != "mm:ss" and np.nanmin(running, initial=DAY_S) >= 3600
        return Times(running, form, None, "clock" if of_day else "elapsed", doubts=doubts)

    return TimeSource((pick.column,), partial(read_clocks, minutes_first=form == "mm:ss"), finish)


def _stated_form(table: Table, pick: Pick) -> str | None:
    """The form that the flag or the header spells out, as "hh:mm" and "min.sec" do."""
    said = plain(pick.unit or table.headers[pick.column]).lower()
    if re.search(
        r"(?:\b(?:h+|hrs?|hours?|std)|时|時) ?[:.,] ?(?:m+|min|分)(?!.*[:.] ?[s秒])", said
    ):
        return "h:mm"
    return (
        "mm:ss"
        if re.search(r"(?<![:m])(?:\b(?:m+|min\w*)|分) ?[:.,] ?(?:s+\b|se[ckg]|秒)", said)
        else None
    )


def _two_part_form(table: Table, pick: Pick, shapes: list[Shape]) -> str:
    """Whether 10:30 is hours and minutes, or minutes and seconds."""
    said = pick.unit or heading(table.headers[pick.column]).unit
    if form := _stated_form(table, pick) or ("h:mm" if said == "h" else None):
        return form
    hours = np.nan_to_num(read_clocks(table.filled(pick.column)) / 3600, nan=12)
    # A header may say minutes over a clock that has been read off the wall.
    from_zero = hours.min() < 1
    if said == "min" and (from_zero or pick.unit):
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
    unit = stated_unit(table, pick, "s")
    if unit is None or (unit == "h" and not pick.unit):  # "hora" is also the time of day
        unit = _unit_by_size(table, pick.column, values, typical) or unit
    if source := _clock_in_numbers(table, pick, values, mark):
        return source
    check_factor(table, "time", pick, unit)
    doubts = () if pick.unit else _check_unit(table, pick.column, values, unit)
    unit = str(unit)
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
    return TimeSource((pick.column,), read, lambda s: Times(s, unit, doubts=doubts))


def _clock_in_numbers(table: Table, pick: Pick, values: Floats, mark: str) -> TimeSource | None:
    """Numbers where a clock's form is stated: 1.30 for 1:30, or a spreadsheet's part of a day."""
    form = _stated_form(table, pick)
    said = pick.unit or table.headers[pick.column]
    if not (form or re.search(r"(?i)h:mm?:s", said)):
        return None
    if may_be_days(values):
        days = NumberReader(mark, Conversion(DAY_S), "s")
        return TimeSource((pick.column,), days, lambda s: Times(s.round(), "fractions of a day"))
    if not form or np.nanmax(values % 1, initial=0) > 0.595 or not (values % 1).any():
        return None
    small = 60.0 if form == "h:mm" else 1.0

    def finish(dotted: Floats) -> Times:
        times = Times(past_midnight(from_dotted(dotted) * small, DAY_S), form.replace(":", "."))
        return replace(times, counts="clock") if small > 1 and values[0] >= 1 else times

    return TimeSource((pick.column,), NumberReader(mark, Conversion(), ""), finish)


def _check_unit(table: Table, column: int, values: Floats, unit: str | None) -> tuple[str, ...]:
    """Refuses, or returns a doubt, if the numbers do not look like the unit that is stated."""
    label, last = table.label(column), table.filled(column)[-1]
    plainly = flag("time", table, column, unit or "min")
    if unit in (None, "h", "min") and may_be_dotted(values):
        form, words = ("mm:ss", "minutes and seconds") if unit == "min" else _HOURS_AND_MINUTES
        raise InputError(
            f"in column {label!r}, {last} may be {words}, as no fraction reaches .60. "
            f"If so, add {flag('time', table, column, form)}; if it is a plain number, {plainly}."
        )
    # A stated unit is doubted by the run's span, which the first rows of a long file do not show.
    judged = unit is None or (unit in SECONDS and unit != "d" and table.grid.whole)
    if judged and may_be_days(values):
        days = flag("time", table, column, "d")
        doubt = (
            f"column {label!r} seems to hold fractions of a day, as a spreadsheet's times do when "
            f"they lose their format. If so, add {days}; if not, {plainly}."
        )
        span = float(np.nanmax(values) - np.nanmin(values))
        if unit is None or (unit != "h" and span < 2):
            raise InputError(doubt)
        if span < 0.5:  # half an hour, if the unit is right
            return (doubt[0].upper() + doubt[1:],)
    if unit is None:
        raise InputError(f"column {label!r} has no unit. Give it as s, min or h, as in {plainly}.")
    return ()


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
