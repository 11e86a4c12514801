"""Posts lines to InfluxDB and tells apart what it answers: taken, refused, or not now."""

import contextlib
import json
from collections.abc import Sequence
from typing import Any

from dryerdaq.daq.config.load import Influx

_TIMEOUTS_MS = (5_000, 60_000)  # to connect, and to answer
_LONGEST_RETRY_AFTER_S = 600.0
_CURES = {
    401: "Check the username and password, or the token.",
    403: "Give this user or token the right to write.",
    404: "Check the url, and the database or the bucket and org.",
    500: "If the config names a retention_policy, check that it exists.",
}


class Unavailable(Exception):
    """Nothing can be written just now, through no fault of the lines. Try them again later."""

    def __init__(self, reason: str, retry_after_s: float = 0.0) -> None:
        super().__init__(reason)
        self.retry_after_s = retry_after_s


class Server:
    """Uses the client's plain call: its write API cannot reach 1.x and can drop lines unasked."""

    def __init__(self, config: Influx) -> None:
        from influxdb_client import InfluxDBClient

        server = config.server
        self._secret = config.secret.read() if config.secret else None
        self._database = server.database
        if server.database:
            self._path, query = "/write", {"db": server.database, "rp": server.retention_policy}
            token = f"{server.username}:{self._secret}" if server.username else None
        else:
            self._path, token = "/api/v2/write", self._secret
            query = {"org": server.org, "bucket": server.bucket, "precision": "ns"}
        self._query = [(key, value) for key, value in query.items() if value]
        self._client = InfluxDBClient(
            url=server.url,
            token=token,
            auth_basic=bool(server.username),
            timeout=_TIMEOUTS_MS,
            retries=False,
            ssl_ca_cert=str(config.ca_file) if config.ca_file else None,
        )

    def close(self) -> None:
        self._client.close()

    def write(self, lines: Sequence[str], sound_line: str) -> list[tuple[int, str]]:
        """Store the lines, and return the index and the reason of each that is refused for good.

        A server that refuses even `sound_line` objects to the request, so no line is blamed.
        """
        status, reason = self._post_lines(lines)
        if status == 204:
            return []
        check, objection = self._post_lines([sound_line])
        if check != 204:
            raise Unavailable(f"it refuses every write: {check} {objection}. Check the url.")
        return self._sift(lines, 0, reason)

    def _sift(self, lines: Sequence[str], first: int, reason: str) -> list[tuple[int, str]]:
        """Halve refused lines until the bad ones stand alone. A repeat only overwrites itself."""
        if len(lines) == 1:
            return [(first, reason)]
        refused, middle = [], len(lines) // 2
        for start, half in ((first, lines[:middle]), (first + middle, lines[middle:])):
            status, reason = self._post_lines(half)
            if status != 204:
                refused += self._sift(half, start, reason)
        return refused

    def _post_lines(self, lines: Sequence[str]) -> tuple[int, str]:
        body = "\n".join(lines).encode(errors="replace")
        status, reason, retry_after_s = self._post(self._path, self._query, body)
        if status == 404 and self._database and "database not found" in reason:
            name = self._database.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
            self._post("/query", [("q", f'CREATE DATABASE "{name}"')], b"")
            status, reason, retry_after_s = self._post(self._path, self._query, body)
        if status in (204, 400, 413, 422):
            return status, reason
        cure = "Check that the url is InfluxDB's." if status < 400 else _CURES.get(status, "")
        raise Unavailable(f"it answers {status} {reason}. {cure}".strip(), retry_after_s)

    def _post(self, path: str, query: list[tuple[str, str]], body: bytes) -> tuple[int, str, float]:
        from influxdb_client.rest import ApiException
        from urllib3.exceptions import HTTPError, SSLError

        try:
            _, status, _ = self._client.api_client.call_api(
                path,
                "POST",
                query_params=query,
                header_params={"Content-Type": "text/plain; charset=utf-8"},
                body=body,
                auth_settings=[],
            )
        except ApiException as error:
            if not error.status:
                raise Unavailable(_tls_trouble(error.reason)) from None
            return error.status, self._reason(error), _retry_after(error.headers)
        except SSLError as error:
            raise Unavailable(_tls_trouble(error)) from None
        except (HTTPError, OSError) as error:
            cause = getattr(error.__cause__, "strerror", None) or type(error).__name__
            raise Unavailable(f"it cannot be reached ({cause}).") from None
        return status, "", 0.0

    def _reason(self, error: Any) -> str:
        body = error.body or error.reason or ""
        text = body.decode(errors="replace") if isinstance(body, bytes) else str(body)
        with contextlib.suppress(ValueError, AttributeError):
            reply = json.loads(text)
            text = str(reply.get("message") or reply.get("error") or text)
        if self._secret:
            text = text.replace(self._secret, "***")
        return " ".join(text.split())[:500]


def _tls_trouble(error: object) -> str:
    return f"TLS failed ({' '.join(str(error).split())}). For a private CA, set ca_file."


def _retry_after(headers: Any) -> float:
    seconds = (headers or {}).get("Retry-After", "")
    return min(float(seconds), _LONGEST_RETRY_AFTER_S) if seconds.isdecimal() else 0.0
