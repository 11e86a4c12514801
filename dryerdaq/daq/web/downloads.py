"""Exports and reports, sent as they are written, so that none sits whole in memory."""

import asyncio
import contextlib
import dataclasses
import logging
import re
import socket
import unicodedata
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import BinaryIO, cast

from aiohttp import web

from dryerdaq.daq.present.export import Row, write_export
from dryerdaq.daq.present.report.document import render_report
from dryerdaq.daq.runs.results import run_table
from dryerdaq.daq.store.records import RunRecord
from dryerdaq.daq.web.reading import current_summary, own_runs
from dryerdaq.daq.web.served import Served
from dryerdaq.errors import DryerdaqError

log = logging.getLogger(__name__)

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
    "html": "text/html; charset=utf-8",
}
AT_ONCE = 2
_PIECE_BYTES = 65_536
_PATIENCE_S = 60.0  # for a client that has stopped reading


class Downloads:
    def __init__(self, daemon: Served) -> None:
        self._daemon = daemon
        self._workers = ThreadPoolExecutor(AT_ONCE, "download")
        self._under_way = 0
        self._is_closed = False

    def close(self) -> None:
        self._is_closed = True
        self._workers.shutdown(wait=False, cancel_futures=True)

    async def send(self, request: web.Request, run: RunRecord, form: str) -> web.StreamResponse:
        """`form` is a key of `MEDIA_TYPES`; html is the report."""
        if self._under_way >= AT_ONCE:
            raise DryerdaqError(f"{AT_ONCE} downloads are under way. Try again when one has ended.")
        disposition = f'attachment; filename="{file_name(run, form)}"'
        headers = {"Content-Type": MEDIA_TYPES[form], "Content-Disposition": disposition}
        response = web.StreamResponse(headers=headers)
        self._under_way += 1
        try:
            await self._relay(lambda out: self._write(request, run, form, out), request, response)
        except Exception as error:
            if not response.prepared:
                raise
            if not isinstance(error, ConnectionError | TimeoutError):
                log.exception("The download of %s failed", run.id)
            # Cut off with no closing chunk, half a file cannot be taken for a whole one.
            if request.transport:
                request.transport.abort()
        finally:
            self._under_way -= 1
        return response

    async def _relay(
        self, write: Callable[[BinaryIO], None], request: web.Request, response: web.StreamResponse
    ) -> None:
        """Through a pair of sockets, which holds the writer to the client's pace."""
        ours, theirs = socket.socketpair()

        def produce() -> None:
            with contextlib.suppress(ConnectionError), theirs, theirs.makefile("wb") as out:
                write(cast(BinaryIO, out))

        loop = asyncio.get_running_loop()
        with ours:
            ours.setblocking(False)
            writing = self._workers.submit(produce)
            while piece := await loop.sock_recv(ours, _PIECE_BYTES):
                await response.prepare(request)
                await asyncio.wait_for(response.write(piece), _PATIENCE_S)
        await asyncio.wrap_future(writing)

    def _write(self, request: web.Request, run: RunRecord, form: str, out: BinaryIO) -> None:
        def rows() -> Iterator[Row]:
            """A workbook is long in the making, so it is given up when nobody waits for it."""
            for row in stored.rows():
                if self._is_closed or request.transport is None:
                    raise ConnectionAbortedError
                yield row

        with own_runs(self._daemon) as runs:
            stored = run_table(runs, run)
            table = dataclasses.replace(
                stored, rows=rows, summary=lambda: current_summary(self._daemon, runs, run)
            )
            if form == "html":
                out.writelines(render_report(table, run))
            else:
                write_export(table, form, out)


def file_name(run: RunRecord, suffix: str) -> str:
    """The run's id and name, in letters that are safe in a header and on any disk."""
    letters = unicodedata.normalize("NFKD", f"{run.id} {run.name[:60]}").encode("ascii", "ignore")
    return f"{'-'.join(re.findall(r'[A-Za-z0-9_]+', letters.decode()))}.{suffix}"
