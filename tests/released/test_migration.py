"""Stores that version 0.1.0 wrote, on their way to the present format."""

import resource
import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing
from functools import partial
from io import BytesIO

import pytest

from dryerdaq.daq.runs.results import find_run, stored_runs, write_run
from dryerdaq.daq.store import schema
from dryerdaq.daq.store.folder import locked
from dryerdaq.daq.store.opening import writable_runs
from dryerdaq.daq.store.records import StoreError
from tests.released.stores import KINDS, Released
from tests.support.inprocess import daemon_on
from tests.support.system import COMMAND, wait_for

NO_INPUTS = 'web.listen = "127.0.0.1:0"\nrig.idle.dryer = "batch"\n'


def exported(config, form="json"):
    with stored_runs(config) as runs:
        write_run(runs, find_run(runs, "latest"), form, out=(out := BytesIO()))
    return out.getvalue()


def migrate(old):
    with writable_runs(old.store.parent):
        pass


def rows(store, query):
    with closing(sqlite3.connect(store)) as db, db:
        return db.execute(query).fetchall()


def version(store):
    return rows(store, "PRAGMA user_version")[0][0]


def lengthened(folder, times):
    """The batch run's samples over and over, so that its migration takes a while."""
    old = Released(folder, "batch")
    rows(
        old.store,
        f"""
        WITH RECURSIVE laps(lap) AS (SELECT 1 UNION SELECT lap + 1 FROM laps WHERE lap < {times})
        INSERT INTO samples (run, elapsed_s, time_ns, fields, estimate)
        SELECT run, elapsed_s + lap * 1e5, time_ns + lap * 100000000000000, fields, estimate
        FROM laps CROSS JOIN samples
        """,
    )
    old.config.write_text(NO_INPUTS)
    return old


@pytest.mark.parametrize("kind", KINDS)
def test_exports_are_the_same_to_the_byte_and_a_copy_is_kept(tmp_path, kind):
    old = Released(tmp_path, kind)
    rows(old.store, "INSERT INTO cursors VALUES ('influx-x:samples', 40)")
    rows(old.store, "UPDATE sqlite_sequence SET seq = seq + 7")  # as after retention
    carried = ["SELECT * FROM cursors", "SELECT * FROM sqlite_sequence ORDER BY name"]
    carried += ["SELECT * FROM events", "SELECT id, time_ns FROM samples ORDER BY id"]

    def state():
        exports = [exported(old.config, form) for form in ("json", "csv")]
        return exports, [rows(old.store, query) for query in carried]

    before, plain = state(), rows(old.store, "SELECT * FROM samples")
    assert version(old.store) == 1
    migrate(old)
    assert (version(old.store), state()) == (schema.FORMAT, before)
    copy = old.store.with_name("dryerdaq.db.format-1")
    assert (version(copy), rows(copy, "SELECT * FROM samples")) == (1, plain)


def test_samples_that_the_old_daemon_left_in_its_log_are_migrated(tmp_path):
    (tmp_path / "live").mkdir()
    old = Released(tmp_path / "live", "batch")
    with closing(sqlite3.connect(old.store)) as daemon, locked(old.store.parent):
        daemon.executescript(
            """PRAGMA journal_mode = WAL;
            INSERT INTO samples (run, elapsed_s, time_ns, fields, estimate)
            SELECT id, 1e6, started_ns + 1000000000000000, '{"mass_g":12.25}', '{}' FROM runs"""
        )
        beside_the_daemon = exported(old.config, "csv")
        shutil.copytree(tmp_path / "live", tmp_path / "killed")
    assert b",1000000.0,12.25," in beside_the_daemon
    with writable_runs(tmp_path / "killed" / "data"):
        assert exported(tmp_path / "killed" / "dryerdaq.toml", "csv") == beside_the_daemon


def test_a_kill_half_way_loses_nothing(tmp_path):
    old = lengthened(tmp_path, 250)
    before, fresh = exported(old.config, "csv"), old.store.with_name("dryerdaq.db.migrating")
    with subprocess.Popen([*COMMAND, "serve", old.config]) as daemon:
        try:
            wait_for(lambda: fresh.exists() and fresh.stat().st_size > 200_000, 90)
        finally:
            daemon.kill()
    assert (fresh.exists(), version(old.store)) == (True, 1)
    migrate(old)
    assert (fresh.exists(), version(old.store)) == (False, schema.FORMAT)
    assert exported(old.config, "csv") == before


def test_a_disk_too_full_is_named_and_the_daemon_waits_for_room(tmp_path):
    old = lengthened(tmp_path, 20)
    before, no_limit = exported(old.config, "csv"), resource.RLIM_INFINITY
    little_room = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (200_000, no_limit))
    serve = [*COMMAND, "serve", old.config]
    with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True, preexec_fn=little_room) as run:
        try:
            said = next(line for line in run.stderr if "Nothing is being logged" in line)
            assert "could not be migrated" in said and "MB of free disk space" in said
            assert exported(old.config, "csv") == before
            resource.prlimit(run.pid, resource.RLIMIT_FSIZE, (no_limit, no_limit))
            assert any("Logging to" in line for line in run.stderr)
        finally:
            run.send_signal(signal.SIGTERM)
    assert (version(old.store), exported(old.config, "csv")) == (schema.FORMAT, before)


def test_a_program_that_has_the_store_open_is_named(tmp_path):
    old = Released(tmp_path, "tunnel")
    with closing(sqlite3.connect(old.store)) as browser:
        browser.executescript("PRAGMA journal_mode = WAL; SELECT * FROM runs")
        with pytest.raises(StoreError, match="Close the program"):
            migrate(old)


def test_a_reader_goes_on_in_the_new_file(tmp_path):
    old = Released(tmp_path, "tunnel")
    rows(old.store, "PRAGMA journal_mode = DELETE")
    with stored_runs(old.config) as reader:
        before = list(reader.samples(old.run))
        with writable_runs(old.store.parent) as writer:
            writer.replace_estimates(old.run, [(before[0].elapsed_s, '{"new":1}')])
            after = list(reader.samples(old.run))
    assert after == [before[0]._replace(estimate='{"new":1}'), *before[1:]]


def test_an_earlier_copy_is_not_overwritten(tmp_path):
    old = Released(tmp_path, "tunnel")
    (earlier := old.store.with_name("dryerdaq.db.format-1")).write_text("earlier")
    migrate(old)
    assert earlier.read_text() == "earlier"
    assert version(next(tmp_path.glob("data/*.format-1-*"))) == 1


def test_a_damaged_old_store_is_rescued_into_the_new_format(tmp_path):
    old = lengthened(tmp_path, 3)
    content = bytearray(old.store.read_bytes())
    page = content.index(b'{"mass_g":', len(content) // 2) // 4096 * 4096
    content[page : page + 4096] = b"\xff" * 4096
    old.store.write_bytes(content)
    with daemon_on(tmp_path, NO_INPUTS) as daemon:
        assert "rescued" in daemon.recorder.journal.recent_loss()[0]
        assert 0 < 4 * len(old.samples) - daemon.runs.extent(old.run)[0] < 10
    assert version(old.store) == schema.FORMAT
