"""What is fetched whole at each poll. Each fetch has a thread, so a slow one delays no other."""

import glob
import queue
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from time import monotonic

from dryerdaq.drivers.config import FILES
from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.links.link import MAX_MESSAGE_BYTES, TOO_LONG, Link
from dryerdaq.drivers.links.port import PortError
from dryerdaq.drivers.links.stream import Stream
from dryerdaq.drivers.protocol import GarbledError, Query
from dryerdaq.drivers.readings import Quality, Reading, Readings


class Fetcher(Link, ABC):
    @abstractmethod
    def fetch(self, query: Query) -> bytes:
        """Raises PortError if nothing can be had, and GarbledError for what cannot be used."""


class Files(Fetcher):
    """Its port is `file://`, or for a virtual instrument a folder with a file for each channel."""

    def fetch(self, query: Query) -> bytes:
        folder, started = self.config.port.removeprefix(FILES), monotonic()
        path = Path(folder, query.channels[0]) if folder else _find(query.request().decode())
        try:
            with path.open("rb") as file:
                data = file.read(MAX_MESSAGE_BYTES + 1)
        except OSError as error:
            raise PortError(f"{path}: {error.strerror}") from None
        if self._trace:
            self._trace("<", data)
        if monotonic() - started > self.timeout_s(query):
            raise PortError(f"{path}: the read took so long that its value is old")
        if len(data) > MAX_MESSAGE_BYTES:
            raise GarbledError(TOO_LONG)
        return data


def _find(pattern: str) -> Path:
    """A `*` stands for what may change at boot, such as the number of a hwmon."""
    if "*" not in pattern:
        return Path(pattern)
    found = glob.glob("*".join(map(glob.escape, pattern.split("*"))))  # noqa: PTH207 - it is absolute
    if len(found) != 1:
        raise PortError(f"{pattern}: {len(found)} files match, and exactly one must")
    return Path(found[0])


class Fetches(Stream[Fetcher]):
    def __init__(self, link: Fetcher, instrument: Instrument, queries: Sequence[Query]) -> None:
        super().__init__(link, instrument, queries)
        self._under_way: set[Query] = set()
        self._done: queue.SimpleQueue[tuple[Query, bytes | Exception]] = queue.SimpleQueue()

    def prompt(self) -> bool:
        for query in set(self._queries) - self._under_way:
            threading.Thread(target=self._fetch, args=(query,), name="fetch", daemon=True).start()
            self._under_way.add(query)
        return True

    def _fetch(self, query: Query) -> None:
        try:
            self._done.put((query, self._link.fetch(query)))
        except Exception as error:
            self._done.put((query, error))

    def _receive(self, wait_s: float) -> list[Readings]:
        heard: list[Readings] = []
        with suppress(queue.Empty):
            while True:
                query, result = self._done.get(timeout=0 if heard else wait_s)
                self._under_way.remove(query)
                heard.append(self._readings(query, result))
        return heard

    def _readings(self, query: Query, result: bytes | Exception) -> Readings:
        if isinstance(result, bytes | GarbledError):
            return self._parse(query, result)
        if isinstance(result, PortError):
            return dict.fromkeys(query.channels, Reading(None, Quality.NO_ANSWER, str(result)))
        raise result

    def _silence(self, channel: str, seconds: float) -> Reading:
        return Reading(None, Quality.NO_ANSWER, f"no answer within {seconds:.3g} s")
