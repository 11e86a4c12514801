"""What can be read, and the serial ports to read it on."""

from collections.abc import Sequence
from pathlib import Path

from dryerdaq.daq.commissioning.examples import driver_names, example_config, example_instrument
from dryerdaq.daq.present.terminal import columns, printable
from dryerdaq.drivers.catalog.profile import find_profiles, load_profile
from dryerdaq.drivers.config import FILES
from dryerdaq.drivers.protocol import Protocol
from dryerdaq.drivers.protocols import PROTOCOLS

STABLE_NAMES = Path("/dev/serial/by-id")
_PORTS = {"mqtt": "mqtt://127.0.0.1:1883", "http": "http://127.0.0.1:8080/readings", "file": FILES}
_FACTS = {True: "confirmed", False: "unconfirmed", None: "-"}


def overview(profile_dirs: Sequence[Path]) -> str:
    rows = [("DRIVER", "INSTRUMENT", "DEFAULT LINK", "FACTS")]
    for driver in driver_names(profile_dirs):
        protocol = example_instrument(driver, profile_dirs).protocol
        rows.append((driver, protocol.title, _link(protocol), _FACTS[protocol.confirmed]))
    ports = serial_ports()
    return "\n\n".join([
        columns(rows),
        "`dryerdaq instruments DRIVER` shows one, with a config for it.",
        columns([("SERIAL PORT", "DEVICE"), *ports]) if ports else "No serial port is present.",
    ])  # fmt: skip


def describe(driver: str, profile_dirs: Sequence[Path]) -> str:
    """A config that reads this instrument, with what is known of it as comments."""
    instrument = example_instrument(driver, profile_dirs)
    protocol = instrument.protocol
    channels = (f"{name} ({item.unit or 'a number'})" for name, item in instrument.channels.items())
    notes = [protocol.title, f"Channels: {', '.join(channels)}", f"Default link: {_link(protocol)}"]
    if driver in PROTOCOLS:
        notes.append(protocol.advice)
    else:
        profile = load_profile(find_profiles(profile_dirs)[driver])
        notes += [f"Map {_FACTS[profile.confirmed]}. Source: {profile.source}", profile.notes]
    port = _PORTS.get(protocol.medium) or next((name for name, _ in serial_ports()), "/dev/ttyUSB0")
    comments = "".join(f"# {printable(note)}\n" for note in notes if note)
    return f"{comments}\n{example_config(driver, port)}"


def serial_ports() -> list[tuple[str, str]]:
    """Each port and what it is, by the name that survives replugging where there is one."""
    from serial.tools.list_ports import comports

    stable = {str(link.resolve()): str(link) for link in STABLE_NAMES.glob("*")}
    return sorted(
        (stable.get(port.device, port.device), printable(f"{port.name}: {port.description}"))
        for port in comports()
    )


def _link(protocol: Protocol) -> str:
    if protocol.medium != "wire":
        return "no bus" if protocol.medium == "file" else f"{protocol.medium}://"
    address = getattr(protocol, "address", None)
    return f"{protocol.baud} {protocol.framing}" + (f", address {address}" if address else "")
