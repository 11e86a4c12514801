"""One bad alert or recipient neither repeats nor blocks the rest, and an outage loses nothing."""

import hashlib
import os
import sqlite3
import threading
import time
from contextlib import closing, contextmanager

import pytest

from dryerdaq.daq.forward.alerts import outbox, receiver
from dryerdaq.daq.service.status import status_of
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.records import Batch, EventRecord
from dryerdaq.daq.store.runs import Runs
from tests.support.inprocess import a_store, config_of, daemon_on
from tests.support.mailserver import MailServer
from tests.support.system import dryerdaq, wait_for
from tests.support.webhook import Webhook

RIG = 'rig.tray.dryer = "batch"\n'
GOOD, BAD = "good@example.org", "bad@example.org"
THREE = ["tray: one", "tray: two", "tray: three"]
OK = (200, {}, b"")


@pytest.fixture(autouse=True)
def no_long_waits(monkeypatch):
    monkeypatch.setattr(outbox, "_FIRST_RETRY_S", 0.01)
    monkeypatch.setattr(outbox, "_LONGEST_RETRY_S", 0.02)
    monkeypatch.setattr("apprise.url.URLBase.throttle", lambda *_, **__: None)


@contextmanager
def noting(folder, *urls, notes=("one", "two", "three"), kinds='["note"]'):
    """A daemon that has raised an alert for each note."""
    alerts = "".join(f'[[alert]]\nurl = "{url}"\nkinds = {kinds}\n' for url in urls)
    with daemon_on(folder, RIG + alerts) as daemon:
        if not daemon.recorder.open:
            daemon.operations.start("tray")
        for note in notes:
            daemon.operations.note("tray", note)
        yield daemon


def problems(daemon):
    return "\n".join(status_of(daemon)["problems"])


def given_up(folder):
    with closing(sqlite3.connect(folder / "data" / "dryerdaq.db")) as db:
        return [row[0] for row in db.execute("SELECT message FROM events WHERE kind = 'receiver'")]


def first_lines(hook):
    return [alert["message"].splitlines()[0] for alert in hook.alerts]


@pytest.mark.parametrize("addresses", [f"to={BAD},{GOOD}", f"to={GOOD}&cc={BAD}"])
def test_a_refused_address_costs_the_other_nothing_and_is_told(tmp_path, addresses):
    with MailServer(lambda to: "550 no such user" if to == BAD else "250 ok") as mail:
        url = f"{mail.url}&{addresses}"
        with noting(tmp_path, url) as daemon:
            wait_for(lambda: len(mail.inbox[GOOD]) >= 3)
            assert mail.inbox[GOOD] == THREE
            wait_for(lambda: "3 alerts were given up" in problems(daemon))
        with noting(tmp_path, url, notes=()) as daemon:
            assert BAD in problems(daemon) and "550 no such user" in problems(daemon)
            assert GOOD not in problems(daemon)
    assert (mail.inbox[GOOD], len(given_up(tmp_path))) == (THREE, 3)


@pytest.mark.parametrize("busy", [{BAD}, {GOOD, BAD}])
def test_a_busy_mailbox_gets_every_alert_later_and_once(tmp_path, busy):
    asked = []

    def answer(address):
        asked.append(address)
        return "451 try later" if address in busy else "250 ok"

    with MailServer(answer) as mail:
        url = f"{mail.url}&to={GOOD},{BAD}"
        with noting(tmp_path, url) as daemon:
            wait_for(lambda: asked.count(BAD) > 10 and (GOOD in busy or len(mail.inbox[GOOD]) > 2))
            assert mail.inbox[GOOD] == ([] if GOOD in busy else THREE)
            assert "451 try later" in problems(daemon)
        mail.answer = lambda _: "250 ok"
        with noting(tmp_path, url, notes=()) as daemon:
            wait_for(lambda: len(mail.inbox[BAD]) >= 3)
            assert problems(daemon) == ""
    assert (mail.inbox, given_up(tmp_path)) == ({GOOD: THREE, BAD: THREE}, [])


def test_each_address_goes_on_from_the_cursor_that_its_url_had(tmp_path):
    with MailServer() as mail:
        url = f"{mail.url}&to={GOOD},{BAD}"
        (tmp_path / "data").mkdir()
        with closing(a_store(tmp_path / "data")) as database:
            events = [EventRecord("note", 0, text) for text in ("sent", "waiting")]
            Runs(database).write(Batch(events=events))
            cursor = f"alert-{hashlib.sha256(url.encode()).hexdigest()[:16]}:events"
            Feed(database).enrol("alert-", {cursor: 1})
        with noting(tmp_path, url, notes=()):
            wait_for(lambda: mail.inbox[GOOD] and mail.inbox[BAD])
    assert mail.inbox == {GOOD: ["waiting"], BAD: ["waiting"]}


