"""The commands' side of the JSON API. Standard library only, so that they start at once."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from dryerdaq.daq.config.document import data_dir, read_document
from dryerdaq.daq.web.address import FILE_NAME
from dryerdaq.errors import DryerdaqError, InputError

_PATIENCE_S = 600  # correcting a month's run recomputes all of it


class NoDaemonError(DryerdaqError):
    """None is running for this config."""


class Client:
    def __init__(self, config: Path) -> None:
        self._absent = NoDaemonError(
            f"no daemon is running for {config}. Start one with `dryerdaq serve {config}`."
        )
        path = data_dir(config, read_document(config)) / FILE_NAME
        try:
            address = json.loads(path.read_bytes())
            self.url, self._key = address["url"], address["key"]
        except PermissionError:
            raise DryerdaqError(
                f"{path} may not be read. Run this as the daemon's user, or join its group."
            ) from None
        except (OSError, ValueError, KeyError):
            raise self._absent from None

    def get(self, *path: str) -> Any:
        return self._ask("GET", path, None)

    def post(self, *path: str, **body: Any) -> Any:
        return self._ask("POST", path, json.dumps(body).encode())

    def upload(self, path: str, files: Iterable[tuple[str, bytes]], options: Any) -> Any:
        """Each file is its name and its content."""
        boundary = os.urandom(16).hex()
        parts = [('name="options"', json.dumps(options).encode())]
        for name, content in files:
            quoted = quote(name, safe="", errors="replace")
            parts.append((f'name="file"; filename="{quoted}"', content))
        body = b"".join(
            f"--{boundary}\r\nContent-Disposition: form-data; {about}\r\n\r\n".encode()
            + content
            + b"\r\n"
            for about, content in parts
        )
        form = f"multipart/form-data; boundary={boundary}"
        return self._ask("POST", (path,), body + f"--{boundary}--\r\n".encode(), form)

    def _ask(
        self, method: str, path: tuple[str, ...], body: bytes | None, form: str = "application/json"
    ) -> Any:
        import http.client  # it brings TLS and mail, which the other commands need not wait for

        route = "/api/" + "/".join(quote(part, safe="", errors="replace") for part in path)
        headers = {"Authorization": f"Bearer {self._key}", "Content-Type": form}
        link = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=_PATIENCE_S)
        try:
            link.request(method, route, body, headers)
            response = link.getresponse()
            answer = json.loads(response.read())
        except TimeoutError:
            raise DryerdaqError(f"the daemon at {self.url} does not answer. See its log.") from None
        except (OSError, ValueError, http.client.HTTPException):
            raise self._absent from None
        finally:
            link.close()
        if response.status == 401:  # the file outlived its daemon, and another has the port
            raise self._absent
        if response.status >= 400:
            raise (InputError if response.status < 500 else DryerdaqError)(answer["error"])
        return answer
