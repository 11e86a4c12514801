"""Puts the parts together, in the order in which a sample flows through them."""

import contextlib
import logging
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager

from dryerdaq.daq.config.load import Config
from dryerdaq.daq.forward.alerts.alarms import Alarms
from dryerdaq.daq.forward.alerts.outbox import Outbox
from dryerdaq.daq.forward.alerts.receiver import Receiver
from dryerdaq.daq.forward.influx.follower import Follower
from dryerdaq.daq.forward.influx.server import Server
from dryerdaq.daq.runs.correction import Corrections
from dryerdaq.daq.runs.operations import Operations
from dryerdaq.daq.runs.recorder import Recorder
from dryerdaq.daq.runs.sampling import Polls, slopes_keep_s
from dryerdaq.daq.runs.ticker import Ticker
from dryerdaq.daq.runs.timebase import Timebase
from dryerdaq.daq.service import systemd
from dryerdaq.daq.service.health import Health
from dryerdaq.daq.service.simulation import wired_buses
from dryerdaq.daq.store.database import Database
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.folder import locked
from dryerdaq.daq.store.journal import Journal
from dryerdaq.daq.store.opening import open_patiently
from dryerdaq.daq.store.records import StoreError
from dryerdaq.daq.store.retention import drop_some
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.store.schema import FILE_NAME
from dryerdaq.drivers.links.bus import Bus
from dryerdaq.drivers.readings import Reading
from dryerdaq.errors import DryerdaqError, InputError

log = logging.getLogger(__name__)

HOUSEKEEPING_S = 0.5
_CHECK_S = 2.0
_REPORT_S = 15.0
_RETENTION_S = 600.0
_FAREWELL_S = 5.0


@contextmanager
def running(config: Config, timebase: Timebase, stop: threading.Event) -> Iterator["Daemon"]:
    """The daemon at work. Leaving the block stops it cleanly, and its runs stay open."""
    outbox = Outbox([Receiver(route) for route in config.routes], config.site)
    server = Server(config.influx) if config.influx else None
    with ExitStack() as stack:
        stack.enter_context(locked(config.data_dir))
        database = stack.enter_context(
            closing(Database(config.data_dir / FILE_NAME, writable=True))
        )
        outbox.start()
        stack.callback(outbox.stop, _FAREWELL_S)
        if server:
            stack.callback(server.close)
        feed = open_patiently(database, outbox.shout, systemd.still_starting, stop)
        yield Daemon(config, timebase, feed, outbox, server, stack)


