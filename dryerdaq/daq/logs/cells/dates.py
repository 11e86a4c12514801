"""Dates and clock times in any spelling, read a column at a time.

With every digit made 0, a column has only a few shapes. Each shape is worked out once, and its
cells are then read as one matrix of digits.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from dryerdaq.daq.logs.cells.numbers import Floats

ORDERS = ("dmy", "mdy", "ymd")
DAY_S = 86400.0

Span = tuple[int, int]
_NONE: Span = (0, 0)
_ZEROS = str.maketrans("123456789", "000000000")
_LONGEST = 64
_CLOCK = re.compile(r"(?<![0:])(0{1,5})[:时時시] ?(00?)(?:[:分분] ?(00?))?(?:[.,:](0{1,9}))?(?!0)")
_HOUR = re.compile(r"(?<![0.,])(00?)(?:h(00)(?!0)|(?= ?[ap]\.?m\b))")  # 10h30, or 9 am
_NO_YEAR = re.compile(
    r"\s*(?:00?/00?|00?[- ]?M|M[- ]?00?),?\s*(?:[ap]m\s*)?".replace(
        "M", "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    )
)
_OFFSET = re.compile(r" ?(?:[ap]m )?(?:(?:utc|gmt)?([-+])(00?):?(00)?(?!0)|z\b|utc\b|gmt\b)")
_COMPACT = re.compile(r"\s*(0000)(00)(00)[t_ -]?(00)(00)(00)?(?:\.(0{1,9}))?(z)?\s*")
_DAYS = re.compile(r"\s*(0{1,4}) ?(?:d|days?|\.),?\s*")
_AFTERNOON = re.compile(r"(?<![^\W\d])p\.? ?m\b|下午|午後|오후")
_MORNING = re.compile(r"(?<![^\W\d])a\.? ?m\b|上午|午前|오전")
# English, German, French, Spanish, Portuguese, Italian and Dutch, by how each name begins.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|dic",
)  # fmt: skip


@dataclass(frozen=True)
class Shape:
    """Where the parts of a date or time stand in a cell."""

    date: tuple[Span, ...] = ()
    """Three numbers, or with `month` the day and the year. A year left out is empty: 2000."""
    month: int = 0
    days: Span = _NONE
    clock: tuple[Span, ...] = ()
    """Two or three numbers."""
    fraction: Span = _NONE
    half_day: int | None = None
    """0 for AM, 1 for PM."""
    offset: tuple[int, Span, Span] | None = None
    """Sign, hours and minutes from UTC, where the cell gives a zone."""

    @property
    def yearless(self) -> bool:
        return _NONE in self.date


def shape_of(cell: str) -> Shape | None:
    """How `cell` spells a date, a time or both; None if it does not."""
    return _shape(_plain(cell).translate(_ZEROS))


def _plain(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text)


@lru_cache(maxsize=4096)
def _shape(zeros: str) -> Shape | None:
    text = zeros.lower()
    if len(text) != len(zeros) or len(text) > _LONGEST or text.startswith("#"):
        return None
    if compact := _COMPACT.fullmatch(text):
        spans = [compact.span(group) for group in range(1, 7) if compact[group]]
        fraction = compact.span(7) if compact[7] else _NONE
        utc = (1, _NONE, _NONE) if compact[8] else None
        return Shape(tuple(spans[:3]), clock=tuple(spans[3:]), fraction=fraction, offset=utc)
    shape = Shape(half_day=1 if _AFTERNOON.search(text) else 0 if _MORNING.search(text) else None)
    if clock := _CLOCK.search(text):
        start, end = clock.span()
        spans = [clock.span(group) for group in (1, 2, 3) if clock[group]]
        shape = replace(shape, clock=tuple(spans), fraction=clock.span(4) if clock[4] else _NONE)
        if zone := _OFFSET.match(text, end):
            hours, minutes = (zone.span(group) if zone[group] else _NONE for group in (2, 3))
            shape = replace(shape, offset=(-1 if zone[1] == "-" else 1, hours, minutes))
            end = zone.end()
        text = text[:start] + " " * (end - start) + text[end:]
        if days := _DAYS.fullmatch(text):
            return replace(shape, days=days.span(1))
    elif hour := _HOUR.search(text):
        shape = replace(shape, clock=(hour.span(1), hour.span(2) if hour[2] else _NONE, _NONE))
        text = text[: hour.start()] + " " * len(hour[0]) + text[hour.end() :]
    return _with_date(shape, text)


def _with_date(shape: Shape, rest: str) -> Shape | None:
    numbers = [match.span() for match in re.finditer("0+", rest)]
    sizes = [end - start for start, end in numbers]
    unaccented = unicodedata.normalize("NFD", rest).encode("ascii", "ignore").decode()
    words = re.findall("[a-z]{3,}", unaccented)
    if not numbers:
        return shape if shape.clock and not words else None
    if len(words) > 3:
        return None
    if sizes == [8] and shape.clock:
        start = numbers[0][0]
        return replace(
            shape, date=tuple((start + a, start + b) for a, b in ((0, 4), (4, 6), (6, 8)))
        )
    months = [n for word in words for n, names in enumerate(_MONTHS, 1) if re.match(names, word)]
    if _NO_YEAR.fullmatch(rest):
        return replace(shape, date=(*numbers, _NONE), month=months[0] if months else 0)
    if months and len(sizes) == 2 and min(sizes) <= 2 and max(sizes) in (2, 4):
        day_year = numbers[::-1] if sizes[0] == 4 else numbers
        return replace(shape, date=tuple(day_year), month=months[-1])
    if not shape.clock and len(sizes) in (5, 6) and max(sizes[3:]) == 2:  # 10.30.00 or 10-30-00
        shape, numbers, sizes = replace(shape, clock=tuple(numbers[3:])), numbers[:3], sizes[:3]
    if re.search("[a-z+]", rest[numbers[0][0] : numbers[-1][1]]):
        return None  # 1.4E+00, or 1 h 30 min 20 s
    if len(sizes) != 3 or sorted(sizes)[1] > 2 or max(sizes) not in (2, 4) or sizes[1] == 4:
        return None
    return replace(shape, date=tuple(numbers))


def read_dates(cells: Sequence[str]) -> Floats:
    """Seconds since 1970, a column for each of `ORDERS`; NaN where a cell is no such date."""
    seconds = np.full((len(cells), len(ORDERS)), np.nan)
    for shape, rows, digits in _by_shape(cells):
        if shape.date:
            seconds[rows] = _days(shape, digits) * DAY_S + _clock(shape, digits, False)[:, None]
    return seconds


def read_clocks(cells: Sequence[str], minutes_first: bool = False) -> Floats:
    """Seconds since midnight or the start. Two numbers are h:mm, or with `minutes_first` mm:ss."""
    seconds = np.full(len(cells), np.nan)
    for shape, rows, digits in _by_shape(cells):
        if shape.clock:
            seconds[rows] = _clock(shape, digits, minutes_first)
    return seconds


Digits = NDArray[np.uint8]


def _by_shape(cells: Sequence[str]) -> list[tuple[Shape, slice | list[int], Digits]]:
    text = _plain("\0".join(chain(cells, [""])))
    zeros = text.translate(_ZEROS)
    characters = np.frombuffer(text.encode("ascii", "replace"), np.uint8) - np.uint8(ord("0"))
    first = zeros[: zeros.find("\0") + 1]
    if cells and len(first) * len(cells) == len(zeros) and zeros == first * len(cells):
        shape = _shape(first[:-1])
        return [(shape, slice(None), characters.reshape(len(cells), -1))] if shape else []
    groups = defaultdict(list)
    patterns = zeros.split("\0")[:-1]
    for row, pattern in enumerate(patterns):
        groups[pattern].append(row)
    lengths = np.fromiter(map(len, patterns), np.int64, len(patterns)) + 1
    starts = np.cumsum(lengths) - lengths
    return [
        (shape, rows, characters[starts[rows, None] + np.arange(len(pattern))])
        for pattern, rows in groups.items()
        if (shape := _shape(pattern))
    ]


def _number(digits: Digits, span: Span) -> NDArray[np.int64]:
    number = np.zeros(len(digits), np.int64)
    for column in range(*span):
        number = number * 10 + digits[:, column]
    return number


def _clock(shape: Shape, digits: Digits, minutes_first: bool) -> Floats:
    zero = np.zeros(len(digits), np.int64)
    parts = [_number(digits, span) for span in shape.clock]
    valid = np.all([zero == 0, *(part <= 60 for part in parts[1:])], axis=0)
    if len(parts) == 2 and minutes_first:
        parts.insert(0, zero)
    hours, minutes, seconds = [*parts, zero, zero, zero][:3]
    if shape.date:
        valid &= hours <= 24
    if shape.half_day is not None:
        hours = hours % 12 + 12 * (shape.half_day | (hours > 12))
    if shape.offset:
        sign, offset_hours, offset_minutes = shape.offset
        minutes = minutes - sign * (
            60 * _number(digits, offset_hours) + _number(digits, offset_minutes)
        )
    whole = ((_number(digits, shape.days) * 24 + hours) * 60 + minutes) * 60 + seconds
    fraction = _number(digits, shape.fraction) / 10.0 ** (shape.fraction[1] - shape.fraction[0])
    return np.where(valid, whole + fraction, np.nan)


def _days(shape: Shape, digits: Digits) -> Floats:
    """Days since 1970: a column for each of `ORDERS`, or one where the shape leaves no doubt."""
    first, second, *rest = (_number(digits, span) for span in shape.date)
    sizes = [end - start for start, end in shape.date]
    if shape.month:
        readings = [(second, np.full_like(first, shape.month), first)]
    elif sizes[0] == 4:
        readings = [(first, second, rest[0])]
    else:
        never = np.zeros_like(first)
        year_first = (first, second, rest[0]) if sizes[2] == sizes[0] == 2 else (never,) * 3
        readings = [(rest[0], second, first), (rest[0], first, second), year_first]
    return np.column_stack([_civil(*reading) for reading in readings])


def _civil(year: NDArray[np.int64], month: NDArray[np.int64], day: NDArray[np.int64]) -> Floats:
    year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
    # A block spans few months, and the calendar is slow: so look each one up only once.
    months = (year - 1970) * 12 + month - 1
    earliest = months.min()
    calendar = np.arange(earliest, months.max() + 2).astype("datetime64[M]")
    begins = calendar.astype("datetime64[D]").astype(np.int64)
    days = begins[months - earliest] + day - 1
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (days < begins[months - earliest + 1])
    return np.where(valid, days, np.nan)
