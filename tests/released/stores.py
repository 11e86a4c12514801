"""The stores in demos.tar.xz."""

import json
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

KINDS = ("batch", "tunnel", "drum", "bed")


class Released:
    """A released store, and its rows as plain SQL gives them before anything has opened it."""

    def __init__(self, folder, kind):
        with tarfile.open(Path(__file__).with_name("demos.tar.xz")) as archive:
            for name in ("dryerdaq.toml", "data/dryerdaq.db"):
                (folder / name).parent.mkdir(exist_ok=True)
                (folder / name).write_bytes(archive.extractfile(f"{kind}/{name}").read())
        self.config, self.store = folder / "dryerdaq.toml", folder / "data" / "dryerdaq.db"
        with closing(sqlite3.connect(self.store)) as store:
            ((self.run, summary),) = store.execute("SELECT id, summary FROM runs")
            rows = store.execute("SELECT elapsed_s, fields, estimate FROM samples ORDER BY id")
            self.samples = [
                {"elapsed_s": at, **json.loads(values), **json.loads(estimate)}
                for at, values, estimate in rows
            ]
            told = store.execute("SELECT message FROM events WHERE run IS NOT NULL")
            self.messages = {message for (message,) in told}
        self.summary = json.loads(summary)
