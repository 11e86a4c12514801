"""The `[bus.NAME]` and `[instrument.NAME]` tables of a config."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    Field,
    StrictBool,
    StrictInt,
    ValidationError,
    field_validator,
    model_validator,
)

from dryerdaq.drivers.channel_config import Channels, NumberOrName, Section, quantity
from dryerdaq.errors import InputError

MODBUS_TCP_PORT = 502
_SERIAL_PORT = re.compile(r"/.*|(\\\\\.\\)?COM[1-9][0-9]{0,2}", re.IGNORECASE)


def _framing(framing: str) -> str:
    if not re.fullmatch(r"[78][NEOMS][12]", framing.upper()):
        raise InputError(
            f"{framing!r} is not a framing. Write data bits, parity and stop bits, "
            'like "8N1" or "7E1".'
        )
    return framing.upper()


Baud = Annotated[StrictInt, Field(ge=50, le=4_000_000)]
Framing = Annotated[str, AfterValidator(_framing)]


class BusConfig(Section):
    """One serial port or TCP connection. What is unset follows its instruments."""

    port: str
    baud: Baud | None = None
    framing: Framing | None = None
    framer: Literal["rtu", "ascii"] | None = None
    handshake: Literal["none", "xon-xoff", "rts-cts"] = "none"
    timeout: Annotated[float, quantity("s", 0.01, 120)] | None = None
    gap: Annotated[float, quantity("s", 0, 10)] = 0.0
    connect_delay: Annotated[float, quantity("s", 0, 30)] = 0.0
    echo: StrictBool = False
    dtr: StrictBool = True

    @field_validator("port")
    @classmethod
    def _check_port(cls, port: str) -> str:
        if not port.isprintable() or not (_SERIAL_PORT.fullmatch(port) or "://" in port):
            raise InputError(
                f"{port!r} is not a port. Write a full path like /dev/ttyUSB0, a name like COM3, "
                "or tcp://HOST:PORT. `dryerdaq instruments` lists the serial ports."
            )
        if not _SERIAL_PORT.fullmatch(port):
            _endpoint(port)
        return port

    @property
    def scheme(self) -> str:
        """One of "serial", "tcp" and "rtu+tcp"."""
        return "serial" if _SERIAL_PORT.fullmatch(self.port) else self.port.partition("://")[0]

    @property
    def carrier(self) -> str:
        """What decides the form of a Modbus frame: "ascii", or else the scheme."""
        if self.framer == "rtu" and self.scheme == "tcp":
            return "rtu+tcp"
        return "ascii" if self.framer == "ascii" else self.scheme

    @property
    def endpoint(self) -> tuple[str, int]:
        """The host and port number of a bus on the network."""
        return _endpoint(self.port)


def _endpoint(port: str) -> tuple[str, int]:
    scheme = port.partition("://")[0]
    if scheme not in ("tcp", "rtu+tcp"):
        raise InputError(f"{scheme}:// is not known. Use tcp://, rtu+tcp:// or a serial path.")
    try:
        url = urlsplit(port)
        number = MODBUS_TCP_PORT if url.port is None else url.port
        extras = url.path.strip("/") or url.query or url.fragment or set(url.netloc) & set("@ ")
        if url.hostname and url.hostname.encode("idna") and number and not extras:
            return url.hostname, number
    except ValueError:
        pass
    raise InputError(f"the address is malformed. Write it like {scheme}://192.168.1.20:502.")


class InstrumentConfig(Section):
    """One device on a bus. Its driver says which of the keys after `channel` it takes."""

    bus: str | None = None
    driver: str
    poll: Annotated[float, quantity("s", 0.01, 86_400)] = 1.0
    simulated: StrictBool = False
    channel: Channels = Field(default_factory=dict)

    address: NumberOrName | None = None
    mode: Literal["poll", "stream"] | None = None
    display_unit: str = "g"
    resolution: Annotated[float, quantity("g", 1e-6, 1000)] = 0.001
    max_registers: Annotated[StrictInt, Field(ge=1, le=125)] = 125
    max_gap: Annotated[StrictInt, Field(ge=0, le=123)] = 0
    checksum: StrictBool = False
    request: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    reply: Annotated[str, Field(max_length=1000)] | None = None
    terminator: Annotated[str, Field(min_length=1, max_length=4)] = "\n"

    @field_validator("address")
    @classmethod
    def _number_in_quotes(cls, address: int | str) -> int | str:
        return int(address) if re.fullmatch(r"[0-9]{1,3}", str(address)) else address

    @model_validator(mode="after")
    def _check_bus(self) -> Self:
        if self.bus is None and not self.simulated:
            raise InputError('it names no bus. Add bus = "NAME", or simulated = true.')
        return self


def refusal(error: ValidationError) -> InputError:
    """Its first problem, as the key and the cause."""
    problem = error.errors()[0]
    cause = problem["msg"].removeprefix("Value error, ")
    return InputError(f"{'.'.join(map(str, problem['loc']))}: {cause}")
