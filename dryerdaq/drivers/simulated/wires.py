"""The far end of a virtual bus: a pseudo-terminal, a loopback port, or a folder."""

import os
import shutil
import socket
import tempfile
from contextlib import suppress
from pathlib import Path

from dryerdaq import portable
from dryerdaq.drivers.config import FILES


class Pty:
    """Reached by a link that, like those in /dev/serial/by-id, keeps its name when replugged."""

    listener = None

    def __init__(self) -> None:
        self._link = Path(tempfile.mkdtemp(prefix="dryerdaq-")) / "port"
        self.port = str(self._link)
        self.links: list[int] = []
        self._near_end = -1
        self.plug()

    def plug(self) -> None:
        if not self.links:
            # The near end stays open here too, or the far one would fail between two users.
            far_end, self._near_end, name = portable.open_pty()
            self._link.symlink_to(name)
            self.links = [far_end]

    def unplug(self) -> None:
        if self.links:
            self._link.unlink(missing_ok=True)
            os.close(self.links.pop())
            os.close(self._near_end)

    def read(self, link: int) -> bytes:
        return os.read(link, 4096)

    def write(self, link: int, data: bytes) -> None:
        os.write(link, data)

    def drop(self, link: int) -> None:
        self.unplug()
        self.plug()

    def is_at(self, baud: int) -> bool:
        """Whether its user has set this baud rate."""
        return portable.pty_is_at(self._near_end, baud)

    def close(self) -> None:
        self.unplug()
        with suppress(OSError):
            self._link.parent.rmdir()


def open_wire(scheme: str) -> "Pty | Loopback | Folder":
    """Where there are no pseudo-terminals, a serial line's bytes go over TCP as they are."""
    if scheme == "serial":
        return Pty() if portable.POSIX else Loopback("rtu+tcp")
    return Folder() if scheme == "file" else Loopback(scheme.removesuffix("s"))


class Folder:
    """A file for each channel, and no connections."""

    listener = None
    links = ()

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="dryerdaq-"))
        self.port = f"{FILES}{self._folder}"
        self._plugged = True

    def put(self, name: str, content: bytes | None) -> None:
        with suppress(OSError):
            if content is None or not self._plugged:
                (self._folder / name).unlink()
            else:
                (self._folder / ".new").write_bytes(content)
                (self._folder / ".new").replace(self._folder / name)

    def plug(self) -> None:
        self._plugged = True

    def unplug(self) -> None:
        self._plugged = False

    def close(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


class Loopback:
    def __init__(self, scheme: str) -> None:
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.listener.setblocking(False)
        self.port = f"{scheme}://127.0.0.1:{self.listener.getsockname()[1]}"
        self.links: dict[int, socket.socket] = {}
        self._plugged = True

    def accept(self) -> None:
        with suppress(OSError), self.listener.accept()[0] as link:
            # While unplugged it hangs up at once: to stop listening could lose it the port number.
            if self._plugged:
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                link.setblocking(False)
                kept = link.dup()
                self.links[kept.fileno()] = kept

    def plug(self) -> None:
        self._plugged = True

    def unplug(self) -> None:
        self._plugged = False
        while self.links:
            self.links.popitem()[1].close()

    def read(self, link: int) -> bytes:
        return self.links[link].recv(4096)

    def write(self, link: int, data: bytes) -> None:
        if link in self.links:
            self.links[link].send(data)

    def drop(self, link: int) -> None:
        self.links.pop(link).close()

    def close(self) -> None:
        self.unplug()
        self.listener.close()
