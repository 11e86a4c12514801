"""Virtual instruments on their own, for another program or a second terminal to read."""

import json
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from dryerdaq.daq.commissioning.examples import example_config, example_instrument
from dryerdaq.daq.config.load import load_config
from dryerdaq.daq.service.simulation import wired_buses
from dryerdaq.drivers.config import FILES, BusConfig, stand_in
from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.simulated import VirtualBus
from dryerdaq.drivers.simulated.device import TendedSource
from dryerdaq.errors import InputError
from dryerdaq.units import conversion

LINKS = {"serial": "/dev/virtual", "tcp": "tcp://virtual", "rtu+tcp": "rtu+tcp://virtual"}
_TYPICAL = {"degC": 55.0, "%": 25.0, "m/s": 2.5, "Pa": 120.0, "mA": 12.0}


@contextmanager
def serving_config(path: Path) -> Iterator[str]:
    """All the instruments of a config, with its dryers drying from now. Gives their ports."""
    config, started = load_config(path), time.monotonic()
    with wired_buses(config, lambda rig: time.monotonic() - started, everything=True) as buses:
        tables = []
        for bus, instruments in buses.values():
            if bus.medium == "file":
                moved = _paths(bus, instruments[0])
                lines = [f"channel.{name}.path = {path}" for name, path in moved.items()]
                tables.append("\n".join([f"[instrument.{instruments[0].name}]", *lines]))
                continue
            name = instruments[0].config.bus or instruments[0].name
            served = ", ".join(instrument.name for instrument in instruments)
            key = name if name.isascii() and name.isidentifier() else json.dumps(name)
            tables.append(f'[bus.{key}]  # {served}\nport = "{bus.port}"')
        yield "\n\n".join(tables)


@contextmanager
def serving_driver(driver: str, link: str | None, faults: Sequence[str]) -> Iterator[str]:
    """One instrument, with typical values and a mass that falls. Gives a config that reads it."""
    if link and link not in LINKS:
        raise InputError(f"--link {link!r} is not known. Choose from: {', '.join(LINKS)}.")
    instrument = example_instrument(driver)
    medium = instrument.protocol.medium
    if link and medium != "wire":
        raise InputError(f"--link: the {driver} driver has only one kind of link. Leave it out.")
    wanted = BusConfig(port=LINKS[link]) if link else stand_in(medium)
    with VirtualBus(wanted, [instrument], _Typical(instrument)) as bus:
        for fault in faults:
            bus.inject(fault)
        config = example_config(driver, bus.config.port)
        for name, path in _paths(bus.config, instrument).items() if medium == "file" else ():
            config = config.replace(json.dumps(instrument.protocol.channels[name].path), path)
        yield config


def _paths(bus: BusConfig, instrument: Instrument) -> dict[str, str]:
    """The virtual file of each channel, in quotes."""
    folder = Path(bus.port.removeprefix(FILES))
    return {name: json.dumps(str(folder / name)) for name in instrument.channels}


class _Typical(TendedSource):
    """A balance holds a tray with 80 g that dries to 30 g. A tare is followed by a fresh load."""

    _TRAY_G = 120.0

    def __init__(self, instrument: Instrument) -> None:
        self._channels, self._loaded_at = instrument.channels, time.monotonic()
        self._values = {name: _typical(each.unit) for name, each in self._channels.items()}

    def __call__(self, instrument: str, channel: str) -> float:
        if self._channels[channel].unit == "g":
            return self._TRAY_G + 30 + 50 * math.exp((self._loaded_at - time.monotonic()) / 3600)
        return self._values[channel]

    def while_taring(self, instrument: str, channel: str) -> float:
        self._loaded_at = time.monotonic()
        return self._TRAY_G


def _typical(unit: str) -> float:
    if unit in _TYPICAL:
        return _TYPICAL[unit]
    with suppress(InputError):
        return conversion("bar", unit)(1.0)
    return 20.0
