"""The fault campaign: kill -9 at random moments, amid outages, unplugging and clock steps.

    python -m benchmarks.campaign [--kills 200] [--seed 1]

A real daemon polls a virtual balance (pty) and a Modbus module (TCP), and writes to a real
influxd and three webhooks: one that fails at times, a slow one, and one that refuses some alerts.
After every third kill the write-ahead log is deleted or damaged. At the end, all that was ever
seen committed is looked for in each.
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
from itertools import cycle, pairwise
from pathlib import Path

from dryerdaq.daq.config.events import QUIET_KINDS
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
alert = [{alerts}]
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


SLOWEST_ANSWER_S = 5.0
NOTING_S = 1.0  # allowed for the daemon to read an answer and store that it has


class Receiver(Webhook):
    """`status(alert_id)` decides each answer, and may take its time."""

    def __init__(self, status):
        super().__init__(self._answer)
        self._status = status
        self.taken, self.refused = {}, set()
        """For each alert taken, when each of its requests came and when it was answered."""

    def _answer(self, _, body):
        alert, came = re.search(rb"Alert id: (\w+)", body)[1].decode(), time.monotonic()
        if (status := self._status(alert)) == 200:
            self.taken.setdefault(alert, []).append((came, time.monotonic()))
        elif status == 400:
            self.refused.add(alert)
        return status, {}, b""

    def repeats(self, kills):
        """For each repeat, whether a kill had kept the daemon from learning of the one before."""
        return [
            any(came - NOTING_S < kill < min(answered + NOTING_S, again) for kill in kills)
            for requests in self.taken.values()
            for (came, answered), (again, _) in pairwise(sorted(requests))
        ]


def delete(log, _):
    log.unlink()


def garble(log, chance):
    content = bytearray(log.read_bytes())
    at = chance.choice(frames_in_use(content)) + 1000
    content[at : at + 64] = chance.randbytes(64)
    log.write_bytes(content)


def cut_short(log, chance):
    content = log.read_bytes()
    log.write_bytes(content[: chance.choice(frames_in_use(content)) + 1000])


def frames_in_use(log):
    """Where they begin. A frame has 24 bytes and a page, and counts if it has the log's salt."""
    frame = 24 + int.from_bytes(log[8:12])
    return [at for at in range(32, len(log), frame) if log[at + 8 : at + 16] == log[16:24]]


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
        self.kills, self.losses, self.lost = [], [], set()
        self.delays_s = cycle([0.3, 1.0, 0.3, SLOWEST_ANSWER_S])
        self.receivers = [
            stack.enter_context(Receiver(status))
            for status in (self.fail_at_times, self.answer_slowly, self.refuse_some)
        ]
        self.seen_by_the_refuser = {}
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
        alerts = ", ".join(f'{{ url = "{each.url}" }}' for each in self.receivers)
        text = CONFIG.format(
            influx=self.influxd.url, alerts=alerts, scale=scale, plant=plant, run_s=run_s
        )
        self.daemon = Served(folder / "daemon", text, self.wall.env)
        stack.callback(self.daemon.kill)

    def true_value(self, instrument, channel):
        """30 g of water go at a constant rate in half a run, and then 10 g ever more slowly."""
        if channel == "dry":
            return 60.0
        halves = max(0.0, Clock().now() - self.origin) / (self.run_s / 2)
        return 60 - 30 * halves if halves < 1 else 20 + 10 * math.exp(-3 * (halves - 1))

    def fail_at_times(self, _):
        return 503 if self.hook_is_down else 200

    def answer_slowly(self, _):
        time.sleep(next(self.delays_s, 0.0))
        return 200

    def refuse_some(self, alert):
        """The first alert that it sees and every eighth after, however often they come."""
        number = self.seen_by_the_refuser.setdefault(alert, len(self.seen_by_the_refuser))
        return 200 if number % 8 else 400

    def record(self):
        """Each row of the store, with its table and its run."""
        tables = {
            "samples": "run, time_ns, fields FROM samples",
            "events": "run, id, uid FROM events",
            "ends": "id, ended_by FROM runs WHERE ended_by IS NOT NULL",
        }
        return {
            (table, *row.values())
            for table, columns in tables.items()
            for row in self.daemon.rows(f"SELECT {columns}")
        }

    def fill_the_log(self):
        """Wait for samples that came after the last event, and so are in the log alone."""
        query = "SELECT 1 FROM samples WHERE run = ? AND elapsed_s > ? LIMIT 1"
        while True:
            last = self.daemon.rows("SELECT * FROM events WHERE run IS NOT NULL ORDER BY id")[-1]
            if last["kind"] == "run_finished":
                self.daemon.api.post("rigs", "tray", "start")
            elif self.daemon.rows(query, last["run"], last["raised_s"] + 0.5):
                return
            self.let_it_run(0.2)

    def damage_the_log(self, damage):
        before = self.record()
        damage(self.daemon.store.with_name("dryerdaq.db-wal"), self.random)
        self.done["logs deleted or damaged"] += 1
        if lost := before - (left := self.record()):
            finished = {row[1] for row in before if row[0] == "ends"}
            last_event = max(row[2] for row in left if row[0] == "events")
            self.losses.append((last_event, finished & {row[1] for row in lost}))
            self.lost |= lost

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
        deck, damages = [], cycle([delete, garble, cut_short])
        for kill in range(kills):
            deck = deck or self.random.sample(faults, len(faults))
            during_start = kill % 3 != 2 and kill > 0 and self.random.random() < 0.2
            self.daemon.start(wait=not during_start)
            self.let_it_run(self.random.uniform(0, 2))
            deck.pop()()
            self.let_it_run(0 if during_start else self.random.uniform(0, 2))
            if kill % 3 == 2:
                self.fill_the_log()
            assert self.daemon.process.poll() is None, self.daemon.log
            self.daemon.kill()
            self.kills.append(time.monotonic())
            self.done["kills"] += 1
            self.look_at_the_store()
            if kill % 3 == 2:
                self.damage_the_log(next(damages))

    def settle(self):
        """With every fault cured, let one last run play to its end and the backlog drain."""
        self.hook_is_down, self.delays_s = False, iter([SLOWEST_ANSWER_S])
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
        with suppress(AssertionError):  # the audit counts those that never came
            wait_for(lambda: time.sleep(0.2) or not self.alerts_blocked(), 60 + len(self.kills))
        assert self.daemon.terminate() == 0

    def alerts_blocked(self):
        """A `receiver` event goes to some receivers only, so none is waited for."""
        events = self.daemon.rows("SELECT uid, kind FROM events WHERE kind != 'receiver'")
        due = {event["uid"] for event in events if event["kind"] not in QUIET_KINDS}
        return sum(len(due - set(each.taken) - each.refused) for each in self.receivers)

    def losses_untold(self):
        """For each, the finished runs that it touched. The very next event must tell of a loss."""
        query = "SELECT kind FROM events WHERE id > ? ORDER BY id LIMIT 1"
        return [
            finished
            for last_event, finished in self.losses
            if self.daemon.rows(query, last_event) != [{"kind": "store"}]
        ]

    def audit(self):
        samples = self.daemon.samples()
        stored = {(row["run"], row["time_ns"], row["fields"]) for row in samples}
        expected = Counter(
            (run, at, json.loads(fields).get("mass_g")) for run, at, fields in stored
        )
        points = self.influxd.query("SELECT run, elapsed_s, mass_g FROM drying")
        found = Counter((point["run"], point["time"], point["mass_g"]) for point in points)
        lost = {row[1:] for row in self.lost if row[0] == "samples"}
        sent_then_lost = Counter((run, at, json.loads(f).get("mass_g")) for run, at, f in lost)
        lost_events = Counter(row[3] for row in self.lost if row[0] == "events")
        repeats = [excused for each in self.receivers for excused in each.repeats(self.kills)]
        untold = self.losses_untold()
        transitions = self.daemon.events("period")
        annotated = Counter(point["id"] for point in self.influxd.query("SELECT id FROM event"))
        events = Counter(row["uid"] for row in self.daemon.rows("SELECT uid FROM events"))
        return {
            **self.done,
            "runs": len({row["run"] for row in samples}),
            "samples committed": len(samples),
            "transitions": len(transitions),
            "logs whose loss cost something": len(self.losses),
            "samples lost with a log": len(lost),
            "finished runs that lost anything": sum(len(runs) for _, runs in self.losses),
            "alerts taken": sum(len(each.taken) for each in self.receivers),
            "alerts refused": sum(len(each.refused) for each in self.receivers),
            "alerts repeated, as a kill came before the answer was stored": sum(repeats),
            "faults": {
                "samples seen committed, then gone": len(self.committed - stored - lost),
                "losses not told": len(untold),
                "finished runs lost untold": sum(map(len, untold)),
                "losses told that were none": max(
                    len(self.daemon.events("store")) - len(self.losses), 0
                ),
                "samples missing from InfluxDB, or altered": (expected - found).total(),
                "points in InfluxDB beyond one a sample": (
                    found - expected - sent_then_lost
                ).total(),
                "samples off the grid": sum(
                    round(s["elapsed_s"], 1) != s["elapsed_s"] for s in samples
                ),
                "events not in InfluxDB exactly once": (
                    (events - annotated) + (annotated - events - lost_events)
                ).total(),
                "alerts blocked": self.alerts_blocked(),
                "alerts delivered twice otherwise": repeats.count(False),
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
