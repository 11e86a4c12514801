"""A store whose files were deleted, garbled or emptied while the daemon was dead."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from dryerdaq.daq.service.status import status_of
from tests.support.inprocess import START_S, TRAY, advance, daemon_on, events_of
from tests.support.served import SIMULATED_RIG, Served
from tests.support.system import dryerdaq, wait_for

STORE, LOG = "data/dryerdaq.db", "data/dryerdaq.db-wal"
EACH_SECOND = TRAY.replace("60 s", "1 s").replace("autostart", 'schedule = "1 s"\nautostart')


def delete_the_log(folder):
    (folder / LOG).unlink()


def garble_the_log(folder):
    """In its third frame: the header has 32 bytes, and a frame 24 and a page."""
    with (folder / LOG).open("r+b") as log:
        log.seek(32 + 2 * (24 + 2048) + 1000)
        log.write(b"garbled" * 20)


def empty_the_store(folder):
    (folder / STORE).write_bytes(b"")


def delete_the_store(folder):
    (folder / STORE).unlink()


def killed(daemon, folder):
    """A new folder with the files as a kill would leave them now."""
    with daemon.recorder.lock, daemon.runs.database.lock:
        shutil.copytree(daemon.config.path.parent, folder)
    return folder


@pytest.fixture
def crashed(tmp_path, webhook):
    """A finished run of 30 samples and an open one of 20, whose alerts were all delivered."""
    (tmp_path / "live").mkdir()
    text = f'alert = [{{ url = "{webhook.url}" }}]\n' + EACH_SECOND
    with daemon_on(tmp_path / "live", text) as daemon:
        advance(daemon, 31)
        daemon.operations.stop("tray")
        daemon.operations.start("tray")
        wait_for(lambda: webhook.titled("run finished"))
        advance(daemon, 21)
        assert [daemon.runs.extent(run.id)[0] for run in daemon.runs.all()] == [30, 20]
        return killed(daemon, tmp_path / "killed"), text


def problems(daemon):
    return " ".join(status_of(daemon)["problems"])


def test_a_plain_kill_raises_nothing(crashed, webhook):
    with daemon_on(*crashed, START_S + 60) as daemon:
        assert [daemon.runs.extent(run.id)[0] for run in daemon.runs.all()] == [30, 20]
        assert not problems(daemon)
    assert webhook.titled("gap")
    assert not webhook.titled("store")


@pytest.mark.parametrize("damage", [delete_the_log, garble_the_log])
def test_a_lost_log_spares_finished_runs_and_what_it_cost_is_told_once(crashed, webhook, damage):
    damage(crashed[0])
    with daemon_on(*crashed, START_S + 60) as daemon:
        finished, resumed = daemon.runs.all()
        assert (finished.ended_by, daemon.runs.extent(finished.id)[0]) == ("stopped", 30)
        lost = 20 - daemon.runs.extent(resumed.id)[0]
        assert lost > 0
        assert f"{lost} samples" in problems(daemon)
        assert "store lost" in events_of(daemon, "gap")[0].message
    with daemon_on(*crashed, START_S + 70) as daemon:
        assert f"{lost} samples" in problems(daemon)
    (alert,) = webhook.titled("store")
    assert f"{lost} samples" in alert["message"]
    assert len(webhook.titled("run finished")) == 1


@pytest.mark.parametrize("damage", [empty_the_store, delete_the_store])
def test_a_store_that_is_gone_is_told(crashed, webhook, damage):
    damage(crashed[0])
    listed = dryerdaq("runs", "--config", crashed[0] / "dryerdaq.toml")
    assert "50 samples" in listed.stderr
    with daemon_on(*crashed, START_S + 60) as daemon:
        assert "All runs" in problems(daemon)
    (alert,) = webhook.titled("store")
    assert "50 samples" in alert["message"]


def test_an_emptied_store_of_the_first_release_is_told_by_its_log(crashed, webhook):
    for path in (crashed[0] / "data").iterdir():
        if path.name not in ("dryerdaq.db-wal", "dryerdaq.db-shm"):
            path.unlink()
    empty_the_store(crashed[0])
    log = (crashed[0] / LOG).read_bytes()
    with daemon_on(*crashed, START_S + 60) as daemon:
        assert "All runs" in problems(daemon)
    assert len(webhook.titled("store")) == 1
    assert next(crashed[0].glob("data/*.damaged-*-wal")).read_bytes() == log


def test_a_correction_does_not_depend_on_the_log(tmp_path):
    (tmp_path / "live").mkdir()
    text = TRAY.replace("autostart = true", "")
    with daemon_on(tmp_path / "live", text) as daemon:
        daemon.operations.start("tray")
        advance(daemon, 4 * 3600)
        corrected = daemon.corrections.correct("latest", {"dry_mass": "20 g"})
        delete_the_log(killed(daemon, tmp_path / "killed"))
    with closing(sqlite3.connect(tmp_path / "killed" / STORE)) as store:
        recomputing, summary = store.execute("SELECT recomputing, summary FROM runs").fetchone()
    assert (recomputing, json.loads(summary)) == (0, corrected.summary)


def test_a_run_that_ends_while_someone_reads_leaves_the_log_once_they_are_done(tmp_path):
    with Served(tmp_path, SIMULATED_RIG) as daemon:
        daemon.wait_for_samples(2)
        with closing(sqlite3.connect(daemon.store)) as reader:
            reader.executescript("BEGIN; SELECT count(*) FROM samples")
            daemon.wait_for_samples(2)
            daemon.api.post("rigs", "tray", "stop")
        samples = daemon.samples()

        def ended_in_the_main_file():
            copy = shutil.copy(daemon.store, tmp_path / "copy.db")
            with closing(sqlite3.connect(copy)) as alone:
                return alone.execute("SELECT count(ended_by) FROM runs").fetchone()[0]

        wait_for(ended_in_the_main_file)
    delete_the_log(tmp_path)
    assert daemon.samples() == samples
