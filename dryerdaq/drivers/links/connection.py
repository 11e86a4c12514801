"""One instrument on one port, for a script that needs readings and no daemon."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from pydantic import ValidationError

from dryerdaq.drivers.catalog import Instrument, build_instrument
from dryerdaq.drivers.config import BusConfig, InstrumentConfig, refusal
from dryerdaq.drivers.links.line import Line, with_factory_settings
from dryerdaq.drivers.readings import Reading


class Connection:
    """An instrument that `connect` has opened."""

    def __init__(self, instrument: Instrument, line: Line) -> None:
        self.units = {name: channel.unit for name, channel in instrument.channels.items()}
        """The unit of each channel's readings."""
        self._instrument, self._line = instrument, line
        self._queries = instrument.protocol.queries(line.config.carrier)

    def read(self) -> dict[str, Reading]:
        """Poll every channel once. Silence or a fault is a reading with a reason, not an error."""
        return dict(self._line.poll(self._instrument, self._queries))


@contextmanager
def connect(driver: str, port: str, **keys: Any) -> Iterator[Connection]:
    """`keys` are those of a config's `[bus]` and `[instrument]`, such as `baud` and `address`."""
    of_bus = {key: keys.pop(key) for key in list(keys) if key in BusConfig.model_fields}
    try:
        bus = BusConfig(port=port, **of_bus)
        config = InstrumentConfig.model_validate({**keys, "driver": driver, "bus": "own"})
    except ValidationError as error:
        raise refusal(error) from None
    instrument = build_instrument(driver, config)
    with closing(Line(with_factory_settings(bus, [instrument]))) as line:
        yield Connection(instrument, line)
