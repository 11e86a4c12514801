"""The process that `workers.py` starts: it reads one job, does it, and answers in frames."""

import io
import os
import pickle
import signal
import struct
import threading
from contextlib import closing
from typing import Any, BinaryIO

from dryerdaq.daq.store.database import Database
from dryerdaq.daq.store.runs import Runs
from dryerdaq.errors import DryerdaqError, InputError
from dryerdaq.portable import lower_priority

HEADER = struct.Struct("<BQ")
"""A frame's kind, and the number of bytes that follow."""
PIECE, RESULT, ERROR = range(3)

_PIECE_BYTES = 65_536


class _Answers(io.RawIOBase):
    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe = pipe

    def writable(self) -> bool:
        return True

    def write(self, piece: Any) -> int:
        self.frame(PIECE, piece)
        return len(piece)

    def frame(self, kind: int, content: bytes) -> None:
        try:
            self._pipe.writelines([HEADER.pack(kind, len(content)), content])
            self._pipe.flush()
        except OSError:  # the daemon is gone
            os._exit(1)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the daemon
    lower_priority()
    # The pipes are moved out of the way of libraries that print, or that look at standard input.
    jobs, answers = os.fdopen(os.dup(0), "rb"), _Answers(os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    store, work, arguments, streams = pickle.load(jobs)
    threading.Thread(target=_end_with_the_daemon, args=(jobs.fileno(),), daemon=True).start()

    out = io.BufferedWriter(answers, _PIECE_BYTES)
    try:
        with closing(Database(store, writable=False)) as database:
            result = work(Runs(database), *arguments, **({"out": out} if streams else {}))
        out.flush()
        answers.frame(RESULT, pickle.dumps(result))
    except DryerdaqError as error:
        plain = InputError if isinstance(error, InputError) else DryerdaqError
        answers.frame(ERROR, pickle.dumps(plain(str(error))))


def _end_with_the_daemon(pipe: int) -> None:
    """The daemon's end of the pipe closes however it dies."""
    os.read(pipe, 1)
    os._exit(1)


if __name__ == "__main__":
    main()
