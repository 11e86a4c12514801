"""Draining a backlog into a real influxd, and many daemons into one."""

import http.client
import time
from contextlib import ExitStack, closing

from benchmarks.speed.made_runs import analysed
from benchmarks.speed.plant import config_for, plant
from dryerdaq.daq.forward.influx import lines
from dryerdaq.daq.forward.influx.follower import Follower
from dryerdaq.daq.forward.influx.server import Server
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.records import Batch, SampleRecord
from dryerdaq.daq.store.runs import Runs
from tests.support.influxd import Influxd
from tests.support.inprocess import a_run, a_store, config_of
from tests.support.served import Served
from tests.support.system import wait_for

BACKLOG = 200_000
LINES_A_POST = 5000  # the size that InfluxDB's manual advises


def fill(runs, run):
    """The samples and estimates of one simulated run, over and over."""
    cycle = [(*texts, None) for texts in analysed()[0]]
    for start in range(0, BACKLOG, len(cycle)):
        numbered = enumerate(cycle, start)
        samples = [SampleRecord(run.id, float(n), run.time_ns(n), *rest) for n, rest in numbered]
        runs.write(Batch({run.id: run}, samples))


def count(influxd):
    return influxd.query("SELECT count(elapsed_s) FROM drying")[0]["count"]


def ready_made_rate(influxd, runs, run):
    key = lines.sample_series(run)
    made = [lines.sample_line(key, sample, False) for sample in runs.samples(run.id)]
    posts = [
        "\n".join(made[n : n + LINES_A_POST]).encode() for n in range(0, BACKLOG, LINES_A_POST)
    ]
    del made
    with closing(http.client.HTTPConnection("127.0.0.1", influxd.port)) as link:
        start = time.perf_counter()
        for body in posts:
            link.request("POST", "/write?db=dryers", body)
            with link.getresponse() as response:
                assert response.status == 204
        return BACKLOG / (time.perf_counter() - start)


def follower_rate(influxd, runs, folder):
    text = f'rig.tray.dryer = "batch"\ninfluxdb = {{ url = "{influxd.url}", database = "dryers" }}'
    config = config_of(folder, text).influx
    with closing(Server(config)) as server:
        follower = Follower(config, server, "lab", runs, Feed(runs.database))
        start = time.perf_counter()
        follower.start()
        wait_for(lambda: follower.backlog() == 0, 900)
        rate = BACKLOG / (time.perf_counter() - start)
        follower.stop(10)
    return rate


def measure_drain(folder, options):
    run = a_run()
    with closing(a_store(folder)) as database, Influxd(folder / "influxd") as influxd:
        fill(runs := Runs(database), run)
        influxd.query("CREATE DATABASE dryers")
        theirs = ready_made_rate(influxd, runs, run)
        assert count(influxd) == BACKLOG
        influxd.results("DROP DATABASE dryers; CREATE DATABASE dryers")
        ours = follower_rate(influxd, runs, folder)
        assert count(influxd) == BACKLOG
    figure = f"{ours:,.0f} a second: {ours / theirs:.2f} of the rate of ready-made lines"
    yield f"Draining a backlog of {BACKLOG:,} samples", [figure], "0.5"


def measure_sites(folder, options):
    """Every daemon has a rig of the same name, so only `site` tells their points apart."""
    with plant(1) as ports, Influxd(folder / "influxd") as influxd, ExitStack() as stack:
        daemons = {
            site: stack.enter_context(
                Served(folder / site, config_for(ports, influxd.url, site, 1))
            )
            for site in (f"site{n}" for n in range(20))
        }
        time.sleep(options.seconds / 2)
        assert not any(daemon.terminate() for daemon in daemons.values())
        stored = {(site, s["time_ns"]) for site, d in daemons.items() for s in d.samples()}
        points = influxd.query("SELECT site, elapsed_s FROM drying")
    found = {(point["site"], point["time"]) for point in points}
    figure = (
        f"{len(stored & found)} of {len(stored)} samples under their own site, "
        f"and {len(points) - len(stored & found)} other points"
    )
    yield "20 daemons into one influxd", [figure], "all, and 0"
