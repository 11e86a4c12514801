"""The fault campaign: kill -9 at random moments, amid outages, unplugging and clock steps.

    python -m benchmarks.campaign [--kills 200] [--seed 1]

A real daemon polls a virtual balance (pty) and a Modbus module (TCP), and writes to a real
influxd and a webhook. At the end, all that was ever seen committed is looked for in both.
"""

import argparse
import json
import math
import random
import re
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

from dryerdaq.daq.runs.results import stored_runs
from dryerdaq.daq.runs.run import analysis_for
from dryerdaq.drivers.catalog import build_instrument
from dryerdaq.drivers.clock import Clock
from dryerdaq.drivers.config import BusConfig, InstrumentConfig
from dryerdaq.drivers.simulated import VirtualBus
from tests.support.influxd import Influxd
from tests.support.served import Served, WallClock
from tests.support.system import wait_for
from tests.support.webhook import Webhook

CHANNEL = {"table": "input", "register": 0, "type": "int16", "scale": 0.1, "unit": "degC"}
CONFIG = """
web.listen = "127.0.0.1:0"
influxdb = {{ url = "{influx}", database = "dryers" }}
alert = [{{ url = "{hook}" }}]
bus.scale.port = "{scale}"
bus.plant.port = "{plant}"
instrument.balance = {{ bus = "scale", driver = "mt-sics", poll = "0.05 s" }}

[instrument.probes]
bus = "plant"
driver = "modbus"
address = 1
poll = "0.05 s"
channel.dry = {{ table = "input", register = 0, type = "int16", scale = 0.1, unit = "degC" }}

[rig.tray]
dryer = "batch"
schedule = [{{ every = "0.1 s", for = "{run_s} s" }}]
autostart = true
dry_mass = "20 g"
inputs = {{ mass = "balance.mass", air_temperature = "probes.dry" }}
"""


