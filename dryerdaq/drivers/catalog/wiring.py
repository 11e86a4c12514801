"""Which instruments can share a port."""

import os
from collections.abc import Mapping

from dryerdaq.drivers.config import BusConfig, InstrumentConfig
from dryerdaq.drivers.protocols import PROTOCOLS
from dryerdaq.drivers.protocols.modbus import Modbus
from dryerdaq.errors import InputError, suggest


def check_buses(
    buses: Mapping[str, BusConfig], instruments: Mapping[str, InstrumentConfig]
) -> None:
    """Refuse wiring that cannot work: a port with two owners, or replies that would clash."""
    wired: dict[str, dict[str, InstrumentConfig]] = {name: {} for name in buses}
    for name, instrument in instruments.items():
        if instrument.bus is None:
            continue
        if instrument.bus not in buses:
            raise InputError(
                f"instrument.{name}.bus: there is no [bus.{instrument.bus}]. "
                f"{suggest(instrument.bus, buses)}"
            )
        _check_fit(name, instrument, buses[instrument.bus])
        wired[instrument.bus][name] = instrument

    ports: dict[object, list[str]] = {}
    for name, bus in buses.items():
        if bus.medium != "wire":  # a server keeps its clients apart
            continue
        place = os.path.realpath(bus.port) if bus.scheme == "serial" else bus.endpoint
        ports.setdefault(place, []).append(name)
    for names in ports.values():
        sharing = {key: config for name in names for key, config in wired[name].items()}
        # Any driver but the protocols is a Modbus profile.
        families = {key: PROTOCOLS.get(c.driver, Modbus).family for key, c in sharing.items()}
        # Only a Modbus TCP server keeps several connections apart.
        modbus_tcp = set(families.values()) == {"modbus"} and all(
            buses[name].carrier == "tcp" and wired[name] for name in names
        )
        if len(names) > 1 and not modbus_tcp:
            raise InputError(
                f"bus.{names[1]}.port: bus.{names[0]} has this port too, and a port has one "
                "owner. Put the instruments of both on one bus."
            )
        if len(sharing) > 1:
            _check_sharing(sharing, families)


def _check_fit(name: str, instrument: InstrumentConfig, bus: BusConfig) -> None:
    kind = PROTOCOLS.get(instrument.driver, Modbus)
    if kind.medium != bus.medium:
        port = f"starts with {kind.medium}://" if kind.medium != "wire" else "is serial or tcp://"
        raise InputError(
            f"instrument.{name}.bus: the {instrument.driver} driver needs a bus whose port {port}, "
            f"but that of bus.{instrument.bus} is {bus.place}. Change the port or the driver."
        )
    if bus.framer and kind is not Modbus:
        raise InputError(
            f"bus.{instrument.bus}.framer: it is for Modbus, which {name} ({instrument.driver}) "
            "does not speak. Remove it."
        )


def _check_sharing(
    instruments: Mapping[str, InstrumentConfig], families: Mapping[str, str | None]
) -> None:
    first, *others = instruments
    for name in others:
        if families[name] is None or families[name] != families[first]:
            raise InputError(
                f"instrument.{name}.bus: {name} ({instruments[name].driver}) cannot share a bus "
                f"with {first} ({instruments[first].driver}). Only Modbus units, or ADAM "
                "modules, can be told apart on one line: give it a port of its own."
            )
    owners: dict[int | str, str] = {}
    for name, config in instruments.items():
        if config.address is None:
            raise InputError(
                f"instrument.{name}.address: it shares its bus, so it needs an address. "
                "`dryerdaq scan PORT` finds those in use."
            )
        if owners.setdefault(config.address, name) != name:
            raise InputError(
                f"instrument.{name}.address: {owners[config.address]} has address "
                f"{config.address} too. Give each unit its own, or list all the channels of one "
                "unit under one instrument."
            )
