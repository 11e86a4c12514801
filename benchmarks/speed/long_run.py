"""Ticks while a month-long run is read, and the cost of a sample as a run grows."""

import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

from benchmarks.speed import made_runs
from benchmarks.speed.plant import SETTINGS
from dryerdaq.daq.store.records import Batch, SampleRecord, to_json
from dryerdaq.daq.store.runs import Runs
from tests.support.inprocess import a_run, a_store
from tests.support.served import SIMULATED_RIG

MONTH = 259_200  # samples, 10 s apart
SAMPLES_A_COMMIT = 20  # as with 20 rigs

# The long run stays open. The ticks are those of a second rig, five a second.
TWO_RIGS = (
    SIMULATED_RIG.replace("rig.tray", "rig.quick") + f'[rig.tray]\ndryer = "batch"\n{SETTINGS}'
)


def download(daemon, route):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{daemon.url}/api/runs/long{route}") as response:
        assert sum(map(len, iter(partial(response.read, 1 << 20), b""))) > 1000


def ticks_while_reading(checkout, folder):
    daemon = checkout.served(folder, TWO_RIGS)
    made_runs.write_store(daemon.store, MONTH, 10.0, is_open=True)
    began = time.monotonic()
    with daemon, ThreadPoolExecutor() as clients:
        start_s = time.monotonic() - began
        list(clients.map(partial(download, daemon), ["", "/report", "/export?format=csv"]))
        figures = daemon.api.get("status")["figures"]
    assert figures["open_runs"] == 2
    return f"{figures['tick_late_p99_s'] * 1e3:.0f} ms", f"{start_s:.0f} s"


def measure_ticks(folder, options):
    late, start = zip(
        *(ticks_while_reading(each, folder) for each in options.checkouts), strict=True
    )
    work = "99 % of ticks, while a month-long open run is summarised, reported and exported"
    yield work, late, "50 ms"
    yield "The first start on that store, with any migration", start, ""


def micros_a_sample(folder, count):
    """What can depend on a run's length: the analysis with an estimate, and the store."""
    (folder := folder / str(count)).mkdir()
    run, live, rows = a_run(), made_runs.analysis(), made_runs.samples(count)
    with closing(a_store(folder)) as database:
        runs, batch, began = Runs(database), Batch({run.id: run}), time.process_time()
        for second, fields in enumerate(rows):
            live.update(float(second), fields)
            texts = to_json(fields), to_json(live.estimate()), None
            batch.samples.append(SampleRecord(run.id, float(second), run.time_ns(second), *texts))
            if len(batch.samples) == SAMPLES_A_COMMIT:
                runs.write(batch)
                batch = Batch()
        return (time.process_time() - began) / count * 1e6


def measure_growth(folder, options):
    short, long = micros_a_sample(folder, 15_000), micros_a_sample(folder, 150_000)
    figure = f"{long / short:.2f} times ({long:.0f} against {short:.0f} µs a sample)"
    yield "CPU a value in a run ten times as long", [figure], "1.3 times"
