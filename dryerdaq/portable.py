"""All that differs between Linux, macOS and Windows. The rest of the package is the same on each.

`POSIX` decides at run time, so that the other branch can be tested on Linux by taking these
modules away. The tests of `sys.platform` beside it are for mypy, which checks each platform.
"""

import io
import mmap
import os
import shutil
import signal
import socket
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

try:
    import fcntl
    import termios
    import tty
except ImportError:
    POSIX = False
else:
    POSIX = True

SERIAL_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
"""What pyserial raises."""
if sys.platform != "win32" and POSIX:
    SERIAL_ERRORS += (termios.error,)

# Linux's monotonic clock stops while a laptop sleeps, though the load dries on. These count on.
_STEADY = getattr(time, "CLOCK_BOOTTIME", getattr(time, "CLOCK_MONOTONIC", None))
if not hasattr(time, "clock_gettime"):
    _STEADY = None


def steady_s() -> float:
    """Seconds on a clock that never steps."""
    if sys.platform == "win32" or _STEADY is None:
        return time.perf_counter()
    return time.clock_gettime(_STEADY)


def boot_id() -> str | None:
    """The same for two processes only if their `steady_s` can be compared. Linux alone has one."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
    return None


def resident_bytes() -> int:
    if sys.platform == "linux":  # where psutil need not be installed for one number
        with suppress(OSError):
            return int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE
        return 0
    import psutil

    return int(psutil.Process().memory_info().rss)


def write_utf8() -> None:
    """Whatever the console or pipe is set to: a Windows code page has no Δ or ≤."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def on_stop(act: Callable[[], object]) -> None:
    """At Ctrl-C, at a service manager's request to stop, and at Windows' Ctrl-Break."""
    _on(("SIGINT", "SIGTERM", "SIGBREAK"), act)


def on_hangup(act: Callable[[], object]) -> None:
    _on(("SIGHUP",), act)


def _on(names: tuple[str, ...], act: Callable[[], object]) -> None:
    for name in names:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: act())


def tell_systemd(message: str) -> None:
    """Send an sd_notify message. Outside systemd this does nothing."""
    address = os.environ.get("NOTIFY_SOCKET")
    if sys.platform != "win32" and POSIX and address:
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


@contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Raises BlockingIOError if another holds it. A crash cannot leave it behind."""
    if sys.platform != "win32" and POSIX:
        # On the folder itself, so that a full disk cannot refuse it.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            yield
        finally:
            os.close(descriptor)
        return
    import sqlite3  # it knows how each system locks a file

    path = folder / "dryerdaq.lock"
    path.touch()
    with closing(sqlite3.connect(path, timeout=0, check_same_thread=False)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.DatabaseError as error:
            busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            raise (BlockingIOError if busy else OSError)(0, str(error)) from None
        yield


def take_the_place(new: Path, old: Path) -> None:
    """Rename `new` to `old`, with its owner and rights, such that a power cut cannot undo it."""
    shutil.copymode(old, new)
    if sys.platform == "win32" or not POSIX:
        new.replace(old)
        return
    with suppress(PermissionError):  # only root may, and must not take a file from its user
        os.chown(new, old.stat().st_uid, old.stat().st_gid)
    new.replace(old)
    descriptor = os.open(old.parent, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def lower_priority() -> None:
    """To under half of a usual process's share, where the system and its sandbox allow it."""
    if sys.platform != "win32" and POSIX:
        with suppress(OSError):
            os.nice(4)


def is_closed_to(path: Path, user: str) -> bool:
    """Whether a file's mode keeps out `user`, who has a group of the same name."""
    if sys.platform == "win32" or not POSIX:
        return False
    mode = path.stat().st_mode
    with suppress(KeyError):  # an owner with no name
        if path.owner() == user or (mode & stat.S_IRGRP and path.group() == user):
            return False
    return not mode & stat.S_IROTH


def tune_serial(descriptor: int, *, hang_up: bool, exclusive: bool) -> None:
    """What pyserial does not offer. Not every adapter's driver has these."""
    if sys.platform != "win32":
        with suppress(*SERIAL_ERRORS):
            settings = termios.tcgetattr(descriptor)
            # pyserial leaves parity unchecked, so that a flipped bit would be another digit.
            settings[0] = settings[0] & ~termios.IGNPAR | termios.INPCK
            if not hang_up:  # opening raises DTR, which resets an Arduino if closing lowered it
                settings[2] &= ~termios.HUPCL
            termios.tcsetattr(descriptor, termios.TCSANOW, settings)
        if exclusive:
            with suppress(OSError):
                fcntl.ioctl(descriptor, termios.TIOCEXCL)  # bars programs that ignore the lock


def open_pty() -> tuple[int, int, str]:
    """A raw pseudo-terminal: its far end, which never blocks, its near end, and that one's path."""
    if sys.platform == "win32":
        raise OSError("Windows has no pseudo-terminals")
    else:  # noqa: RET506 (mypy skips only a branch)
        far_end, near_end = os.openpty()
        tty.setraw(near_end)
        os.set_blocking(far_end, False)
        return far_end, near_end, os.ttyname(near_end)


def pty_is_at(near_end: int, baud: int) -> bool:
    if sys.platform != "win32":
        return bool(termios.tcgetattr(near_end)[5] == getattr(termios, f"B{baud}", None))
    return False
