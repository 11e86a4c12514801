"""The daemon in this process, on simulated time that a test advances."""

import threading
from contextlib import contextmanager

from dryerdaq.daq.config.load import load_config
from dryerdaq.daq.runs.timebase import Timebase
from dryerdaq.daq.service.daemon import running
from dryerdaq.daq.store.database import Database
from dryerdaq.daq.store.records import Batch, RunRecord, SampleRecord, to_json
from dryerdaq.drivers.clock import FastClock
from tests.support.system import wait_for

START_S = 1_800_000_000

TRAY = """
[instrument.balance]
driver = "mt-sics"
simulated = true
poll = "60 s"

[instrument.probes]
driver = "modbus"
address = 1
simulated = true
poll = "60 s"
channel.dry = { table = "input", register = 0, type = "int16", scale = 0.1, unit = "degC" }
channel.wet = { table = "input", register = 1, type = "int16", scale = 0.1, unit = "degC" }

[rig.tray]
dryer = "batch"
autostart = true
area = "0.0264 m2"
dry_mass = "24.6 g"
tare = "149.4 g"
inputs = { mass = "balance.mass", air_temperature = "probes.dry", wet_bulb = "probes.wet" }
"""


def config_of(folder, text):
    (folder / "dryerdaq.toml").write_text(text)
    return load_config(folder / "dryerdaq.toml")


@contextmanager
def daemon_on(folder, text, start_s=START_S):
    """Time stands at 0, when the wall clock reads `start_s`, until `advance` moves it."""
    clock = FastClock(1e6)
    clock.hold("test", 0.0)
    start_s -= clock.now()
    timebase = Timebase(clock, wall=lambda: start_s + clock.now())
    with running(config_of(folder, text), timebase, threading.Event()) as daemon:
        yield daemon


def advance(daemon, seconds):
    goal = daemon.clock.now() + seconds
    daemon.clock.hold("test", goal)
    wait_for(lambda: daemon.clock.now() >= goal, 90)
    daemon.recorder.tick()


def events_of(daemon, kind):
    return [e for run in daemon.runs.all() for e in daemon.runs.events(run.id) if e.kind == kind]


def a_run(run_id="tray-1", **changes):
    plain = {
        "id": run_id,
        "site": "lab",
        "rig": "tray",
        "dryer": "batch",
        "name": "",
        "started_ns": START_S * 10**9,
        "simulated": False,
        "settings": {},
        "schedule": [[1.0, None]],
        "wiring": {"fields": ["mass_g"]},
        "anchor": {"boot": None, "origin": 0.0, "wall_origin": START_S},
    }
    return RunRecord(**plain | changes)


def a_batch(run, seconds, fields=lambda second: {"mass_g": 100.0 - second / 1000}):
    samples = [
        SampleRecord(run.id, float(s), run.time_ns(s), to_json(fields(s)), "{}", None)
        for s in seconds
    ]
    return Batch({run.id: run}, samples)


def a_store(folder):
    return Database(folder / "dryerdaq.db", writable=True)
