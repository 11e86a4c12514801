"""What every way to an instrument has: a wire, a broker, a web server, or files."""

import logging
import threading
from collections.abc import Callable
from time import monotonic
from typing import TYPE_CHECKING, TypeVar

from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.links.port import PortError
from dryerdaq.drivers.protocol import DoubtError, GarbledError, Query
from dryerdaq.errors import InputError

if TYPE_CHECKING:
    import ssl

MAX_MESSAGE_BYTES = 65_536
"""Of an MQTT message, an HTTP body or a sensor's file."""
TOO_LONG = f"it is over {MAX_MESSAGE_BYTES} bytes, which is too long for a sensor's values"
_REOPEN_S = (0.1, 2.0)

Trace = Callable[[str, bytes], None]
"""Is told of bytes: ">" sent, "<" received."""
T = TypeVar("T")

log = logging.getLogger(__name__)


class Link:
    def __init__(self, config: BusConfig, trace: Trace | None = None) -> None:
        self.config = config
        self.closing = threading.Event()
        self.progress = monotonic()
        self.garbled = 0
        self.overhear: Callable[[str | None, bytes, bool], None] | None = None
        """Is told of each web page, or each message on any topic and whether it was retained."""
        self._trace = trace
        self._open_error = ""
        self._open_at = 0.0
        self._reopen_s = _REOPEN_S[0]

    @property
    def is_open(self) -> bool:
        return True

    def close(self) -> None:
        """A link that is used again opens again."""

    def timeout_s(self, query: Query) -> float:
        if not query.channels:  # a command takes as long as the balance needs
            return query.timeout_s
        return self.config.timeout or query.timeout_s

    def count(self, error: GarbledError) -> None:
        if not isinstance(error, DoubtError):
            self.garbled += 1
            if str(self.garbled).rstrip("0") == "1":
                log.warning("%s: damaged reply no. %d: %s", self.config.place, self.garbled, error)

    def _open_unless_resting(self, opener: Callable[[], T]) -> T:
        """After each failure, wait longer before trying again."""
        if monotonic() < self._open_at:
            raise PortError(self._open_error)
        try:
            opened = opener()
        except PortError as error:
            self._open_error, self._open_at = str(error), monotonic() + self._reopen_s
            self._reopen_s = min(2 * self._reopen_s, _REOPEN_S[1])
            raise
        self._reopen_s = _REOPEN_S[0]
        return opened


def tls_context(config: BusConfig) -> "ssl.SSLContext | None":
    if not config.uses_tls:
        return None
    import ssl

    try:
        return ssl.create_default_context(cafile=config.ca_file)
    except OSError:
        raise InputError(
            f"{config.place}: ca_file {config.ca_file} holds no certificate that can be read. "
            "Name the authority's certificate, in PEM form."
        ) from None


def network_failure(error: OSError) -> PortError:
    if reason := getattr(error, "verify_message", None):
        cure = "Give the bus the `ca_file` that signed it, and the host name that it was made for"
        return PortError(f"its certificate is not trusted ({reason.rstrip('.')}). {cure}")
    if isinstance(error, ConnectionRefusedError):
        return PortError("the connection was refused. Check the host and the port number")
    if isinstance(error, TimeoutError):
        return PortError("the host does not answer. Check its address, cable and power")
    cause = error.strerror or type(error).__name__
    return PortError(f"the connection failed ({cause}). Check the address, and whether it has TLS")
