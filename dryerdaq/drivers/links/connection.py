"""One instrument on one port, for a script that needs readings and no daemon."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from pydantic import ValidationError

from dryerdaq.drivers.catalog import Instrument, build_instrument
from dryerdaq.drivers.catalog.wiring import check_buses
from dryerdaq.drivers.config import BusConfig, InstrumentConfig, refusal, sensor_files
from dryerdaq.drivers.links.link import Link
from dryerdaq.drivers.links.media import link_for, reader_for
from dryerdaq.drivers.readings import Reading
from dryerdaq.errors import InputError


class Connection:
    """An instrument that `connect` has opened."""

    def __init__(self, instrument: Instrument, link: Link) -> None:
        self.units = {name: channel.unit for name, channel in instrument.channels.items()}
        """The unit of each channel's readings."""
        self._read = reader_for(link, instrument, instrument.protocol.queries(link.config.carrier))

    def read(self) -> dict[str, Reading]:
        """Poll every channel once. Silence or a fault is a reading with a reason, not an error."""
        return dict(self._read())


@contextmanager
def connect(driver: str, port: str = "", **keys: Any) -> Iterator[Connection]:
    """`keys` are those of a config's `[bus]` and `[instrument]`, such as `baud` and `address`.

    A script gives a `password` itself. The `file` driver takes no port.
    """
    password = keys.pop("password", None)
    for key in sorted(keys.keys() & {"password_file", "password_env"}):
        raise InputError(f"{key}: it is for a config. Read the secret, and pass it as `password`.")
    of_bus = {key: keys.pop(key) for key in list(keys) if key in BusConfig.model_fields}
    name = None if driver == "file" else "own"
    try:
        bus = BusConfig(port=port, **of_bus) if name else sensor_files()
        config = InstrumentConfig.model_validate({**keys, "driver": driver, "bus": name})
    except ValidationError as error:
        raise refusal(error) from None
    instrument = build_instrument(driver, config)
    check_buses({name: bus} if name else {}, {driver: config})
    if password:
        bus = bus.with_password(lambda: str(password))
    with closing(link_for(bus, [instrument])) as link:
        yield Connection(instrument, link)
