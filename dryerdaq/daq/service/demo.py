"""The real daemon on an example config, with every instrument virtual and time sped up."""

import json
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.model import Summary
from dryerdaq.daq.config.load import Config, load_config
from dryerdaq.daq.config.shipped import example_config
from dryerdaq.daq.runs.results import find_run, run_summary
from dryerdaq.daq.runs.timebase import Timebase
from dryerdaq.daq.service.daemon import Daemon, running
from dryerdaq.daq.service.serve import served
from dryerdaq.daq.service.simulation import simulated_dryer
from dryerdaq.daq.web.server import serving
from dryerdaq.drivers.clock import FastClock
from dryerdaq.drivers.simulated.dryers import SimulatedDryer
from dryerdaq.errors import InputError

PLAYS_IN_S = 18.0
_POLLS_A_SAMPLE = 6
_FRAME_S = 0.1


@dataclass(frozen=True)
class Demo:
    daemon: Daemon
    url: str
    dryer: SimulatedDryer
    stop: threading.Event

    def play(self, show: Callable[[], None]) -> Summary:
        """Run to the simulated dryer's end, unless the run's own rule or a person ends it."""
        daemon, clock = self.daemon, self.daemon.clock
        (rig,) = daemon.config.rigs
        run_id = daemon.operations.start(rig, "Demo").id
        run = daemon.recorder.open[rig]
        end = run.origin + self.dryer.duration_s + 0.001
        clock.hold(self.stop, end)
        while run.record.ended_by is None:
            if self.stop.wait(_FRAME_S) or clock.now() >= end:
                with daemon.recorder.turn() as now:
                    if run.record.ended_by is None:
                        daemon.recorder.finish(run, "stopped", round(now - run.origin, 3))
            daemon.keep_house()
            show()
        daemon.health.report()
        summary = run_summary(daemon.runs, find_run(daemon.runs, run_id))
        return summary | {"truth": self.dryer.truth()}

    def linger(self) -> None:
        """Keep the page up, for looking round and for further runs, until stopped."""
        self.daemon.clock.hold(self.stop, None)
        while not self.stop.wait(_FRAME_S):
            self.daemon.keep_house()


@contextmanager
def staged(
    kind: str, folder: Path, speed: float | None, influx: str | None, stop: threading.Event
) -> Iterator[Demo]:
    config = _write_config(kind, folder, influx)
    (rig,) = config.rigs.values()
    dryer = simulated_dryer(rig)
    clock = FastClock(speed or dryer.duration_s / PLAYS_IN_S)
    clock.hold(stop, 0.0)
    # The run is dated so that it ends about now, where a dashboard looks first.
    start = time.time() - dryer.duration_s * (1 - 1 / clock.speed)
    timebase = Timebase(clock, wall=lambda: start + clock.now())
    with running(config, timebase, stop) as daemon, serving(served(daemon), None) as url:
        yield Demo(daemon, url, dryer, stop)


def _write_config(kind: str, folder: Path, influx: str | None) -> Config:
    """The example as shipped, but simulated, on its paper's schedule, and on a free port."""
    poll_s = min(stage.every_s for stage in dryer_kind(kind).schedule) / _POLLS_A_SAMPLE
    text = example_config(kind).read_text(encoding="utf-8")
    for pattern, replacement in (
        (r"^(poll|schedule|stop_at_equilibrium) *=.*\n", ""),
        (r"^site *=.*", 'site = "demo"'),
        (r"^listen *=.*", 'listen = "127.0.0.1:0"'),
        (r"^\[instrument\.[\w-]+\].*", rf'\g<0>\nsimulated = true\npoll = "{poll_s:g} s"'),
    ):
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
    if influx:
        if "@" in influx:
            raise InputError("--influx takes no credentials. Use a server that needs none.")
        text += f'\n[influxdb]\nurl = {json.dumps(influx)}\ndatabase = "dryers"\n'
    path = folder / "dryerdaq.toml"
    if path.exists():
        raise InputError(f"{path} exists, and is left as it is. Give the demo a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    try:
        return load_config(path)
    except InputError:
        path.unlink()
        raise
