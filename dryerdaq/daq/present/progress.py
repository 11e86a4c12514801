"""Progress on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_TERMINAL_EVERY_S = 0.25
_LOG_EVERY_S = 5.0
_BAR = 30


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function to tell the share done. A terminal has a bar, cleared at the end."""
    terminal = sys.stderr.isatty()
    every = _TERMINAL_EVERY_S if terminal else _LOG_EVERY_S
    due = time.monotonic() + every
    shown = ""

    def tell(done: float) -> None:
        nonlocal due, shown
        if time.monotonic() >= due:
            bar = f" [{'#' * round(done * _BAR):.<{_BAR}}]" if terminal else ""
            due, shown = time.monotonic() + every, f"{label}{bar} {done:4.0%}"
            print(shown, end="\r" if terminal else "\n", file=sys.stderr, flush=True)

    try:
        yield tell
    finally:
        if shown and terminal:
            print(" " * len(shown), end="\r", file=sys.stderr, flush=True)
