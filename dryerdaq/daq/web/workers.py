"""Long work for a request, done in a process of its own.

In a thread it would compete with the ticks for Python's one lock, and what it imports would stay
in the daemon's memory. `worker.py` is the other end.
"""

import asyncio
import os
import pickle
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from aiohttp import web

from dryerdaq.daq.web import worker
from dryerdaq.errors import DryerdaqError

T = TypeVar("T")
Send = Callable[[bytes], Awaitable[None]]

_AT_ONCE = 3  # each takes about 100 MB. Further work waits for its turn
_LOOK_S = 0.5  # how often it is checked that the client still waits


class Workers:
    def __init__(self, store: Path) -> None:
        self._store = store
        self._turns = asyncio.Semaphore(_AT_ONCE)

    async def run(
        self,
        request: web.Request,
        work: Callable[..., T],
        *arguments: Any,
        send: Send | None = None,
    ) -> T:
        """What `work(runs, *arguments)` returns or raises, where `runs` reads the store.

        `work` is a module's function, and its arguments and result can be pickled. With `send`,
        it is also given `out=`, a binary file whose bytes go to `send` as they are written.
        The process ends when the client hangs up, and with the daemon.
        """
        job = pickle.dumps((self._store, work, arguments, send is not None))
        async with self._turns:
            process = await _start()
            watching = asyncio.create_task(_end_if_abandoned(process, request))
            try:
                result: T = await _converse(process, job, send)
                return result
            except (asyncio.IncompleteReadError, BrokenPipeError):
                if request.transport is None:
                    raise ConnectionAbortedError from None
                raise DryerdaqError(
                    "the work ended with no result. See the daemon's log, and check that the "
                    "machine has memory to spare."
                ) from None
            finally:
                watching.cancel()
                with suppress(ProcessLookupError):
                    process.kill()
                await process.communicate()


async def _start() -> asyncio.subprocess.Process:
    """It finds the very modules that the daemon does, whatever the working folder holds."""
    command = (sys.executable, "-P", "-m", worker.__name__)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    pipe = asyncio.subprocess.PIPE
    try:
        return await asyncio.create_subprocess_exec(
            *command, stdin=pipe, stdout=pipe, env=environment
        )
    except OSError as error:
        raise DryerdaqError(f"no process can be started for the work: {error.strerror}.") from None


async def _converse(process: asyncio.subprocess.Process, job: bytes, send: Send | None) -> Any:
    assert process.stdin and process.stdout
    process.stdin.write(job)
    while True:
        kind, size = worker.HEADER.unpack(await process.stdout.readexactly(worker.HEADER.size))
        content = await process.stdout.readexactly(size)
        if kind == worker.RESULT:
            return pickle.loads(content)
        if kind == worker.ERROR:
            raise pickle.loads(content)
        if send:
            await send(content)


async def _end_if_abandoned(process: asyncio.subprocess.Process, request: web.Request) -> None:
    while request.transport is not None:
        await asyncio.sleep(_LOOK_S)
    with suppress(ProcessLookupError):
        process.kill()