class Daemon:
    def __init__(
        self,
        config: Config,
        timebase: Timebase,
        feed: Feed,
        outbox: Outbox,
        server: Server | None,
        stack: ExitStack,
    ) -> None:
        """Starts every part, and leaves on `stack` how to stop it."""
        self.config, self.clock, self._feed = config, timebase.clock, feed
        self.clock.hold(self, self.clock.now())
        self.runs = Runs(feed.database)
        self.polls = Polls(
            {name: each.config.poll for name, each in config.instruments.items()},
            keep_s=slopes_keep_s(config.rigs.values()),
            piecemeal={name for name, it in config.instruments.items() if it.protocol.piecemeal},
        )
        self.alarms = Alarms(
            config, self.runs.raised_alarms(), lambda: timebase.wall_ns(self.clock.now())
        )
        journal = Journal(self.runs, feed, outbox.shout)
        journal.after_events = outbox.wake
        self.recorder = Recorder(config, timebase, self.polls, self.alarms, self.runs, journal)
        outbox.follow(feed)
        self.unforwarded = 0
        """After a stop: the samples that InfluxDB has yet to be sent."""
        self._follower = None
        if config.influx and server:
            self._follower = Follower(
                config.influx, server, config.site, self.runs, feed, outbox.wake
            )
            self._follower.start()
            stack.callback(self._stop_following, self._follower)
        stack.callback(self._last_commit)

        unfinished = self.runs.unfinished()
        for record in reversed(unfinished):
            if record.ended_by is None:
                self.recorder.reopen(record)
        buses = self._start_buses(stack)
        self.recorder.replay()
        self._ticker = Ticker(self.recorder)
        self._ticker.start()
        stack.callback(self._ticker.stop)

        by_instrument = {name: bus for bus, names in buses.items() for name in names}
        self.operations = Operations(config, self.recorder, by_instrument, self._ticker.wake)
        self.corrections = Corrections(self.recorder, self._resend_if_forwarded)
        self.health = Health(
            config, self.recorder, self.alarms, list(buses), self._follower, outbox
        )
        self._due = dict.fromkeys(("check", "report", "retention"), 0.0)
        self._half_there = self.runs.hidden()
        self._start_runs([record.id for record in unfinished if record.recomputing])
        self.clock.hold(self, None)

    def keep_house(self) -> None:
        """Call it every `HOUSEKEEPING_S`."""
        self._ticker.wake_if_overdue()
        self.recorder.note_clock_step()
        if self._is_due("check", _CHECK_S):
            self.health.check()
            self.health.feed_watchdog()
        if self._is_due("report", _REPORT_S):
            self.health.report()
        with contextlib.suppress(StoreError):
            if self._half_there and not self.runs.delete_some(self._half_there[-1]):
                self._half_there.pop()
        if self.config.keep_runs_s and self._is_due("retention", _RETENTION_S):
            before_ns = self.recorder.timebase.cautious_now_ns() - self.config.keep_runs_s * 1e9
            with contextlib.suppress(StoreError):
                if drop_some(self._feed, int(before_ns)):
                    self._due["retention"] = 0.0

    def resend(self, run_id: str) -> None:
        if self._follower is None:
            raise InputError("the config has no [influxdb] to send to. Add one and restart.")
        self._follower.resend(run_id)

    def _resend_if_forwarded(self, run_id: str) -> None:
        if self._feed.slowest("samples") is not None:
            self._feed.request_resend(run_id)

    def _start_buses(self, stack: ExitStack) -> dict[Bus, list[str]]:
        buses = {}
        wiring = stack.enter_context(
            wired_buses(self.config, self._elapsed, in_run=lambda rig: rig in self.recorder.open)
        )
        for name, (bus_config, instruments) in wiring.items():
            bus = Bus(name, bus_config, instruments, self.clock, self._on_readings)
            bus.start()
            stack.callback(bus.stop)
            buses[bus] = [instrument.name for instrument in instruments]
        return buses

    def _start_runs(self, half_corrected: list[str]) -> None:
        # A resumed run whose schedule ran out meanwhile ends here, before it is counted.
        self.recorder.tick()
        for rig in self.config.rigs.values():
            if rig.autostart and rig.name not in self.recorder.open:
                self.operations.autostart(rig)
        for run_id in half_corrected:
            threading.Thread(target=self._recompute, args=(run_id,), daemon=True).start()

    def _recompute(self, run_id: str) -> None:
        try:
            self.corrections.recompute(run_id)
        except DryerdaqError as error:
            log.error("%s: its results could not be recomputed: %s", run_id, error)

    def _on_readings(self, instrument: str, at: float, readings: Mapping[str, Reading]) -> None:
        self.polls.add(instrument, at, readings)
        self.alarms.on_readings(instrument, at, readings)

    def _elapsed(self, rig: str) -> float:
        run = self.recorder.open.get(rig)
        return self.clock.now() - run.origin if run else 0.0

    def _is_due(self, chore: str, every_s: float) -> bool:
        if (now := time.monotonic()) < self._due[chore]:
            return False
        self._due[chore] = now + every_s
        return True

    def _stop_following(self, follower: Follower) -> None:
        follower.stop(_FAREWELL_S)
        with contextlib.suppress(StoreError):
            self.unforwarded = follower.backlog()

    def _last_commit(self) -> None:
        journal = self.recorder.journal
        with self.recorder.lock:
            journal.store_health()
            journal.commit(insist=True)
        if journal.failure:
            log.error("%d samples could not be stored and are lost.", journal.held + journal.lost)
