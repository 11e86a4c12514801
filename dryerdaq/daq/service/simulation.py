"""Puts simulated instruments on virtual buses, fed by their rig's simulated dryer."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from dryerdaq.daq.config.load import Config
from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.daq.runs.taring import tare_setting_g
from dryerdaq.drivers.catalog import Instrument
from dryerdaq.drivers.config import BusConfig, sensor_files, stand_in
from dryerdaq.drivers.simulated.device import TendedSource
from dryerdaq.errors import InputError
from dryerdaq.units import conversion

if TYPE_CHECKING:
    from dryerdaq.drivers.simulated.dryers import SimulatedDryer

Wiring = dict[str, tuple[BusConfig, list[Instrument]]]

# What a channel reads when the simulated dryer has no part for it: a quiet room.
_ROOM = {"degC": 20.0, "%": 50.0, "m/s": 0.0, "g": 0.0, "Pa": 0.0}


def simulated_dryer(rig: Rig) -> "SimulatedDryer":
    from dryerdaq.drivers.simulated.dryers import simulate_dryer

    settings = parse_settings(rig.kind, rig.settings)
    return simulate_dryer(rig.kind.name, dataclasses.asdict(settings))


@contextmanager
def wired_buses(
    config: Config,
    elapsed: Callable[[str], float],
    everything: bool = False,
    in_run: Callable[[str], bool] = lambda rig: False,
) -> Iterator[Wiring]:
    """Each bus in use, by name, with its instruments. `elapsed(rig)` is the time into its run.

    Unless `in_run(rig)`, a tare finds the rig's tray empty.
    """
    real: Wiring = {}
    virtual: Wiring = {}
    for name, instrument in config.instruments.items():
        bus = instrument.config.bus
        if bus is None and not (everything or instrument.config.simulated):
            real[f"{name} (files)"] = (sensor_files(), [instrument])
        elif bus is None:
            virtual[f"{name} (simulated)"] = (stand_in(instrument.protocol.medium), [instrument])
        elif everything or instrument.config.simulated:
            virtual.setdefault(f"{bus} (simulated)", (config.buses[bus], []))[1].append(instrument)
        else:
            real.setdefault(bus, (config.buses[bus], []))[1].append(instrument)
    with ExitStack() as stack:
        if virtual:
            from dryerdaq.drivers.simulated import VirtualBus

            source = _Source(
                config, [i for _, each in virtual.values() for i in each], elapsed, in_run
            )
            for name, (bus_config, instruments) in virtual.items():
                served = stack.enter_context(VirtualBus(bus_config, instruments, source))
                real[name] = (served.config, instruments)
        yield real


class _Source(TendedSource):
    """The true value of each simulated channel, in the channel's own unit."""

    def __init__(
        self,
        config: Config,
        instruments: list[Instrument],
        elapsed: Callable[[str], float],
        in_run: Callable[[str], bool],
    ) -> None:
        self._elapsed, self._in_run = elapsed, in_run
        self._room = {
            (instrument.name, name): _room_value(channel.unit)
            for instrument in instruments
            for name, channel in instrument.channels.items()
        }
        self._roles = {
            (wired.instrument, wired.channel): (rig, wired)
            for rig in config.rigs.values()
            for wired in rig.inputs
            if (wired.instrument, wired.channel) in self._room and wired.role in rig.kind.role
        }
        rigs = {rig.name: rig for rig, _ in self._roles.values()}
        self._dryers = {name: simulated_dryer(rig) for name, rig in rigs.items()}

    def __call__(self, instrument: str, channel: str) -> float | None:
        if (instrument, channel) not in self._roles:
            return self._room[instrument, channel]
        rig, wired = self._roles[instrument, channel]
        value = self._dryers[rig.name].measure(wired.role, max(0.0, self._elapsed(rig.name)))
        if value is None:
            return None
        recorded = value / rig.kind.role[wired.role].measure.to_si
        return (recorded - wired.convert.offset) / wired.convert.scale

    def while_taring(self, instrument: str, channel: str) -> float | None:
        rig, wired = self._roles.get((instrument, channel), (None, None))
        if rig and wired and wired.role == "mass" and not self._in_run(rig.name):
            return (tare_setting_g(rig) - wired.convert.offset) / wired.convert.scale
        return self(instrument, channel)


def _room_value(unit: str) -> float:
    for room_unit, value in _ROOM.items():
        with suppress(InputError):
            return conversion(room_unit, unit)(value)
    return 0.0
