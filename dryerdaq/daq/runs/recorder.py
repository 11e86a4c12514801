"""Starts, resumes, ticks and ends the runs of all rigs, under one lock."""

import dataclasses
import logging
import math
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

from dryerdaq.analysis.model import Event
from dryerdaq.daq.config.load import Config
from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.config.settings import changed, parse_settings
from dryerdaq.daq.forward.alerts.alarms import Alarms, Details, Notice
from dryerdaq.daq.runs.edits import Edit, config_behind, edits
from dryerdaq.daq.runs.entries import entries_in
from dryerdaq.daq.runs.run import Latest, OpenRun, finished_event
from dryerdaq.daq.runs.sampling import Polls
from dryerdaq.daq.runs.timebase import Timebase
from dryerdaq.daq.store.journal import LOSS, Journal
from dryerdaq.daq.store.records import EventRecord, RunRecord, from_json
from dryerdaq.daq.store.runs import Runs
from dryerdaq.errors import InputError

log = logging.getLogger(__name__)

# Polls fall on whole seconds. Ticks follow a little later, when those polls are in, and all
# rigs' ticks then share one commit.
_TICK_PHASE_S = 0.25
_FIRST_POLLS_S = 1.0  # allowed for a bus to poll each instrument once


class Recorder:
    def __init__(
        self,
        config: Config,
        timebase: Timebase,
        polls: Polls,
        alarms: Alarms,
        runs: Runs,
        journal: Journal,
    ) -> None:
        self.open: dict[str, OpenRun] = {}
        """By rig. It is replaced whole, so other threads need no lock to read it."""
        self.next_due = math.inf
        self.lateness: deque[float] = deque(maxlen=20_000)
        """How late the recent ticks were served, in seconds."""
        self.timebase, self.polls, self.journal, self.runs = timebase, polls, journal, runs
        self._config, self._alarms = config, alarms
        self._clock = timebase.clock
        self.lock = threading.RLock()
        self._ids: set[str] = set()
        self._behind = {name: config_behind(config, rig) for name, rig in config.rigs.items()}

    @contextmanager
    def turn(self) -> Iterator[float]:
        """Catch up to now, let the caller add to the record at that moment, and commit it all."""
        with self.lock:
            now = self._clock.now()
            self._clock.hold(self, now)
            try:
                self._catch_up(now)
                yield now
                self._end_those_done()
            finally:
                self.journal.commit()
                ticks = [(run.origin, run.next_tick) for run in self.open.values()]
                self.next_due = min((a + b for a, b in ticks if b is not None), default=math.inf)
                self._clock.hold(self, self.next_due)

    def tick(self) -> None:
        with self.turn():
            pass

    def start(
        self,
        rig: Rig,
        name: str,
        overrides: Mapping[str, Any],
        poll_now: Callable[[], None],
        labels: Mapping[str, str],
    ) -> OpenRun:
        """The first sample is of polls made from now on, as earlier ones may be of another load."""
        settings = changed(rig.settings, overrides)
        parse_settings(rig.kind, settings)
        with self.turn() as now:
            if rig.name in self.open:
                raise InputError(
                    f"{rig.name} already has the open run {self.open[rig.name].record.id}. "
                    "Stop that one first."
                )
            poll_now()
            origin = _first_tick(now) if rig.inputs else now
            record = dataclasses.replace(
                self._new_record(rig, name, settings, origin), labels=labels
            )
            run = OpenRun(record, rig, origin, now, self.journal)
            self.journal.put_run(record)
            run.tell(Event("run_started", 0.0, 0.0, f"Run {record.id} started."))
            run.begin_analysis()
            self.open = self.open | {rig.name: run}
        return run

    def finish(self, run: OpenRun, ending: str, elapsed_s: float) -> None:
        """Call it within a turn."""
        run.finish(ending, max(elapsed_s, 0.0))
        self._alarms.forget_run(run.record.id)
        self.open = {name: other for name, other in self.open.items() if other is not run}

    def reopen(self, record: RunRecord) -> None:
        """Take up an open run where the store leaves it, with the same id and on the same grid.

        Call `replay` before the first turn. In between, the buses can start to poll.
        Reopen the latest run first.
        """
        count, last_s = self.runs.extent(record.id)
        rig = self._config.rigs.get(record.rig)
        if rig is None or rig.kind.name != record.dryer or rig.name in self.open:
            self._close(record, rig, last_s or 0.0, count)
            return
        origin, doubt = self.timebase.origin(record.anchor, last_s)
        now = self._clock.now()
        run = OpenRun(record, rig, origin, now, self.journal)
        if last_s is not None:
            last = self.runs.page(record.id, math.nextafter(last_s, -1.0))[0]
            run.latest = Latest(last_s, *map(from_json, (last.fields, last.estimate, last.gaps)))
        run.samples, run.entries = count, entries_in(record, self.runs.events(record.id))
        simulated = record.simulated or self._is_simulated(rig)
        run.amend(anchor=self.timebase.anchor(origin), simulated=simulated)
        run.declare_fields(_fields(rig))
        cause = "The daemon was not running"
        if self.runs.last_event(LOSS, after_run=record.id):
            cause += ", and the store lost samples"
        cause = f"{cause}; the run is resumed. {doubt}".strip()
        run.skip_to(now + _FIRST_POLLS_S - origin, cause)
        if not run.ending:
            for edit in edits(record, rig, self._behind[rig.name]):
                run.tell(_config_event(edit, round(max(now - origin, 0.0), 3)))
            run.amend(wiring={**run.record.wiring, "config": self._behind[rig.name]})
        if latest := run.latest:
            self._alarms.on_resume(rig.name, record.id, {**latest.estimate, **latest.fields})
        self.open = self.open | {rig.name: run}

    def _close(self, record: RunRecord, rig: Rig | None, last_s: float, count: int) -> None:
        """End a run that cannot be resumed, at its last sample."""
        key, ending, news = f"rig.{record.rig}", "replaced", None
        if rig is None:
            ending, news = "rig_removed", "is no longer in the config"
        elif rig.kind.name != record.dryer:
            key, ending = f"{key}.dryer", "dryer_changed"
            news = f"changed from {record.dryer} to {rig.kind.name}"
        ended = dataclasses.replace(record, ended_s=last_s, ended_by=ending)
        self.journal.put_run(ended)
        if news:
            edit = Edit(key, f"{key} {news}, so the run ends at its last sample.")
            self.journal.add_event(EventRecord.in_run(ended, _config_event(edit, last_s)))
        self.journal.add_event(EventRecord.in_run(ended, finished_event(ending, last_s, count)))

    def snapshot(self, record: RunRecord) -> bytes | None:
        """An open run's live analysis, pickled. It spares another process a replay."""
        if record.ended_by is not None:
            return None
        with self.lock:
            run = self.open.get(record.rig)
            if run and run.record.id == record.id and run.analysis and not run.record.recomputing:
                with suppress(pickle.PicklingError, AttributeError, TypeError):  # as by a lambda
                    return pickle.dumps(run.analysis)
        return None

    def announce(self, kind: str, message: str, details: Details) -> None:
        """An event in each open run, or with none open an event of the daemon."""
        with self.turn() as now:
            self._record(Notice(kind, message, details, tuple(self.open)), now)

    def replay(self) -> None:
        """Bring the analysis of each reopened run to where it was."""
        for run in self.open.values():
            told = {event.kind for event in self.runs.events(run.record.id)}
            failed, run.end_watch.warned = "analysis_failed" in told, "still_drying" in told
            run.begin_analysis(self.runs.samples(run.record.id), quietly=failed)

    def note_clock_step(self) -> None:
        if not (step := self.timebase.step()):
            return
        message = (
            f"The wall clock stepped by {step:+.0f} s. Open runs keep their own time, so their "
            "elapsed times and timestamps do not step."
        )
        with self.turn():
            for run in self.open.values():
                run.amend(anchor=self.timebase.anchor(run.origin))
            self.announce("clock_step", message, {"step_s": step})

    def _catch_up(self, now: float) -> None:
        for run in self.open.values():
            while (late := run.take_tick(now, self.polls)) is not None:
                self.lateness.append(late)
                self.check_limits(run)
        while self._alarms.notices:
            self._record(self._alarms.notices.popleft(), now)
        self._end_those_done()

    def check_limits(self, run: OpenRun) -> None:
        if latest := run.latest:
            values = {**latest.estimate, **latest.fields}
            self._alarms.on_sample(run.rig.name, run.record.id, latest.elapsed_s, values)

    def _end_those_done(self) -> None:
        for run in self.open.values():
            if run.ending == "schedule" and not run.rig.inputs:
                self.finish(run, run.ending, run.schedule.end_s)
            elif run.ending:
                self.finish(run, run.ending, run.latest.elapsed_s if run.latest else 0.0)

    def _record(self, notice: Notice, now: float) -> None:
        """An event for each rig that it concerns, inside that rig's run if one is open."""
        for rig in notice.rigs or (None,):
            if rig is not None and (run := self.open.get(rig)):
                at = round(max(now - run.origin, 0.0), 3)
                run.tell(Event(notice.kind, at, at, notice.message, notice.details), notice.alarm)
            else:
                what = (notice.kind, self.timebase.wall_ns(now), notice.message, notice.details)
                self.journal.add_event(EventRecord(*what, rig=rig, alarm=notice.alarm))

    def _is_simulated(self, rig: Rig) -> bool:
        instruments = self._config.instruments
        return any(instruments[wired.instrument].config.simulated for wired in rig.inputs)

    def _new_record(
        self, rig: Rig, name: str, settings: dict[str, Any], origin: float
    ) -> RunRecord:
        started_ns = self.timebase.wall_ns(origin)
        stem = f"{rig.name}-{datetime.fromtimestamp(started_ns / 1e9, UTC):%Y%m%d-%H%M%S}"
        run_id, repeat = stem, 1
        while run_id in self._ids or self.runs.get(run_id):
            repeat += 1
            run_id = f"{stem}-{repeat}"
        self._ids.add(run_id)
        typed = self._config.document
        wiring = {
            "fields": _fields(rig),
            "inputs": {wired.role: f"{wired.instrument}.{wired.channel}" for wired in rig.inputs},
            "instruments": {w.instrument: typed["instrument"][w.instrument] for w in rig.inputs},
            "config": self._behind[rig.name],
        }
        return RunRecord(
            id=run_id,
            site=self._config.site,
            rig=rig.name,
            dryer=rig.kind.name,
            name=name,
            started_ns=started_ns,
            simulated=self._is_simulated(rig),
            settings=settings,
            schedule=[[stage.every_s, stage.for_s] for stage in rig.schedule],
            wiring=wiring,
            anchor=self.timebase.anchor(origin),
        )


def _config_event(edit: Edit, at_s: float) -> Event:
    warning = {"warning": "values_altered"} if edit.alters_values else {}
    return Event("config", at_s, at_s, edit.message, {"key": edit.key, **warning})


def _first_tick(now: float) -> float:
    return math.ceil(now + _FIRST_POLLS_S - _TICK_PHASE_S) + _TICK_PHASE_S


def _fields(rig: Rig) -> list[str]:
    """Mass first, as exports promise; the balances' stable flags last."""
    values = sorted((wired.field for wired in rig.inputs), key=lambda field: field != "mass_g")
    return values + [wired.stable_field for wired in rig.inputs if wired.stable_field]
