import logging
import threading
from contextlib import closing, contextmanager

from dryerdaq.daq.forward.alerts.outbox import Outbox
from dryerdaq.daq.forward.alerts.receiver import Receiver
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.records import Batch, EventRecord
from dryerdaq.daq.store.runs import Runs
from tests.support.inprocess import a_store, config_of
from tests.support.system import dryerdaq, free_port, wait_for
from tests.support.webhook import Webhook

RIGS = 'rig.tray.dryer = "batch"\nrig.oven.dryer = "batch"\n'


@contextmanager
def outbox_for(folder, *alerts):
    config = config_of(folder, RIGS + "".join(f"[[alert]]\n{alert}\n" for alert in alerts))
    outbox = Outbox([Receiver(route) for route in config.routes], "lab")
    with closing(a_store(folder)) as database:
        outbox.follow(Feed(database))
        outbox.start()

        def raise_events(*events):
            records = [EventRecord(kind, 0, text, rig=rig) for kind, rig, text in events]
            Runs(database).write(Batch(events=records))
            outbox.wake()

        yield outbox, raise_events
        outbox.stop(30)


def first_lines(hook):
    return [alert["message"].splitlines()[0] for alert in hook.alerts]


def test_alerts_are_routed_by_rig_and_kind_and_once_to_a_url(tmp_path):
    with Webhook() as everyone, Webhook() as oven, Webhook() as notes:
        routes = (
            f'url = "{everyone.url}"',
            f'url = "{everyone.url}"\nkinds = ["limit"]',
            f'url = "{oven.url}"\nrigs = ["oven"]',
            f'url = "{notes.url}"\nkinds = ["note"]',
        )
        with outbox_for(tmp_path, *routes) as (_, raise_events):
            raise_events(
                ("limit", "tray", "a"),
                ("limit", "oven", "b"),
                ("note", "tray", "c"),
                ("disk", None, "d"),
            )
    assert first_lines(everyone) == ["tray: a", "oven: b", "d"]
    assert first_lines(oven) == ["oven: b", "d"]
    assert first_lines(notes) == ["tray: c"]


def test_a_refused_alert_outlasts_a_restart_with_its_id_and_order(tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "dryerdaq")
    with Webhook(lambda *_: (500, {}, b"")) as hook:
        route = f'url = "json://me:hunter2@{hook.address}/hook"'
        with outbox_for(tmp_path, route) as (outbox, raise_events):
            raise_events(("limit", None, "first"), ("limit", None, "second"))
            wait_for(lambda: len(hook.posts) > 1)
            assert outbox.failing() == ["alert[1] (json)"]
        hook.answer = lambda *_: (200, {}, b"")
        for _ in range(2):
            with outbox_for(tmp_path, route):
                pass
    assert first_lines(hook) == ["first", "second"]
    assert len({post.body for post in hook.posts}) == 2
    assert "does not take alerts" in caplog.text
    assert "hunter2" not in caplog.text


def test_a_hung_receiver_delays_no_other(tmp_path, webhook):
    released = threading.Event()
    with (
        Webhook(lambda *_: released.wait(60) and (200, {}, b"")) as hung,
        outbox_for(tmp_path, f'url = "{hung.url}?rto=60"', f'url = "{webhook.url}"') as (
            _,
            raise_events,
        ),
    ):
        raise_events(("limit", None, "first"), ("limit", None, "second"))
        wait_for(lambda: len(webhook.alerts) == 2)
        assert not hung.posts
        released.set()


def test_a_new_receiver_is_not_sent_the_past(tmp_path, webhook):
    with outbox_for(tmp_path) as (_, raise_events):
        raise_events(("limit", None, "old"))
    with outbox_for(tmp_path, f'url = "{webhook.url}"') as (_, raise_events):
        raise_events(("limit", None, "new"))
    assert first_lines(webhook) == ["new"]


def test_alert_test_tries_each_url(tmp_path, webhook):
    dead = f"json://me:hunter2@127.0.0.1:{free_port()}/"
    config = config_of(
        tmp_path, RIGS + f'alert = [{{ url = "{dead}" }}, {{ url = "{webhook.url}" }}]'
    )
    done = dryerdaq("alert-test", "--config", config.path)
    assert (done.returncode, done.stdout) == (1, "alert[1] (json): FAILED\nalert[2] (json): sent\n")
    assert "hunter2" not in done.stderr
    assert webhook.titled("lab: test")
