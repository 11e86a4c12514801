"""Speaks to systemd: readiness and watchdog messages, and log lines fit for its journal."""

import logging
import os
import sys

from dryerdaq.portable import tell_systemd

_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}
_VISIBLE = {code: f"\\x{code:02x}" for code in [*range(32), *range(127, 160)]}


def still_starting() -> None:
    tell_systemd("EXTEND_TIMEOUT_USEC=120000000")


class _OneLine(logging.Formatter):
    """One line a record, so that no note or reply can pass for a log line of its own."""

    def __init__(self, journal: bool) -> None:
        super().__init__(datefmt="%Y-%m-%d %H:%M:%S")
        self._journal = journal

    def format(self, record: logging.LogRecord) -> str:
        if self._journal:  # it adds the time itself, and takes the level from this prefix
            prefix = f"<{_PRIORITIES.get(record.levelno, 2)}>"
        else:
            prefix = f"{self.formatTime(record, self.datefmt)} {record.levelname.lower()}: "
        lines = [record.getMessage()]
        if record.exc_info:
            lines += self.formatException(record.exc_info).splitlines()
        return "\n".join(prefix + line.translate(_VISIBLE) for line in lines)


def log_to_stderr(level: int = logging.INFO) -> None:
    stream = os.fstat(sys.stderr.fileno())
    journal = os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine(journal))
    logging.basicConfig(level=logging.ERROR, handlers=[handler], force=True)
    logging.getLogger("dryerdaq").setLevel(level)
