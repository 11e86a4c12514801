"""The daemon's watch on itself: progress, disk, backlog, and the `daemon` measurement."""

import contextlib
import shutil
import time
from collections.abc import Sequence

from dryerdaq.daq.config.load import Config
from dryerdaq.daq.forward.alerts.alarms import Alarms
from dryerdaq.daq.forward.alerts.outbox import Outbox
from dryerdaq.daq.forward.influx.follower import Follower
from dryerdaq.daq.forward.influx.replies import cause_of
from dryerdaq.daq.runs.recorder import Recorder
from dryerdaq.daq.store.records import StoreError, to_json
from dryerdaq.drivers.links.bus import Bus
from dryerdaq.portable import resident_bytes, tell_systemd

STALLED_AFTER_S = 30.0
LOW_DISK_BYTES = 200_000_000
_REFUSALS = "influxdb refusals"
_MOST_CAUSES = 20  # told while that alarm stands, in case a server words each refusal anew


class Health:
    def __init__(
        self,
        config: Config,
        recorder: Recorder,
        alarms: Alarms,
        buses: Sequence[Bus],
        follower: Follower | None,
        outbox: Outbox,
    ) -> None:
        self._config, self._recorder, self._alarms = config, recorder, alarms
        self._buses, self._follower, self._outbox = buses, follower, outbox
        self._started = time.monotonic()
        self._backlog = 0
        self._causes_told = set(
            _causes(follower) if follower and _REFUSALS in alarms.raised else ()
        )
        self._disk_free = self._free_bytes()

    def stalled(self) -> list[str]:
        """What has stopped making progress, which a restart may cure.

        A dead instrument or a full disk is not among it: a restart would only lose more.
        """
        progress = {f"bus {bus.name}": bus.progress for bus in self._buses}
        progress["storing"] = self._recorder.journal.progress
        limit = time.monotonic() - STALLED_AFTER_S
        return [f"{part} has stalled" for part, last in progress.items() if last < limit]

    def feed_watchdog(self) -> None:
        if not self.stalled():
            tell_systemd("WATCHDOG=1")

    def failures(self) -> list[str]:
        """Why samples are not being stored. Empty when they are."""
        failure = self._recorder.journal.failure
        return self.stalled() + ([f"the store fails: {failure}"] if failure else [])

    def warnings(self) -> list[str]:
        """What needs attention, though samples are being stored."""
        found = self._outbox.problems()
        if self._disk_free < LOW_DISK_BYTES:
            found.append(f"only {self._disk_free / 1e6:.0f} MB of disk is free")
        if follower := self._follower:
            if follower.failure:
                found.append(f"InfluxDB: {follower.failure} {self._backlog} samples wait.")
            found += [
                f"InfluxDB refused {count} lines of {run or 'no run'}: {reason}"
                for run, count, reason in follower.refusals
            ]
        return found

    def figures(self) -> dict[str, float]:
        recorder, raised = self._recorder, list(self._alarms.raised)
        late = sorted(recorder.lateness.copy())
        figures = {
            "healthy": float(not self.failures()),
            "uptime_s": round(time.monotonic() - self._started, 1),
            "cpu_s": round(time.process_time(), 3),
            "memory_mib": round(resident_bytes() / 2**20, 1),
            "disk_free_mb": round(self._disk_free / 1e6),
            "open_runs": len(recorder.open),
            "missed_ticks": sum(run.missed_ticks for run in recorder.open.values()),
            "held_samples": recorder.journal.held if recorder.journal.failure else 0,
            "instruments_lost": sum(
                f"instrument {name}" in raised for name in self._config.instruments
            ),
            "receivers_failing": len(self._outbox.failing()),
        }
        if late:
            figures["tick_late_p99_s"] = round(late[int(0.99 * len(late))], 4)
        if self._follower:
            figures["backlog_samples"] = self._backlog
            figures["refused_lines"] = sum(count for _, count, _ in self._follower.refusals)
            figures["lines_let_go"] = self._follower.lines_let_go
        return figures

    def check(self) -> None:
        """Raise or clear the daemon's own alarms."""
        alarms, self._disk_free = self._alarms, self._free_bytes()
        low = self._disk_free < LOW_DISK_BYTES * (1.5 if "disk" in alarms.raised else 1)
        if alarms.changes("disk", low):
            advice = " Free some before samples cannot be stored." if low else ""
            free = f"{self._disk_free / 1e6:.0f} MB is free on the disk of the data folder."
            alarms.tell("disk", "disk", free + advice)
        if self._follower and self._config.influx:
            self._check_influx(self._follower, self._config.influx.server.backlog_alert)

    def report(self) -> None:
        """Let the figures follow the samples to InfluxDB."""
        if self._follower:
            figures = to_json(self.figures())
            with self._recorder.turn() as now:
                self._recorder.journal.add_health(self._recorder.timebase.wall_ns(now), figures)

    def _check_influx(self, follower: Follower, hold_s: float) -> None:
        alarms, failure = self._alarms, follower.failure
        with contextlib.suppress(StoreError):
            self._backlog = follower.backlog()
        if follower.has_tried and alarms.changes(
            "influxdb", bool(failure), time.monotonic(), hold_s
        ):
            away = f"InfluxDB: {failure} {self._backlog} samples wait in the store; none is lost."
            alarms.tell("influxdb", "influxdb", away if failure else "InfluxDB takes data again.")
        self._check_refusals(follower)

    def _check_refusals(self, follower: Follower) -> None:
        """One alarm, which is told again for each new cause."""
        alarms, causes = self._alarms, _causes(follower)
        if alarms.changes(_REFUSALS, bool(causes)) and not causes:
            cleared = "No line that InfluxDB refused is waiting any more."
            alarms.tell("influxdb", _REFUSALS, cleared)
            self._causes_told.clear()
        for cause, reason in causes.items():
            if cause not in self._causes_told and len(self._causes_told) < _MOST_CAUSES:
                self._causes_told.add(cause)
                message = (
                    f"InfluxDB refuses some lines, which are set aside: {reason.rstrip('.')}. "
                    "Once that is cured, use `dryerdaq resend RUN`."
                )
                alarms.tell("influxdb", _REFUSALS, message)

    def _free_bytes(self) -> int:
        try:
            return shutil.disk_usage(self._config.data_dir).free
        except OSError:
            return 0


def _causes(follower: Follower) -> dict[str, str]:
    return {cause_of(reason): reason for _, _, reason in follower.refusals}
