"""`dryerdaq serve` in a process of its own, as a user runs it."""

import json
import os
import signal
import sqlite3
import subprocess
import zlib
from contextlib import closing

from dryerdaq.daq.cli.client import Client
from tests.support.system import COMMAND, UNPACKED, dryerdaq, missing, wait_for

SIMULATED_RIG = """
[web]
listen = "127.0.0.1:0"

[instrument.balance]
driver = "mt-sics"
simulated = true
poll = "0.05 s"

[rig.tray]
dryer = "batch"
schedule = "0.2 s"
autostart = true
area = "0.0264 m2"
dry_mass = "24.6 g"
tare = "149.4 g"
inputs.mass = "balance.mass"
"""

_PLAIN_SAMPLES = """
    CREATE TEMP VIEW samples AS
    SELECT id, run, elapsed_s, time_ns, part(template, packed, 0) AS fields,
           part(template, packed, 1) AS estimate, part(template, packed, 2) AS gaps
    FROM sample_rows
"""


def _part(template, packed, line):
    """As docs/storage.md describes a sample, with none of the store's code."""
    text = zlib.decompressobj(zdict=zlib.decompress(template)).decompress(packed)
    return text.decode().split("\n")[line] or None


class Served:
    def __init__(self, folder, config_text, env=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.config = folder / "dryerdaq.toml"
        self.config.write_text(config_text)
        self.store = folder / "data" / "dryerdaq.db"
        self.env = os.environ | (env or {})
        self.process = None
        self._address = folder / "data" / "daemon.json"
        self._log = folder / "serve.log"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self, wait=True):
        self._address.unlink(missing_ok=True)
        with self._log.open("a") as log:
            command = [*COMMAND, "serve", str(self.config)]
            self.process = subprocess.Popen(command, stderr=log, env=self.env)
        if wait:
            self.wait_until_ready()

    def wait_until_ready(self):
        try:
            wait_for(lambda: self._address.exists() or self.process.poll() is not None, 170)
            assert self.process.poll() is None, self.log
        except BaseException:
            self.kill()
            raise

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def terminate(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(60)

    @property
    def log(self):
        return self._log.read_text()

    @property
    def url(self):
        return json.loads(self._address.read_text())["url"]

    @property
    def api(self):
        return Client(self.config)

    def command(self, *args):
        return dryerdaq(*args, "--config", self.config)

    def rows(self, query, *parameters):
        """Straight from the store, which shows only what was committed."""
        with closing(sqlite3.connect(f"file:{self.store}?mode=ro", uri=True, timeout=30)) as db:
            if db.execute("PRAGMA user_version").fetchone()[0] > 1:
                db.create_function("part", 3, _part)
                db.execute(_PLAIN_SAMPLES)
            db.row_factory = sqlite3.Row
            return [dict(row) for row in db.execute(query, parameters)]

    def samples(self):
        return self.rows("SELECT * FROM samples ORDER BY id")

    def events(self, kind):
        return self.rows("SELECT * FROM events WHERE kind = ? ORDER BY id", kind)

    def wait_for_samples(self, more):
        def count():
            return self.rows("SELECT count(*) AS n FROM samples")[0]["n"]

        goal = count() + more
        wait_for(lambda: count() >= goal)


class WallClock:
    """Steps the wall clock of the processes that get `env`, and leaves their steady clocks be."""

    def __init__(self, folder):
        library = next(UNPACKED.glob("lib/*/faketime/libfaketimeMT.so.1"), None)
        self._file = folder / "faketime"
        self.set(0)
        self.env = {
            "LD_PRELOAD": str(library or missing("libfaketime is not unpacked: see `make test`")),
            "FAKETIME_TIMESTAMP_FILE": str(self._file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        }

    def set(self, offset_s):
        partial = self._file.with_suffix(".partial")
        partial.write_text(f"{offset_s:+d}\n")
        partial.replace(self._file)
