"""A channel's table in a config or profile: where its value comes from, and its conversions."""

import re
import warnings
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StrictInt,
    field_validator,
    model_validator,
)

from dryerdaq.errors import InputError, suggest
from dryerdaq.units import parse_quantity

T = TypeVar("T")


def quantity(unit: str, low: float, high: float) -> BeforeValidator:
    def parse(typed: object) -> float:
        value = parse_quantity(typed, unit)
        if not low <= value <= high:
            raise InputError(f"{typed} is out of range. It must be {low:g} to {high:g} {unit}.")
        return value

    return BeforeValidator(parse)


def _number_or_name(typed: object) -> int | str:
    if isinstance(typed, bool) or not isinstance(typed, int | str):
        raise InputError(f"{typed!r} is neither a whole number nor a name. Write one of the two.")
    return typed


def _two_ends(typed: object) -> tuple[str, str]:
    if not isinstance(typed, list | tuple) or len(typed) != 2:
        raise InputError('expected the low and the high end, like ["0 Pa", "500 Pa"].')
    return str(typed[0]), str(typed[1])


def _fault_code(typed: object) -> int | float:
    if isinstance(typed, bool) or not isinstance(typed, int | float):
        raise InputError(f"{typed!r} is not a number. Write a fault code like 0x7FFF or -9999.")
    return typed


def _channel_names(channels: dict[str, Any]) -> dict[str, Any]:
    for name in channels:
        if not re.fullmatch(r"\w[\w-]{0,63}", name):
            raise InputError(f"{name!r} cannot name a channel. Use letters, digits, _ and -.")
    return channels


def _printable(text: str) -> str:
    if not (text.strip() and text.isprintable() and len(text) <= 500):
        raise InputError("it is blank, very long or more than one line. Write 1 to 500 characters.")
    return text


Printable = Annotated[str, AfterValidator(_printable)]
NumberOrName = Annotated[int | str, PlainValidator(_number_or_name)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Register = Annotated[StrictInt, Field(ge=0, le=0xFFFF)]
Ends = Annotated[tuple[str, str], PlainValidator(_two_ends)]
Length = Annotated[float, quantity("m", 0.001, 10)]
Pressure = Annotated[float, quantity("Pa", 1e3, 1e7)]
Table = Literal["holding", "input", "either", "coil", "discrete"]
Order = Literal["big", "little"]
RegisterType = Literal[
    "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"
]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Calibration(Section):
    """Takes what the instrument reads to the true value."""

    gain: Number = 1.0
    offset: Number = 0.0
    polynomial: Annotated[tuple[Number, ...], Field(min_length=2, max_length=12)] | None = None
    table: Annotated[tuple[tuple[Number, Number], ...], Field(max_length=10_000)] | None = None
    unit: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        linear = bool(self.model_fields_set & {"gain", "offset"})
        if linear + (self.polynomial is not None) + (self.table is not None) != 1:
            raise InputError("give one of: gain and offset, polynomial, table.")
        if self.gain == 0 or (self.polynomial and not any(self.polynomial[1:])):
            raise InputError("this gives one value whatever is read. Check the coefficients.")
        if self.table is not None:
            steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(sorted(self.table))]
            if not steps or not all(dx > 0 and dy * steps[0][1] > 0 for dx, dy in steps):
                raise InputError(
                    "the table needs two or more [read, true] pairs whose true values all "
                    "rise, or all fall, with what is read. Look for a repeated or mistyped pair."
                )
        return self


class Pitot(Section):
    """Air speed from the pressure across a Pitot-static tube."""

    air_temperature: str
    air_pressure: Pressure = 101_325.0
    humidity_ratio: Annotated[Number, Field(ge=0, le=2)] = 0.0
    coefficient: Annotated[Number, Field(gt=0, le=2)] = 1.0


class Orifice(Pitot):
    """Mean air speed in a pipe from the pressure across an orifice plate."""

    bore: Length
    pipe: Length
    coefficient: Annotated[Number, Field(gt=0, le=2)] = 0.61

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bore >= self.pipe:
            raise InputError("the bore is not narrower than the pipe. Give both as diameters.")
        return self


