"""Runs the web server in a thread of its own, so that no request can delay a tick."""

import asyncio
import logging
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web

from dryerdaq.daq.config.load import Web
from dryerdaq.daq.web import api
from dryerdaq.daq.web.address import published
from dryerdaq.daq.web.downloads import Downloads
from dryerdaq.daq.web.guard import MAX_BODY_BYTES, add_headers, guard
from dryerdaq.daq.web.page.routes import routes as page_routes
from dryerdaq.daq.web.reading import Views
from dryerdaq.daq.web.served import Served
from dryerdaq.daq.web.workers import Workers

log = logging.getLogger(__name__)

# aiohttp logs a malformed request whole, and its headers may hold the token.
logging.getLogger("aiohttp.server").disabled = True

_REACHED_AS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@contextmanager
def serving(daemon: Served, token: str | None) -> Iterator[str]:
    """Serve the page and the API, and yield their address."""
    key = secrets.token_urlsafe(24)
    app = web.Application(middlewares=[guard(token, key)], client_max_size=MAX_BODY_BYTES)
    app[api.DAEMON] = daemon
    app[api.WORKERS] = workers = Workers(daemon.recorder.runs.database.path)
    app[api.VIEWS], app[api.DOWNLOADS] = Views(daemon), Downloads(workers)
    app.on_response_prepare.append(add_headers)
    app.add_routes([*api.routes, *page_routes])
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=2)
    listener = _listen(daemon.config.web)
    host, port = listener.getsockname()[:2]
    host = _REACHED_AS.get(host, host)
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="web", daemon=True)
    thread.start()
    try:
        asyncio.run_coroutine_threadsafe(_start(runner, listener), loop).result()
        with published(daemon.config.data_dir, url, key):
            yield url
    finally:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
        app[api.VIEWS].close()


async def _start(runner: web.AppRunner, listener: socket.socket) -> None:
    await runner.setup()
    await web.SockSite(runner, listener).start()


def _listen(config: Web) -> socket.socket:
    """An address that cannot be had must not stop the logging, so a free port stands in."""
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        return socket.create_server((config.host, config.port), family=family)
    except OSError as error:
        log.warning(
            "web.listen: %s:%d cannot be used (%s), so a free port of 127.0.0.1 stands in.",
            *(config.host, config.port, error.strerror),
        )
        return socket.create_server(("127.0.0.1", 0))
