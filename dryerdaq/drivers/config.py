"""The `[bus.NAME]` and `[instrument.NAME]` tables of a config."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    Field,
    PrivateAttr,
    StrictBool,
    StrictInt,
    ValidationError,
    field_validator,
    model_validator,
)

from dryerdaq.drivers.channel_config import Channels, NumberOrName, Printable, Section, quantity
from dryerdaq.errors import InputError

FILES = "file://"
"""The port of the instruments that read files, which have no bus in a config."""
_PORT_NUMBERS = {"tcp": 502, "rtu+tcp": 502, "mqtt": 1883, "mqtts": 8883, "http": 80, "https": 443}
_MEDIA = {"mqtt": "mqtt", "mqtts": "mqtt", "http": "http", "https": "http", "file": "file"}
_OF_A_LOGIN = {"username", "password_file", "password_env", "ca_file"}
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
    """A serial port, TCP connection, broker or web page. What is unset follows its instruments."""

    port: str
    baud: Baud | None = None
    framing: Framing | None = None
    framer: Literal["rtu", "ascii"] | None = None
    handshake: Literal["none", "xon-xoff", "rts-cts"] = "none"
    timeout: Annotated[float, quantity("s", 0.01, 3600)] | None = None
    gap: Annotated[float, quantity("s", 0, 10)] = 0.0
    connect_delay: Annotated[float, quantity("s", 0, 30)] = 0.0
    echo: StrictBool = False
    dtr: StrictBool = True
    username: Printable | None = None
    password_file: Printable | None = None
    password_env: Printable | None = None
    ca_file: Printable | None = None
    _password: Callable[[], str] | None = PrivateAttr(None)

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

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        wired = self.medium == "wire"
        for key in sorted(
            given & _OF_A_LOGIN if wired else given - _OF_A_LOGIN - {"port", "timeout"}
        ):
            raise InputError(f"{key} means nothing on a {self.scheme} port. Remove it.")
        if self.ca_file and not self.uses_tls:
            raise InputError(f"ca_file is for TLS. Start the port with {self.scheme}s://.")
        if (self.password_file or self.password_env) and not self.username:
            raise InputError('a password needs its user. Add username = "NAME".')
        return self

    def with_password(self, read: Callable[[], str]) -> Self:
        """`read` is called only when the bus is used."""
        bus = self.model_copy()
        bus._password = read
        return bus

    def served_at(self, port: str) -> Self:
        """The same bus on a virtual port, which asks for no login."""
        bus = self.model_copy(update={**dict.fromkeys(_OF_A_LOGIN), "port": port})
        bus._password = None
        return bus

    def read_password(self) -> str | None:
        return self._password() if self._password else None

    @property
    def place(self) -> str:
        """The port for messages and records: without a URL's query, which may hold a password."""
        return self.port.partition("?")[0]

    @property
    def medium(self) -> str:
        """One of "mqtt", "http" and "file", or "wire" for bytes over a serial port or TCP."""
        return _MEDIA.get(self.scheme, "wire")

    @property
    def uses_tls(self) -> bool:
        return self.scheme in ("mqtts", "https")

    @property
    def scheme(self) -> str:
        """What stands before :// in the port, or "serial"."""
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
    if scheme not in _PORT_NUMBERS:
        known = ", ".join(f"{name}://" for name in _PORT_NUMBERS)
        raise InputError(f"{scheme}:// is not known. Use a serial path or one of {known}.")
    web = _MEDIA.get(scheme) == "http"
    with suppress(ValueError):
        url = urlsplit(port)
        number = _PORT_NUMBERS[scheme] if url.port is None else url.port
        beyond_host = "" if web else url.path.strip("/") + url.query
        extras = beyond_host or url.fragment or set(url.netloc) & set("@ ")
        if url.hostname and url.hostname.encode("idna") and number and not extras:
            return url.hostname, number
    example = f"{scheme}://192.168.1.20:{_PORT_NUMBERS[scheme]}{'/readings' * web}"
    login = " A login goes in username and password_file." * ("@" in port and scheme in _MEDIA)
    raise InputError(f"the address is malformed. Write it like {example}.{login}")


def sensor_files() -> BusConfig:
    return BusConfig.model_construct(port=FILES)


def stand_in(medium: str) -> BusConfig:
    """For a virtual instrument that has no bus. Its port is never opened."""
    port = "/dev/virtual" if medium == "wire" else f"{medium}://virtual"
    return BusConfig.model_construct(port=port)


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
        if self.driver == "file":
            if self.bus is not None:
                raise InputError("the file driver needs no bus. Remove `bus`.")
        elif self.bus is None and not self.simulated:
            raise InputError('it names no bus. Add bus = "NAME", or simulated = true.')
        return self


def refusal(error: ValidationError) -> InputError:
    """Its first problem, as the key and the cause."""
    problem = error.errors()[0]
    cause = problem["msg"].removeprefix("Value error, ")
    key = ".".join(map(str, problem["loc"]))
    return InputError(f"{key}: {cause}" if key else cause)
