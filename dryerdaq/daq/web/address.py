"""How commands find the daemon: it leaves its address and a key in its data folder."""

import contextlib
import json
import logging
from collections.abc import Iterator
from pathlib import Path

log = logging.getLogger(__name__)

FILE_NAME = "daemon.json"


@contextlib.contextmanager
def published(folder: Path, url: str, key: str) -> Iterator[None]:
    """Whoever may read the file may operate the daemon: its user and its group."""
    path, partial = folder / FILE_NAME, folder / f"{FILE_NAME}.partial"
    try:
        partial.touch(0o640)
        partial.write_text(json.dumps({"url": url, "key": key}), encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        log.error("%s: %s. Commands will not find this daemon; use %s", path, error.strerror, url)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()
