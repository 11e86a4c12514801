"""A device's web server: one GET on a new connection, with no proxy and no redirect."""

import base64
import http.client
import socket
import threading
from contextlib import closing, suppress
from time import monotonic
from urllib.parse import quote, urlsplit

from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.links.fetched import Fetcher
from dryerdaq.drivers.links.link import (
    MAX_MESSAGE_BYTES,
    TOO_LONG,
    Trace,
    network_failure,
    tls_context,
)
from dryerdaq.drivers.links.port import PortError
from dryerdaq.drivers.protocol import GarbledError, Query

_CURES = {401: "Check `username` and the password", 403: "Check `username` and the password"}


class WebServer(Fetcher):
    def __init__(self, config: BusConfig, trace: Trace | None = None) -> None:
        super().__init__(config, trace)
        url, self._tls = urlsplit(config.port), tls_context(config)
        target = (url.path or "/") + (f"?{url.query}" if url.query else "")
        self._target = quote(target, safe="%/?&=:;,+@!$'()*[]")
        self._headers = {"Cache-Control": "no-cache", "Connection": "close"}
        if config.username:
            login = f"{config.username}:{config.read_password() or ''}".encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"

    def fetch(self, query: Query) -> bytes:
        timeout_s = self.timeout_s(query)
        deadline = monotonic() + timeout_s
        try:
            try:
                body = self._get(timeout_s, deadline)
            finally:
                if monotonic() >= deadline:
                    raise PortError(f"no whole answer within {timeout_s:g} s")
        except http.client.HTTPException:
            raise GarbledError("the reply is cut short, or is not HTTP") from None
        except OSError as error:
            raise PortError(f"{self.config.place}: {network_failure(error)}") from None
        if self._trace:
            self._trace("<", body)
        if self.overhear:
            self.overhear(None, body, False)
        return body

    def _get(self, timeout_s: float, deadline: float) -> bytes:
        host, port = self.config.endpoint
        connection = (
            http.client.HTTPSConnection(host, port, timeout=timeout_s, context=self._tls)
            if self._tls
            else http.client.HTTPConnection(host, port, timeout=timeout_s)
        )
        with closing(connection):
            connection.connect()
            # A socket's timeout starts anew with each byte, so a trickle would never end.
            cut_off = threading.Timer(deadline - monotonic(), _shut, [connection.sock])
            cut_off.daemon = True
            cut_off.start()
            try:
                connection.request("GET", self._target, headers=self._headers)
                with connection.getresponse() as response:
                    return self._body(response)
            finally:
                cut_off.cancel()

    def _body(self, response: http.client.HTTPResponse) -> bytes:
        if response.status != 200:
            cure = _CURES.get(response.status, "Check the address")
            raise PortError(f"{self.config.place}: HTTP status {response.status}. {cure}")
        if (response.length or 0) > MAX_MESSAGE_BYTES:
            raise GarbledError(TOO_LONG)
        body = response.read(MAX_MESSAGE_BYTES + 1)
        if len(body) > MAX_MESSAGE_BYTES:
            raise GarbledError(TOO_LONG)
        if response.length:
            raise http.client.IncompleteRead(body)
        return body


def _shut(link: socket.socket) -> None:
    with suppress(OSError):
        socket.socket.shutdown(link, socket.SHUT_RDWR)  # beneath TLS, which is for one thread
