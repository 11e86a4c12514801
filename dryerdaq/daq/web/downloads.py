"""Exports and reports, sent as they are written, so that none sits whole in memory."""

import asyncio
import logging
import re
import unicodedata
from collections.abc import Callable
from typing import Any

from aiohttp import web

from dryerdaq.daq.store.records import RunRecord
from dryerdaq.daq.web.workers import Workers
from dryerdaq.errors import DryerdaqError

log = logging.getLogger(__name__)

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
    "html": "text/html; charset=utf-8",
    "zip": "application/zip",
}
AT_ONCE = 2
_PATIENCE_S = 60.0  # for a client that has stopped reading


class Downloads:
    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._under_way = 0

    async def send_file(
        self, request: web.Request, name: str, write: Callable[..., None], *arguments: Any
    ) -> web.StreamResponse:
        """Send what a worker's `write(runs, *arguments, out=file)` writes."""
        if self._under_way >= AT_ONCE:
            raise DryerdaqError(f"{AT_ONCE} downloads are under way. Try again when one has ended.")
        headers = {
            "Content-Type": MEDIA_TYPES[name.rpartition(".")[2]],
            "Content-Disposition": f'attachment; filename="{name}"',
        }
        response = web.StreamResponse(headers=headers)

        async def relay(piece: bytes) -> None:
            await response.prepare(request)
            await asyncio.wait_for(response.write(piece), _PATIENCE_S)

        self._under_way += 1
        try:
            await self._workers.run(request, write, *arguments, send=relay)
        except Exception as error:
            if not response.prepared:
                raise
            if not isinstance(error, ConnectionError | TimeoutError):
                log.error("The download of %s failed: %s", name, error)
            # Cut off with no closing chunk, half a file cannot be taken for a whole one.
            if request.transport:
                request.transport.abort()
        finally:
            self._under_way -= 1
        return response


def file_name(run: RunRecord, suffix: str) -> str:
    """The run's id and name, in letters that are safe in a header and on any disk."""
    letters = unicodedata.normalize("NFKD", f"{run.id} {run.name[:60]}").encode("ascii", "ignore")
    return f"{'-'.join(re.findall(r'[A-Za-z0-9_]+', letters.decode()))}.{suffix}"
