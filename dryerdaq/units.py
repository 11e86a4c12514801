"""Units as people type them. pint resolves each spelling once, into a scale and an offset."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from dryerdaq.errors import InputError

_MAX_LENGTH = 60
_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_FACTOR = re.compile(r"([^\W\d]+|°[CFK]|%)(?:\^?(-?[1-4]))?")
_PLAIN_SIGNS = str.maketrans(
    {"²": "2", "³": "3", "¹": "1", "⁻": "-", "℃": "°C", "℉": "°F", "º": "°", "μ": "µ"}
)
# Spellings that pint lacks or reads otherwise: to it, C is the coulomb and mH2O nothing.
_ALIASES = {
    "c": "degC", "°c": "degC", "degc": "degC", "oc": "degC", "celsius": "degC",
    "f": "degF", "°f": "degF", "degf": "degF", "k": "K", "°k": "K",
    "%": "percent", "rh": "percent", "pct": "percent",
    "sec": "s", "secs": "s", "mins": "min", "min": "min", "hrs": "h", "hr": "h", "h": "h",
    "kg": "kg", "g": "g", "gr": "g", "lbs": "lb", "pa": "Pa", "kpa": "kPa", "hpa": "hPa",
    "rev": "count", "rpm": "(1/min)",
}  # fmt: skip
_SPELLINGS = {
    "%rh": "%", "% rh": "%", "deg c": "degC", "deg f": "degF", "° c": "degC", "° f": "degF",
    "mmh2o": "mm_water", "inh2o": "in_water", "-": "",
}  # fmt: skip
_WATER_COLUMN = {"mm_water": "millimeter_H2O", "in_water": "inch_H2O_39F"}
_RUN_TOGETHER = re.compile(r"\b(m|kg|mm)(K|s|h)\b")  # W/mK and J/kgK, but not ms alone
# pint takes a third of a second and 13 MB to load. Most commands need no more than these.
EVERYDAY: tuple[dict[str, float], ...] = (
    {"kg": 1, "g": 1e-3, "mg": 1e-6},
    {"s": 1, "ms": 1e-3, "min": 60, "h": 3600},
    {"m": 1, "cm": 1e-2, "mm": 1e-3},
    {"m2": 1, "cm2": 1e-4, "mm2": 1e-6},
    {"Pa": 1, "hPa": 1e2, "kPa": 1e3, "bar": 1e5},
    {"": 1, "%": 1e-2},
)


@dataclass(frozen=True, slots=True)
class Conversion:
    """Takes a number from one unit to another."""

    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, value: float) -> float:
        return value * self.scale + self.offset


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _factors(text: str, sign: int) -> list[tuple[str, int]]:
    if leftover := _FACTOR.sub("", text).strip(" *·.()1"):
        raise ValueError(leftover)
    return [(name, sign * int(power or 1)) for name, power in _FACTOR.findall(text)]


def _expression(unit: str) -> str:
    """pint's spelling of `unit`. All that follows a slash divides, as in W/m2K."""
    text = unit.strip().translate(_PLAIN_SIGNS).replace("**", "^")
    text = _SPELLINGS.get(text.lower(), text)
    above, *below = text.split("/")
    factors = _factors(above, 1)
    for part in below:
        factors += _factors(_RUN_TOGETHER.sub(r"\1 \2", part), -1)
    names = [
        (_WATER_COLUMN.get(name) or _ALIASES.get(name.lower(), name), power)
        for name, power in factors
    ]
    return " * ".join(name if power == 1 else f"{name}**{power}" for name, power in names)


def _resolve(unit: str) -> Any:
    import pint

    try:
        if len(unit) > _MAX_LENGTH:
            raise ValueError(unit)
        return _registry().parse_units(_expression(unit))
    except (pint.PintError, ValueError, TypeError, SyntaxError):
        raise InputError(
            f"{unit[:_MAX_LENGTH]!r} is not a known unit. Write it like g, min, degC, m2 or m/s."
        ) from None


@lru_cache(maxsize=512)
def conversion(source: str, target: str) -> Conversion:
    """How to take a number in `source` to `target`. An empty unit is a plain number.

    The target `delta_degC` is a difference of temperatures, so 2 K and 2 degC are both 2.
    """
    if source == target:
        return Conversion()
    for sizes in EVERYDAY:
        if source in sizes and target in sizes:
            return Conversion(float(f"{sizes[source] / sizes[target]:.15g}"))
    return conversion_by_pint(source, target)


def conversion_by_pint(source: str, target: str) -> Conversion:
    import pint

    difference = target == "delta_degC"
    old, new = _resolve(source), _resolve("degC" if difference else target)
    try:
        zero = float(_registry().Quantity(0.0, old).to(new).magnitude)
        million = float(_registry().Quantity(1e6, old).to(new).magnitude)
    except pint.PintError:
        raise InputError(
            f"{source or 'a plain number'} cannot be converted to {target or 'a plain number'}. "
            f"Use a unit like {target or '%'}."
        ) from None
    # Fifteen digits drop the rounding of pint's chain of factors: a gram is exactly 0.001 kg.
    scale, offset = float(f"{(million - zero) / 1e6:.15g}"), float(f"{zero:.15g}")
    return Conversion(scale, 0.0 if difference else offset)


def split_quantity(text: str) -> tuple[float, str]:
    """The number and the unit of a text such as "24.6 g". The unit may be empty."""
    match = _NUMBER_AND_UNIT.fullmatch(text[: 2 * _MAX_LENGTH])
    if match is None or len(text) > 2 * _MAX_LENGTH:
        raise InputError(f"{text[:_MAX_LENGTH]!r} is not a number with a unit, such as '24.6 g'.")
    digits, unit = match.groups()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise InputError(
            f"{digits} may be {digits.replace(',', '')} or {digits.replace(',', '.')}. "
            "Write the one that you mean."
        )
    number = float(digits.replace(",", "."))
    if not math.isfinite(number):
        raise InputError(f"{digits} is too large. Check the exponent.")
    return number, unit


def parse_quantity(typed: object, unit: str) -> float:
    """The value in `unit` of what someone typed, such as "3 min". Only a ratio may be bare."""
    if isinstance(typed, bool) or not isinstance(typed, str | int | float):
        raise InputError(f"expected a number with a unit, such as '1 {unit or '%'}'.")
    number, typed_unit = split_quantity(str(typed))
    if unit and not typed_unit:
        example = "g" if unit == "kg" else unit.removeprefix("delta_")
        raise InputError(f"{typed} has no unit. Write it like '{typed} {example}'.")
    return conversion(typed_unit, unit)(number)