with warnings.catch_warnings():
    # Every model inherits a method `register` from ABCMeta, of no use here.
    warnings.filterwarnings("ignore", 'Field name "register"')

    class Status(Section):
        """Some bits of another register."""

        register: Register = Field()
        mask: Annotated[Register, Field(ge=1)] = 0xFFFF

    class Setup(Section):
        """A scale that follows the device's own settings, in holding registers."""

        read: Annotated[tuple[Status, ...], Field(min_length=1, max_length=8)]
        scales: Annotated[tuple[tuple[Number, ...], ...], Field(min_length=1, max_length=100)]

        @model_validator(mode="after")
        def _check(self) -> Self:
            if any(len(case) != len(self.read) + 1 or not case[-1] for case in self.scales):
                raise InputError(
                    "each row of `scales` needs a value for each register of `read`, and then a "
                    "scale other than 0."
                )
            return self

    class ChannelConfig(Section):
        """Where one quantity comes from, and how it becomes a true value."""

        input: NumberOrName | None = None
        key: Printable | None = None
        topic: Printable | None = None
        path: Printable | None = None
        table: Table | None = None
        register: Register | None = None
        type: RegisterType | None = None
        word_order: Order = "big"
        byte_order: Order = "big"
        invalid: tuple[Annotated[int | float, PlainValidator(_fault_code)], ...] = ()
        valid: tuple[Number, Number] | None = None
        status: Status | None = None
        setup: Setup | None = None
        scale: Number = 1.0
        offset: Number = 0.0
        unit: str | None = None

        span: Ends | None = None
        thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] | None = None
        cold_junction: str | None = None
        calibration: Calibration | None = None
        reference: Literal["gauge", "absolute", "differential"] | None = None
        barometric: Pressure | None = None
        pitot: Pitot | None = None
        orifice: Orifice | None = None
        range: Ends | None = None

        @field_validator("valid")
        @classmethod
        def _check_valid(cls, ends: tuple[float, float]) -> tuple[float, float]:
            if ends[0] >= ends[1]:
                raise InputError("the first end is not below the second. Write the low one first.")
            return ends

        @field_validator("scale")
        @classmethod
        def _check_scale(cls, scale: float) -> float:
            if not 1e-30 < abs(scale) < 1e30:
                raise InputError(f"{scale:g} would erase the value. For tenths, write 0.1.")
            return scale


Channels = Annotated[
    dict[str, ChannelConfig], Field(max_length=500), AfterValidator(_channel_names)
]


def choose_channels(
    offered: Mapping[str, ChannelConfig], typed: Mapping[str, ChannelConfig]
) -> dict[str, ChannelConfig]:
    """A driver's own channels, with the user's settings laid over them.

    Once any channel picks its `input`, only those listed are read: the rest are not wired.
    Each channel returned names, as its `input`, the one of `offered` that it reads.
    """
    picking = any(channel.input is not None for channel in typed.values())
    wanted = typed if picking else {**dict.fromkeys(offered, ChannelConfig()), **typed}
    chosen = {}
    for name, channel in wanted.items():
        source = name if channel.input is None else str(channel.input)
        if source not in offered:
            key = f"channel.{name}" + ("" if channel.input is None else ".input")
            raise InputError(
                f"{key}: this instrument has no input {source!r}. {suggest(source, offered)}"
            )
        settings = {key: getattr(channel, key) for key in channel.model_fields_set}
        chosen[name] = offered[source].model_copy(update={**settings, "input": source})
    return chosen


def required(value: T | None, key: str, example: str) -> T:
    if value is None:
        raise InputError(f"{key}: it is missing. Add it, like {example}.")
    return value


def whole_number(value: object, key: str, low: int, high: int) -> int:
    if not isinstance(value, int) or not low <= value <= high:
        raise InputError(f"{key}: {value!r} is not valid. Write a number from {low} to {high}.")
    return value
