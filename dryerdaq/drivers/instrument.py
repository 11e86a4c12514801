"""An instrument: a protocol, and the conversions of its channels. It holds no connection."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from dryerdaq.drivers.chain import Chain, other_channels
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.drivers.conversions import NoValueError, Step
from dryerdaq.drivers.protocol import Protocol
from dryerdaq.drivers.readings import Channel, Reading, Readings, fault
from dryerdaq.errors import InputError


class Instrument:
    """The channel `uncalibrated`, if any, gives the number that its calibration would take."""

    def __init__(
        self, name: str, config: InstrumentConfig, protocol: Protocol, uncalibrated: str = ""
    ) -> None:
        self.name = name
        self.config = config
        self.protocol = protocol
        self.commands = frozenset(protocol.actions)
        built: dict[str, Channel] = {}
        self._steps: dict[str, list[Step]] = {}
        for channel in self._in_order_of_need():
            # A conversion that the device itself carries out is not repeated.
            done = dict.fromkeys(protocol.channel_keys & {"thermocouple"})
            try:
                settings = protocol.channels[channel].model_copy(update=done)
                chain = Chain(settings, dict(built), calibrated=channel != uncalibrated)
            except InputError as error:
                raise InputError(f"channel.{channel}.{error}") from None
            built[channel] = replace(chain.channel, on_off=channel in protocol.on_off)
            if chain.steps:
                self._steps[channel] = chain.steps
        self.channels: Mapping[str, Channel] = {key: built[key] for key in protocol.channels}

    def convert(self, replies: Readings, earlier: Readings | None = None) -> Readings:
        """The channels' true values, from what the queries of one poll gave.

        Where `replies` holds only some channels, a conversion finds the others in `earlier`.
        """
        readings = self.protocol.combine(replies)
        if self._steps:
            self._apply_steps(readings, earlier or {})
        return readings

    def _apply_steps(self, readings: Readings, earlier: Readings) -> None:
        def other(channel: str) -> float:
            reading = readings.get(channel) or earlier.get(channel)
            return _need(channel, reading.value if reading else None)

        for channel, steps in self._steps.items():
            if channel not in readings:
                continue
            value, quality, _ = readings[channel]
            if value is None:
                continue
            try:
                for step in steps:
                    value = step.apply(value, other)
                if not math.isfinite(value):
                    raise NoValueError("the calibration overflows")
                readings[channel] = Reading(value, quality)
            except NoValueError as error:
                readings[channel] = fault(str(error))

    def unconvert(self, channel: str, truth: Callable[[str], float | None]) -> float | None:
        """What the device reads on `channel` when the channels' true values are `truth`."""
        try:
            value = _need(channel, truth(channel))
            for step in reversed(self._steps.get(channel, ())):
                value = step.undo(value, lambda other: _need(other, truth(other)))
        except NoValueError:
            return None
        return value if math.isfinite(value) else None

    def _in_order_of_need(self) -> list[str]:
        channels = self.protocol.channels
        needs = {
            name: [other for other in other_channels(config) if other in channels]
            for name, config in channels.items()
        }
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            raise InputError(
                f"channel.{error.args[1][0]}: it needs its own value for a temperature. "
                "Name an independent channel, or a fixed temperature."
            ) from None


def _need(channel: str, value: float | None) -> float:
    if value is None:
        raise NoValueError(f"it needs the channel {channel}, which has no value")
    return value
