"""Long work is done in another process, which never outlives its client or the daemon."""

import os
import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from dryerdaq.analysis.dryers import dryer_names
from dryerdaq.daq.runs.results import run_summary
from dryerdaq.daq.store.opening import writable_runs
from dryerdaq.daq.web import api
from dryerdaq.errors import InputError
from tests.support.inprocess import advance, daemon_on
from tests.support.served import Served
from tests.support.staged import BY_HAND, Staged, simulated_examples, store_run
from tests.support.system import ROOT, wait_for


def never_done(runs, run, form, snapshot, out):
    runs.database.path.with_name("pid").write_text(str(os.getpid()))
    time.sleep(600)


def refusing(runs, run, form, snapshot, out):
    print("A library may print.")
    raise InputError(f"{run.id} will not do.")


def dying(runs, run, form, snapshot, out):
    os._exit(9)


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.fixture
def staged(tmp_path):
    with Staged(tmp_path, BY_HAND) as running:
        store_run(running.daemon.runs, "old", [(0.0, {"mass_g": 1.0}, {})])
        yield running


@pytest.mark.parametrize(
    ("work", "status", "words"), [(refusing, 400, "old will not do."), (dying, 503, "no result")]
)
def test_a_workers_failure_reaches_the_client(staged, monkeypatch, work, status, words):
    monkeypatch.setattr(api, "write_run", work)
    answer = staged.ask("/api/runs/old/report")
    assert (answer.status, words in answer.json["error"]) == (status, True)


def test_a_worker_ends_when_its_client_hangs_up(staged, monkeypatch, tmp_path):
    monkeypatch.setattr(api, "write_run", never_done)
    told = tmp_path / "data" / "pid"
    with closing(staged.connection()) as link:
        link.request("GET", "/api/runs/old/report")
        pid = wait_for(lambda: told.exists() and told.read_text(), 90)
        assert is_alive(pid) and int(pid) != os.getpid()
    wait_for(lambda: not is_alive(pid))


def test_a_worker_ends_when_the_daemon_is_killed(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\n"
        "if 'serve' in sys.orig_argv:\n"
        "    from dryerdaq.daq.web import api\n"
        "    from tests.daq.web.test_workers import never_done as write_run\n"
        "    api.write_run = write_run\n"
    )
    with writable_runs(tmp_path / "data") as runs:
        store_run(runs, "old", [(0.0, {"mass_g": 1.0}, {})])
    told, path = tmp_path / "data" / "pid", os.pathsep.join([str(tmp_path), str(ROOT)])
    with (
        Served(tmp_path, BY_HAND, {"PYTHONPATH": path}) as daemon,
        closing(HTTPConnection(urlsplit(daemon.url).netloc)) as link,
    ):
        link.request("GET", "/api/runs/old/report")
        pid = wait_for(lambda: told.exists() and told.read_text(), 90)
        daemon.kill()
        wait_for(lambda: not is_alive(pid))


@pytest.mark.parametrize("kind", dryer_names())
def test_a_snapshot_gives_the_summary_of_a_replay(tmp_path, kind):
    with daemon_on(tmp_path, simulated_examples(kind)) as daemon:
        ((name, rig),) = daemon.config.rigs.items()
        run = daemon.operations.start(name)
        advance(daemon, 20 * rig.schedule[0].every_s)
        snapshot = daemon.recorder.snapshot(run)
        assert snapshot
        assert run_summary(daemon.runs, run, snapshot) == run_summary(daemon.runs, run)
