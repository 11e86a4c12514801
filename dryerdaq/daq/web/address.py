"""How commands find the daemon: it leaves its address and a key in its data folder."""

import contextlib
import json
import logging
import os
from collections.abc import Iterator
from pathlib import Path

log = logging.getLogger(__name__)

FILE_NAME = "daemon.json"


@contextlib.contextmanager
def published(folder: Path, url: str, key: str) -> Iterator[None]:
    """Whoever may read the file may operate the daemon: its user and its group."""
    path, partial = folder / FILE_NAME, folder / f"{FILE_NAME}.partial"
    try:
        with os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o640), "w") as file:
            json.dump({"url": url, "key": key}, file)
        partial.replace(path)
    except OSError as error:
        log.error("%s: %s. Commands will not find this daemon; use %s", path, error.strerror, url)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()
