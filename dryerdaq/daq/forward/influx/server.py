"""The requests to InfluxDB: write lines, and delete points that are about to be written again."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies

from dryerdaq.daq.config.load import Influx
from dryerdaq.daq.forward.delivery import Answer, Verdict
from dryerdaq.daq.forward.influx.replies import answer_of, message_in
from dryerdaq.errors import InputError

_TIMEOUTS_MS = (5_000, 60_000)  # to connect, and to answer
_TAKEN = Answer(Verdict.TAKEN)


class Server:
    """Uses the client's plain call: its write API cannot reach 1.x and can drop lines unasked."""

    def __init__(self, config: Influx) -> None:
        from influxdb_client import InfluxDBClient

        server = config.server
        self._secret = config.secret.read() if config.secret else None
        self._database = server.database
        if server.database:
            place = {"db": server.database, "rp": server.retention_policy}
            token = f"{server.username}:{self._secret}" if server.username else None
        else:
            place, token = {"org": server.org, "bucket": server.bucket}, self._secret
        self._place = {key: value for key, value in place.items() if value}
        proxy = _proxy_options(server.url)
        self._route = " through the proxy" if proxy else ""
        self._client = InfluxDBClient(
            url=server.url,
            token=token,
            auth_basic=bool(server.username),
            timeout=_TIMEOUTS_MS,
            retries=False,
            ssl_ca_cert=str(config.ca_file) if config.ca_file else None,
            **proxy,
        )

    def close(self) -> None:
        self._client.close()

    def write(self, lines: Sequence[str]) -> Answer:
        body = "\n".join(lines).encode(errors="replace")
        if not self._database:
            return self._post("/api/v2/write", {**self._place, "precision": "ns"}, body)
        answer = self._post("/write", self._place, body)
        if "database not found" in answer.reason:
            self._ask(f"CREATE DATABASE {_quoted(self._database)}")
            answer = self._post("/write", self._place, body)
        return answer

    def delete(self, measurement: str, tags: dict[str, str], first_ns: int, last_ns: int) -> Answer:
        """The right to write is enough for this in 1.x and 2.x. 3.x cannot do it."""
        if self._database:
            terms = [f"{_quoted(key)} = {_quoted(tag, chr(39))}" for key, tag in tags.items()]
            terms += [f"time >= {first_ns}", f"time <= {last_ns}"]
            answer = self._ask(f"DELETE FROM {_quoted(measurement)} WHERE {' AND '.join(terms)}")
            return _TAKEN if "database not found" in answer.reason else answer
        terms = [f"{k}={_quoted(v)}" for k, v in {"_measurement": measurement, **tags}.items()]
        span = {"start": _rfc3339(first_ns), "stop": _rfc3339(last_ns + 1)}
        return self._post("/api/v2/delete", self._place, {**span, "predicate": " AND ".join(terms)})

    def _ask(self, statement: str) -> Answer:
        return self._post("/query", {"db": self._place["db"], "q": statement}, b"")

    def _post(self, path: str, query: dict[str, str], body: bytes | dict[str, str]) -> Answer:
        from influxdb_client.rest import ApiException
        from urllib3.exceptions import HTTPError, SSLError

        form = "text/plain" if isinstance(body, bytes) else "application/json"
        try:
            reply = self._client.api_client.call_api(
                path,
                "POST",
                query_params=list(query.items()),
                header_params={"Content-Type": f"{form}; charset=utf-8"},
                body=body,
                auth_settings=[],
                _preload_content=False,
                _return_http_data_only=True,
            )
            status, text, headers = reply.status, self._message(reply.data), reply.headers
        except ApiException as error:
            if not error.status:
                return _tls_trouble(error.reason)
            status, headers = error.status, error.headers or {}
            text = self._message(error.body or error.reason or "")
        except SSLError as error:
            return _tls_trouble(error)
        except (HTTPError, OSError) as error:
            cause = getattr(error.__cause__, "strerror", None) or type(error).__name__
            return Answer(Verdict.AWAY, f"it cannot be reached{self._route} ({cause}).")
        if status == 200 and path == "/query":  # which reports its errors with 200
            return Answer(Verdict.REFUSED, text[:500]) if text else _TAKEN
        if status == 204:
            return _TAKEN
        return answer_of(status, text if status >= 300 else "", headers.get("Retry-After", ""))

    def _message(self, body: bytes | str) -> str:
        text = message_in(body.decode(errors="replace") if isinstance(body, bytes) else body)
        return text.replace(self._secret, "***") if self._secret else text


def _proxy_options(url: str) -> dict[str, Any]:
    """The proxy that alerts to this address would take. The client reads no such setting."""
    if not getproxies():
        return {}
    from requests.utils import get_environ_proxies, select_proxy
    from urllib3 import make_headers

    if not (proxy := select_proxy(url, get_environ_proxies(url))):
        return {}
    try:
        parts = urlsplit(proxy if "://" in proxy else f"http://{proxy}")
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError(
            "http_proxy, https_proxy or all_proxy names a proxy that cannot be used for InfluxDB. "
            "Write it like http://proxy:3128, or add InfluxDB's host to no_proxy."
        )
    login = parts.username and f"{unquote(parts.username)}:{unquote(parts.password or '')}"
    return {
        "proxy": f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}",
        "proxy_headers": make_headers(proxy_basic_auth=login or None),
    }


def _quoted(text: str, quote: str = '"') -> str:
    inside = text.replace("\\", "\\\\").replace(quote, f"\\{quote}").replace("\n", "\\n")
    return f"{quote}{inside}{quote}"


def _rfc3339(time_ns: int) -> str:
    seconds, rest = divmod(time_ns, 10**9)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.{rest:09d}Z"


def _tls_trouble(error: object) -> Answer:
    cause = " ".join(str(error).split())
    return Answer(Verdict.AWAY, f"TLS failed ({cause}). For a private CA, set ca_file.")