def test_a_refused_topic_costs_the_other_nothing_and_is_not_named(tmp_path):
    with (
        Webhook(lambda _, body: (403, {}, b"") if b"hunter2" in body else OK) as hook,
        noting(tmp_path, f"ntfy://{hook.address}/hunter2/open?mode=private") as daemon,
    ):
        wait_for(lambda: len(hook.alerts) >= 3)
        assert first_lines(hook) == THREE
        assert "hunter2" not in wait_for(lambda: "403" in problems(daemon) and problems(daemon))


def test_a_slow_webhook_gets_each_alert_once(tmp_path):
    def answer(_, body):
        time.sleep(4.5 if b"tray: one" in body else 0)  # Apprise by itself waits 4 s
        return OK

    with Webhook(answer) as hook, noting(tmp_path, hook.url):
        wait_for(lambda: len(hook.alerts) >= 3)
    assert (first_lines(hook), given_up(tmp_path)) == (THREE, [])


def test_a_receiver_that_never_answers_gets_each_alert_twice_at_most(tmp_path, monkeypatch):
    monkeypatch.setattr(receiver, "ANSWER_S", 0.3, raising=False)
    came, released = [], threading.Event()
    with (
        Webhook(lambda _, body: came.append(body) or (released.wait(60) and OK)) as hook,
        MailServer() as mail,
        noting(tmp_path, hook.url, f"{mail.url}&to={GOOD}", notes=()) as daemon,
    ):
        mail.after_data = lambda: released.wait(60) and "250 queued"
        for note in ("one", "two"):
            daemon.operations.note("tray", note)
        wait_for(lambda: len(given_up(tmp_path)) == 4)
        assert "may have arrived" in problems(daemon)
        released.set()
    assert [b"tray: one" in body for body in came] == [True, True, False, False]
    assert mail.inbox[GOOD] == ["tray: one", "tray: one", "tray: two", "tray: two"]


@pytest.mark.parametrize("status", [400, 403, 500])
def test_alerts_that_a_webhook_will_not_take_block_no_other(tmp_path, status):
    with (
        Webhook(lambda _, body: (status, {}, b"") if b"poison" in body else OK) as hook,
        noting(tmp_path, hook.url, notes=("poison", "poison", "one", "two", "three")) as daemon,
    ):
        wait_for(lambda: len(hook.alerts) >= 3 and len(given_up(tmp_path)) == 2)
        assert "2 alerts were given up" in wait_for(lambda: problems(daemon))
        assert str(status) in problems(daemon)
    assert sorted(first_lines(hook)) == sorted(THREE)


def test_the_other_receivers_hear_once_that_one_refuses(tmp_path, webhook):
    with (
        Webhook(lambda *_: (400, {}, b"")) as bad,
        noting(tmp_path, bad.url, webhook.url, kinds='["note", "receiver"]'),
    ):
        wait_for(lambda: len(given_up(tmp_path)) == 3)
    (told,) = webhook.titled("receiver")
    assert "alert[1] (json)" in told["message"] and "400" in told["message"]
    assert len(bad.posts) == 3 * 3


@pytest.mark.parametrize("status", [401, 429, 500, 503])
def test_a_webhook_that_takes_nothing_for_a_while_loses_nothing(tmp_path, status):
    with Webhook(lambda *_: (status, {}, b"")) as hook:
        with noting(tmp_path, hook.url):
            wait_for(lambda: len(hook.posts) > 15)
        hook.answer = lambda *_: OK
        with noting(tmp_path, hook.url, notes=()):
            wait_for(lambda: len(hook.alerts) >= 3)
    assert (first_lines(hook), given_up(tmp_path)) == (THREE, [])


def test_check_names_the_package_that_a_service_lacks(tmp_path):
    (tmp_path / "paho.py").write_text("raise ImportError")
    config = config_of(tmp_path, RIG + '[[alert]]\nurl = "mqtt://127.0.0.1/dryers"')
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    done = dryerdaq("check", config.path, env=os.environ | {"PYTHONPATH": path})
    assert done.returncode == 2
    assert "paho-mqtt" in done.stderr
