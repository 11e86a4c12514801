"""Numbers as people write them: either decimal mark, grouped thousands, a unit in the cell."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from dryerdaq.daq.logs.cells.plain_cells import PlainCells
from dryerdaq.daq.logs.cells.unit_names import converter, known_unit, plain
from dryerdaq.units import Conversion

Floats = NDArray[np.float64]

# A balance's own line may be pasted whole: its status letters come before the number.
_CELL = re.compile(
    r"'?(?:(?:S [SD]|ST|US|[NG]|Net|Gross)[ ,:]+)?([-+]?) ?"
    r"(\d(?:[\d.,'’ ]*\d)?\.?|[.,]\d+)([eE][-+]?\d+)?(?: ?± ?[\d.,]+)? ?(\D.{0,15})?"
)
_WITH_POINT = re.compile(r"(\d*|[1-9]\d{0,2}(?:[ ,'’]\d{3})+)(?:\.(\d*))?")
_WITH_COMMA = re.compile(r"(\d*|[1-9]\d{0,2}(?:[ .'’]\d{3})+)(?:,(\d*))?")
_LONGEST = 60
_STEADY = 0.8
"""Of all the way that steady values go, this share is in one direction. The rest is noise."""


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None where it cannot."""

    point: float | None
    comma: float | None
    unit: str

    @property
    def ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma

    def value(self, mark: str) -> float:
        first, second = (self.comma, self.point) if mark == "," else (self.point, self.comma)
        return first if first is not None else second if second is not None else math.nan


@lru_cache(maxsize=4096)
def split_number(cell: str) -> Number | None:
    """What `cell` holds, if it is one number, perhaps with a common unit."""
    match = _CELL.fullmatch(plain(cell)) if len(cell) <= _LONGEST else None
    if match is None:
        return None
    sign, digits, exponent, suffix = match.groups("")
    unit = known_unit(suffix) if suffix else ""

    def read(form: re.Pattern[str]) -> float | None:
        if parts := form.fullmatch(digits):
            whole = "".join(filter(str.isdigit, parts[1]))
            return float(f"{sign}{whole or 0}.{parts[2] or 0}{exponent}")
        return None

    point, comma = read(_WITH_POINT), read(_WITH_COMMA)
    if unit is None or (point is None and comma is None):
        return None
    return Number(point, comma, unit)


def numbers_in(cells: Iterable[str]) -> list[Number]:
    return [number for cell in cells if cell and (number := split_number(cell))]


def trend(values: Floats) -> int:
    """1 if the values rise steadily, -1 if they fall steadily, and else 0."""
    steps = np.diff(values[~np.isnan(values)])
    return int(np.sign(steps.sum())) if abs(steps.sum()) >= _STEADY * np.abs(steps).sum() else 0


def shown_mark(numbers: Iterable[Number]) -> str | None:
    """The decimal mark of most of the numbers that can be read in only one way."""
    votes = Counter(
        "," if number.point is None else "."
        for number in numbers
        if number.point is None or number.comma is None
    )
    return max(votes, key=votes.__getitem__, default=None)


def decimal_mark(column: Sequence[str], elsewhere: str | None) -> str | None:
    """A column's decimal mark, given that of the rest of the file. None if it cannot be told."""
    numbers = numbers_in(column)
    if mark := shown_mark(numbers):
        return mark
    doubtful = [number for number in numbers if number.ambiguous]
    if not doubtful:
        return elsewhere or "."
    written = "." if abs(doubtful[0].value(".")) < abs(doubtful[0].value(",")) else ","
    # Beside 998, 1.020 may well be a thousand and twenty. One such alone may be an error code.
    hundreds = {n.value(".") for n in numbers if not n.ambiguous and 100 <= n.value(".") < 1000}
    small = [number.value(written) for number in doubtful]
    crosses = bool(hundreds) and 1 <= min(small) < 2
    if crosses and len(hundreds) > 1 and max(small) < 100:
        return {".": ",", ",": "."}[written]
    if elsewhere == "." or (written, elsewhere) == (".", ","):
        return elsewhere
    return written if written == (elsewhere or ".") and not crosses else None


@dataclass(frozen=True)
class NumberReader:
    """Reads a column whose bare numbers `convert` takes to the unit `target`."""

    mark: str
    convert: Conversion
    target: str

    def __call__(self, cells: Sequence[str]) -> Floats:
        """The values, with NaN where a cell holds none."""
        if isinstance(cells, PlainCells) and cells.mark == self.mark:
            values, convert = cells.values.copy(), self.convert
        else:
            bare, convert = self._without_unit(cells)
            values = self._bare(bare)
        if convert != Conversion():
            with np.errstate(over="ignore"):
                values = values * convert.scale + convert.offset
        seen = {"": math.nan}
        for index in np.flatnonzero(np.isnan(values)).tolist():
            if (cell := cells[index]) not in seen:
                seen[cell] = self._written_out(cell)
            values[index] = seen[cell]
        values[np.isinf(values)] = math.nan
        return values

    def _without_unit(self, cells: Sequence[str]) -> tuple[Sequence[str], Conversion]:
        """If every cell ends in the same unit: the cells without it, and its conversion."""
        first = split_number(cells[0]) if cells else None
        if first and first.unit and (convert := converter(first.unit, self.target)):
            ending = re.split(r"\d", cells[0])[-1]
            bare = ("\0".join(cells) + "\0").split(ending + "\0")[:-1]
            if len(bare) == len(cells):
                return bare, convert
        return cells, self.convert

    def _bare(self, cells: Sequence[str]) -> Floats:
        """The quick way, for the cells that `float` reads rightly."""
        if self.mark == ",":
            swapped = "\0".join(cells).replace(".", "?").replace(",", ".")
            cells = swapped.split("\0") if cells else []
        listed = ",".join(cells)
        if "r" not in listed and "l" not in listed:  # true, false and null are JSON too
            with suppress(ValueError, TypeError):
                if len(parsed := orjson.loads(f"[{listed}]")) == len(cells):
                    return np.fromiter(parsed, np.float64, len(cells))
        with suppress(ValueError):
            return np.fromiter(map(float, cells), np.float64, len(cells))
        return np.fromiter(map(_float_or_nan, cells), np.float64, len(cells))

    def _written_out(self, cell: str) -> float:
        number = split_number(cell)
        if number is None:
            return duration(cell) if self.target == "s" else math.nan
        convert = converter(number.unit, self.target) if number.unit else self.convert
        return convert(number.value(self.mark)) if convert else math.nan


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell) if cell else math.nan
    except ValueError:
        return math.nan


def duration(cell: str) -> float:
    """The seconds in a text such as "1 h 30 min", or else NaN."""
    parts = re.split(r"(?<=[^\W\d])[ ,]*(?=\d)", cell) if len(cell) <= _LONGEST else []
    numbers = [number for number in numbers_in(parts) if number.unit]
    converters = [found for number in numbers if (found := converter(number.unit, "s"))]
    if len(parts) < 2 or len(converters) < len(parts):
        return math.nan
    return sum(to_s(number.value(".")) for to_s, number in zip(converters, numbers, strict=True))