class Campaign:
    def __init__(self, folder, seed, run_s, stack):
        self.random, self.run_s = random.Random(seed), run_s
        self.done = Counter()
        self.committed = set()
        self.origin = math.inf
        self.hook_is_down = False
        self.unplugged = set()
        self.wall = WallClock(folder)
        self.influxd = stack.enter_context(Influxd(folder / "influxd"))
        self.hook = stack.enter_context(
            Webhook(lambda *_: (503 if self.hook_is_down else 200, {}, b""))
        )
        balance = InstrumentConfig(bus="scale", driver="mt-sics")
        probes = InstrumentConfig(bus="plant", driver="modbus", address=1, channel={"dry": CHANNEL})
        self.buses = [
            stack.enter_context(
                VirtualBus(BusConfig(port=port), [build_instrument(name, config)], self.true_value)
            )
            for port, name, config in (
                ("/dev/virtual", "balance", balance),
                ("tcp://127.0.0.1:1", "probes", probes),
            )
        ]
        scale, plant = (bus.config.port for bus in self.buses)
        text = CONFIG.format(
            influx=self.influxd.url, hook=self.hook.url, scale=scale, plant=plant, run_s=run_s
        )
        self.daemon = Served(folder / "daemon", text, self.wall.env)
        stack.callback(self.daemon.kill)

    def true_value(self, instrument, channel):
        """30 g of water go at a constant rate in half a run, and then 10 g ever more slowly."""
        if channel == "dry":
            return 60.0
        halves = max(0.0, Clock().now() - self.origin) / (self.run_s / 2)
        return 60 - 30 * halves if halves < 1 else 20 + 10 * math.exp(-3 * (halves - 1))

    def look_at_the_store(self):
        with suppress(sqlite3.OperationalError):  # killed before it made one
            for run in self.daemon.rows("SELECT anchor FROM runs WHERE ended_by IS NULL"):
                self.origin = json.loads(run["anchor"])["origin"]
            rows = self.daemon.rows(
                "SELECT run, time_ns, fields FROM samples ORDER BY id DESC LIMIT 200"
            )
            self.committed |= {tuple(row.values()) for row in rows}

    def let_it_run(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.look_at_the_store()
            time.sleep(min(0.2, max(0.0, end - time.monotonic())))

    def toggle_influxd(self):
        self.done["InfluxDB outages"] += self.influxd.running
        self.influxd.kill() if self.influxd.running else self.influxd.start()

    def toggle_an_instrument(self):
        if self.unplugged:
            self.unplugged.pop().clear()
        else:
            self.unplugged.add(bus := self.random.choice(self.buses))
            bus.inject("unplug")
            self.done["instruments unplugged"] += 1

    def toggle_the_webhook(self):
        self.hook_is_down = not self.hook_is_down
        self.done["webhook outages"] += self.hook_is_down

    def step_the_clock(self):
        self.wall.set(
            self.random.choice([-1, 1]) * self.random.choice([5, 3600, 86400])
            + self.done["clock steps"]
        )
        self.done["clock steps"] += 1

    def play(self, kills):
        faults = [
            self.toggle_influxd,
            self.toggle_an_instrument,
            self.toggle_the_webhook,
            self.step_the_clock,
        ]
        deck = []
        for kill in range(kills):
            deck = deck or self.random.sample(faults, len(faults))
            during_start = kill > 0 and self.random.random() < 0.15
            self.daemon.start(wait=not during_start)
            self.let_it_run(self.random.uniform(0, 2))
            deck.pop()()
            self.let_it_run(0 if during_start else self.random.uniform(0, 2))
            assert self.daemon.process.poll() is None, self.daemon.log
            self.daemon.kill()
            self.done["kills"] += 1
            self.look_at_the_store()

    def settle(self):
        """With every fault cured, let one last run play to its end and the backlog drain."""
        self.hook_is_down = False
        for bus in self.unplugged:
            bus.clear()
        if not self.influxd.running:
            self.influxd.start()
        self.daemon.start()
        for _ in range(2):
            while self.daemon.rows("SELECT id FROM runs WHERE ended_by IS NULL"):
                self.let_it_run(0.2)
            if any(
                json.loads(e["details"])["to"] == "falling_rate"
                for e in self.daemon.events("period")
            ):
                break
            self.daemon.api.post("rigs", "tray", "start")
        last = self.daemon.events("run_finished")[-1]["uid"]
        wait_for(lambda: any(last in alert["message"] for alert in self.hook.alerts), 120)
        assert self.daemon.terminate() == 0

    def audit(self):
        samples = self.daemon.samples()
        stored = {(row["run"], row["time_ns"], row["fields"]) for row in samples}
        expected = Counter(
            (run, at, json.loads(fields).get("mass_g")) for run, at, fields in stored
        )
        points = self.influxd.query("SELECT run, elapsed_s, mass_g FROM drying")
        found = Counter((point["run"], point["time"], point["mass_g"]) for point in points)
        delivered = Counter(
            re.search(r"Alert id: (\w+)", a["message"])[1] for a in self.hook.alerts
        )
        transitions = self.daemon.events("period")
        annotated = Counter(point["id"] for point in self.influxd.query("SELECT id FROM event"))
        events = Counter(row["uid"] for row in self.daemon.rows("SELECT uid FROM events"))
        return {
            **self.done,
            "runs": len({row["run"] for row in samples}),
            "samples committed": len(samples),
            "transitions": len(transitions),
            "transitions delivered twice": sum(delivered[e["uid"]] > 1 for e in transitions),
            "faults": {
                "samples seen committed, then gone": len(self.committed - stored),
                "samples missing from InfluxDB, or altered": (expected - found).total(),
                "points in InfluxDB beyond one a sample": (found - expected).total(),
                "samples off the grid": sum(
                    round(s["elapsed_s"], 1) != s["elapsed_s"] for s in samples
                ),
                "events not in InfluxDB exactly once": (
                    (events - annotated) + (annotated - events)
                ).total(),
                "transitions not delivered": sum(not delivered[e["uid"]] for e in transitions),
                "runs that differ from an unbroken analysis": self.runs_that_differ(),
            },
        }

    def runs_that_differ(self):
        """Replayed with no restart, each run must give the same estimates and the same events."""
        differ = 0
        with stored_runs(self.daemon.config) as runs:
            for run in runs.all():
                analysis, events, same = analysis_for(run), [], True
                for sample in runs.samples(run.id):
                    events += analysis.update(sample.elapsed_s, json.loads(sample.fields))
                    same &= analysis.estimate() == json.loads(sample.estimate)
                live = [e.as_json() for e in runs.events(run.id) if e.origin == "analysis"]
                differ += not same or live != [event.as_json() for event in events]
        return differ


def campaign(folder, kills, seed, run_s):
    with ExitStack() as stack:
        under_way = Campaign(folder, seed, run_s, stack)
        under_way.play(kills)
        under_way.settle()
        return under_way.audit()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        figures = campaign(Path(folder), options.kills, options.seed, run_s=60)
    print(json.dumps(figures, indent=2))
    return any(figures["faults"].values())


if __name__ == "__main__":
    sys.exit(main())
