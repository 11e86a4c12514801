"""Builds a channel's steps of conversion from its settings, checking the units on the way."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from dryerdaq.drivers import conversions
from dryerdaq.drivers.channel_config import Calibration, ChannelConfig, Pitot, required
from dryerdaq.drivers.conversions import Linear, Step, Temperature
from dryerdaq.drivers.readings import Channel
from dryerdaq.errors import InputError
from dryerdaq.units import conversion, parse_quantity, split_quantity

CONVERSION_KEYS = frozenset({
    "span", "thermocouple", "cold_junction", "calibration",
    "reference", "barometric", "pitot", "orifice", "range",
})  # fmt: skip
# These need no checking, which spares a config that has no others the loading of pint.
_PLAIN_UNITS = frozenset({"", "g", "degC", "%", "m/s", "Pa"})


def other_channels(config: ChannelConfig) -> list[str]:
    """The texts in `config` that may name another channel, whose value it then needs."""
    meter = config.pitot or config.orifice
    return [text for text in (config.cold_junction, meter and meter.air_temperature) if text]


class Chain:
    """In order: current loop or thermocouple, calibration, pressure or air speed, range."""

    def __init__(
        self, config: ChannelConfig, others: Mapping[str, Channel], calibrated: bool = True
    ) -> None:
        self.steps: list[Step] = []
        self._others = others
        self._unit = config.unit or ""
        self._reference: str | None = config.reference
        with _key("unit"):
            _check_unit(self._unit)
        if config.span:
            with _key("span"):
                self._add_loop(*config.span)
        if config.thermocouple or config.cold_junction:
            self._add_thermocouple(config)
        if calibrated:
            self._add_the_rest(config)
        self.channel = Channel(self._unit, self._reference)

    def _add_the_rest(self, config: ChannelConfig) -> None:
        if config.calibration:
            with _key("calibration.unit"):
                self._add_calibration(config.calibration)
        self._add_pressure(config)
        if config.range:
            with _key("range"):
                self._add_range(config.range)
        if self._unit not in _PLAIN_UNITS and _is_mass(self._unit):
            self._convert_to("g")

    def _convert_to(self, unit: str) -> None:
        if unit != self._unit:
            self.steps.append(Linear.between(conversion(self._unit, unit)))
            self._unit = unit

    def _add_loop(self, low: str, high: str) -> None:
        self._convert_to("mA")
        top, self._unit = split_quantity(high)
        _check_unit(self._unit)
        bottom = self._value(low)
        if bottom == top:
            raise InputError("both ends are equal. Give the values at 4 mA and at 20 mA.")
        self.steps.append(conversions.CurrentLoop(bottom, top))

    def _add_thermocouple(self, config: ChannelConfig) -> None:
        letter = required(config.thermocouple, "thermocouple", 'thermocouple = "K"')
        with _key("thermocouple"):
            self._convert_to("mV")
        example = 'cold_junction = "0 degC", or the name of the channel that measures it'
        junction = required(config.cold_junction, "cold_junction", example)
        with _key("cold_junction"):
            self.steps.append(conversions.Thermocouple(letter, self._temperature(junction)))
        self._unit = "degC"

    def _add_calibration(self, calibration: Calibration) -> None:
        if calibration.table:
            self.steps.append(conversions.Table(calibration.table))
        elif calibration.polynomial:
            self.steps.append(conversions.Polynomial(calibration.polynomial))
        else:
            self.steps.append(Linear(calibration.gain, calibration.offset))
        if calibration.unit is not None:
            _check_unit(calibration.unit)
            self._unit = calibration.unit

    def _add_pressure(self, config: ChannelConfig) -> None:
        if config.reference:
            with _key("reference"):
                conversion(self._unit, "Pa")
        if config.barometric:
            if config.reference != "gauge":
                raise InputError(
                    'barometric: only a gauge pressure needs it. Set reference = "gauge".'
                )
            self.steps.append(Linear(1.0, conversion("Pa", self._unit)(config.barometric)))
            self._reference = "absolute"
        if config.pitot and config.orifice:
            raise InputError("orifice: the channel has a pitot too. Keep one of the two.")
        if meter := config.pitot or config.orifice:
            self._add_air_speed(meter, "pitot" if config.pitot else "orifice")

    def _add_air_speed(self, meter: Pitot, key: str) -> None:
        with _key(key):
            if self._reference == "absolute":
                raise InputError("the pressure is absolute. A speed needs a differential one.")
            self._convert_to("Pa")
        with _key(f"{key}.air_temperature"):
            self.steps.append(conversions.AirSpeed(meter, self._temperature(meter.air_temperature)))
        self._unit, self._reference = "m/s", None

    def _add_range(self, ends: tuple[str, str]) -> None:
        low, high = map(self._value, ends)
        if low >= high:
            raise InputError("the first end is not below the second. Write the low one first.")
        self.steps.append(conversions.PlausibleRange(low, high, self._unit))

    def _value(self, typed: str) -> float:
        """In the channel's unit, which a bare number is in already."""
        number, unit = split_quantity(typed)
        return conversion(unit, self._unit)(number) if unit else number

    def _temperature(self, typed: str) -> Temperature:
        if typed in self._others:
            to_celsius = conversion(self._others[typed].unit, "degC")
            return lambda others: to_celsius(others(typed))
        try:
            celsius = parse_quantity(typed, "degC")
        except InputError:
            raise InputError(
                f"{typed!r} is neither a temperature like '25 degC' nor another channel of this "
                f"instrument ({', '.join(self._others) or 'it has none'})."
            ) from None
        if not -100 <= celsius <= 1000:
            raise InputError(f"{typed} is out of range. It must be -100 to 1000 degC.")
        return lambda others: celsius


@contextmanager
def _key(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _check_unit(unit: str) -> None:
    if unit not in _PLAIN_UNITS:
        conversion(unit, f"{unit} ")  # the same spelling on both sides would not be looked up


def _is_mass(unit: str) -> bool:
    try:
        conversion(unit, "g")
    except InputError:
        return False
    return True
