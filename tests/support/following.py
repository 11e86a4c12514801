"""A follower of a store in a test's folder, which the test drives."""

from contextlib import closing, contextmanager

from dryerdaq.daq.forward.influx.follower import Follower
from dryerdaq.daq.forward.influx.server import Server
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.runs import Runs
from tests.support.inprocess import a_batch, a_run, a_store, config_of
from tests.support.webhook import Webhook


@contextmanager
def following(folder, url, keys='database = "dryers"', site="lab"):
    config = config_of(folder, f'rig.tray.dryer = "batch"\n[influxdb]\nurl = "{url}"\n{keys}')
    with closing(a_store(folder)) as database, closing(Server(config.influx)) as server:
        runs = Runs(database)
        follower = Follower(config.influx, server, site, runs, Feed(database))
        yield runs, follower
        if follower.is_alive():
            follower.stop(10)


def drain(follower):
    while follower.forward():
        pass


def seconds_in(influxd, database="dryers"):
    return [point["elapsed_s"] for point in influxd.query("SELECT elapsed_s FROM drying", database)]


@contextmanager
def stand_in(folder, answer, samples):
    """A server that takes a request whole or not at all, and answers by `answer(body)`."""
    (folder / "token").write_text("s3cret")
    keys = 'bucket = "b"\norg = "o"\ntoken_file = "token"'
    with (
        Webhook(lambda _, body: answer(body)) as server,
        following(folder, f"http://{server.address}", keys) as (runs, follower),
    ):
        runs.write(a_batch(a_run(), range(samples)))
        yield server, follower, runs


def told(runs):
    query = "SELECT message FROM events WHERE kind = 'influxdb' ORDER BY id"
    return [message for (message,) in runs.database.rows(query)]
