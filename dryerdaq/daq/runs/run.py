"""One open run: its ticks, its analysis, and what they leave in the journal."""

import dataclasses
import logging
import math
from collections.abc import Iterable, Mapping
from typing import Any

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.kind import Stage
from dryerdaq.analysis.model import Estimate, Event, Summary
from dryerdaq.analysis.recorded import RecordedAnalysis
from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.daq.runs.ending import EndWatch
from dryerdaq.daq.runs.entries import Entry
from dryerdaq.daq.runs.sampling import LATEST_TICK_S, Polls
from dryerdaq.daq.runs.schedule import Schedule
from dryerdaq.daq.store.journal import Journal
from dryerdaq.daq.store.records import (
    EventRecord,
    Origin,
    RunRecord,
    SampleRecord,
    from_json,
    to_json,
)

log = logging.getLogger(__name__)

ENDINGS = {
    "stopped": "it was stopped",
    "schedule": "its schedule ended",
    "equilibrium": "the load was at equilibrium",
    "stop_rule": "its stop rule was met",
    "rig_removed": "its rig is no longer in the config",
    "dryer_changed": "its rig is now another kind of dryer",
    "replaced": "a later run of its rig is open",
}


def analysis_for(run: RunRecord) -> RecordedAnalysis:
    kind = dryer_kind(run.dryer)
    return RecordedAnalysis(kind, parse_settings(kind, run.settings))


def replayed(run: RunRecord, samples: Iterable[SampleRecord]) -> RecordedAnalysis:
    analysis = analysis_for(run)
    for sample in samples:
        analysis.update(sample.elapsed_s, from_json(sample.fields))
    return analysis


def summary_of(analysis: RecordedAnalysis | None) -> Summary | None:
    """None for an analysis that has failed, or that fails now."""
    try:
        summary: Summary | None = from_json(to_json(analysis.summary())) if analysis else None
    except Exception:
        log.exception("The summary of a run failed")
        return None
    return summary


@dataclasses.dataclass(frozen=True, slots=True)
class Latest:
    """The last sample of a run. It is replaced whole, so other threads need no lock to read it."""

    elapsed_s: float
    fields: Mapping[str, float]
    estimate: Estimate
    gaps: Mapping[str, str]


class OpenRun:
    """Not thread-safe: the recorder's lock guards it."""

    def __init__(
        self, record: RunRecord, rig: Rig, origin: float, now: float, journal: Journal
    ) -> None:
        """Only polls from `now` on will be sampled."""
        self.record, self.rig, self.origin = record, rig, origin
        self.schedule = Schedule([Stage(*stage) for stage in record.schedule])
        self.next_tick: float | None = 0.0
        self.end_watch = EndWatch(rig.name)
        self.samples = 0
        self.missed_ticks = 0
        self.latest: Latest | None = None
        self.ending: str | None = None
        """Why the run should end now, once its schedule or its analysis says so."""
        self.analysis: RecordedAnalysis | None = None
        self.entries: tuple[Entry, ...] = ()
        """What was entered by hand. It is replaced whole, like `latest`."""
        self._journal = journal
        self._polls_since = math.nextafter(now, -math.inf)

    def begin_analysis(self, stored: Iterable[SampleRecord] = (), *, quietly: bool = False) -> None:
        """Replay the stored samples. Their events are in the store already, so none is raised."""
        try:
            self.analysis = replayed(self.record, stored)
        except Exception as error:
            self._drop_analysis(error, self.latest.elapsed_s if self.latest else 0.0, quietly)

    def skip_to(self, elapsed_s: float, cause: str) -> None:
        """Give up the ticks until `elapsed_s`, and record the gap."""
        last = self.latest.elapsed_s if self.latest else -1.0
        missed = self.schedule.ticks_until(elapsed_s) - self.schedule.ticks_until(last)
        self.next_tick = self.schedule.tick_after(max(elapsed_s, last))
        self.ending = "schedule" if self.next_tick is None else self.ending
        if self.rig.inputs:
            missed, elapsed_s = max(missed, 0), round(max(elapsed_s, last, 0.0), 3)
            self.missed_ticks += missed
            message = f"{cause} Samples missed: {missed}, in {elapsed_s - max(last, 0):.0f} s."
            self.tell(Event("gap", max(last, 0.0), elapsed_s, message, {"missed": missed}))

    def take_tick(self, now: float, polls: Polls) -> float | None:
        """Sample the next tick if it is due by `now`, and return how late that was."""
        if self.ending or self.next_tick is None or now < self.origin + self.next_tick:
            return None
        tick, late = self.next_tick, now - (self.origin + self.next_tick)
        if late > LATEST_TICK_S:
            self.skip_to(now - self.origin, "The daemon stalled or the machine slept.")
            return None
        if self.rig.inputs:
            fields, gaps = self.read(polls, tick)
            if self.latest and "mass_g" in fields:
                fields |= polls.slope(
                    self.rig, self.origin + self.latest.elapsed_s, self.origin + tick
                )
                self.declare_fields(fields)
            self.add_sample(tick, fields, gaps)
        self._polls_since, self.next_tick = self.origin + tick, self.schedule.tick_after(tick)
        if self.next_tick is None:
            self.ending = self.ending or "schedule"
        elif self.latest and not self.ending:
            self._watch_the_end(self.latest, tick, self.next_tick)
        return late

    def _watch_the_end(self, latest: Latest, tick: float, next_tick: float) -> None:
        self.end_watch.see(latest.elapsed_s, latest.estimate)
        if warning := self.end_watch.warning(tick, next_tick, self.schedule.end_s):
            self.tell(warning)
        if self.rig.stop_at_equilibrium and self.end_watch.is_at_equilibrium(latest.elapsed_s):
            roles = self.rig.kind.role
            if any(roles[role].field in latest.fields for role in self.rig.kind.needs_one_of):
                self.ending = "equilibrium"

    def extend(self) -> None:
        """Go on at the last interval of the schedule, with no end."""
        self.amend(schedule=[*self.record.schedule, [self.record.schedule[-1][0], None]])
        self.schedule = Schedule([Stage(*stage) for stage in self.record.schedule])

    def read(self, polls: Polls, elapsed_s: float) -> tuple[dict[str, float], dict[str, str]]:
        return polls.sample(self.rig.inputs, self._polls_since, self.origin + elapsed_s)

    def add_sample(self, elapsed_s: float, fields: dict[str, float], gaps: dict[str, str]) -> None:
        events: list[EventRecord] = []
        estimate: Estimate = {}
        encoded = "{}"
        if self.analysis is not None:
            try:
                for raised in self.analysis.update(elapsed_s, fields):
                    events.append(EventRecord.in_run(self.record, raised, Origin.ANALYSIS))
                estimate = self.analysis.estimate()
                encoded = to_json(estimate)
            except Exception as error:
                estimate = {}
                self._drop_analysis(error, elapsed_s)
        when = (self.record.id, elapsed_s, self.record.time_ns(elapsed_s))
        self._journal.add_sample(
            SampleRecord(*when, to_json(fields), encoded, to_json(gaps) if gaps else None)
        )
        self.samples += 1
        self.latest = Latest(elapsed_s, fields, estimate, gaps)
        for event in events:
            self._journal.add_event(event)
            if event.kind == "stop_rule":
                self.ending = "stop_rule"

    def free_moment(self, now: float) -> float:
        """An elapsed time at about `now` that lies between the last sample and the next tick."""
        last = self.latest.elapsed_s if self.latest else -1.0
        moment = max(math.floor((now - self.origin) * 1e3) / 1e3, round(last + 1e-6, 6), 0.0)
        if self.next_tick is not None and moment >= self.next_tick:
            return round(self.next_tick - 1e-6, 6)
        return moment

    def length_s(self, now: float) -> float:
        """The time so far. It stops short of the next tick, whose sample needs that place."""
        length_s = round(now - self.origin, 6)
        if self.next_tick is not None and self.rig.inputs:
            length_s = min(length_s, round(self.next_tick - 1e-6, 6))
        return max(length_s, 0.0)

    def tell(self, event: Event, alarm: str | None = None) -> None:
        self._journal.add_event(EventRecord.in_run(self.record, event, alarm=alarm))

    def amend(self, **changes: Any) -> None:
        self.record = dataclasses.replace(self.record, **changes)
        self._journal.put_run(self.record)

    def declare_fields(self, fields: Iterable[str]) -> None:
        """List new fields with the run, so that an export knows its columns."""
        known = self.record.wiring["fields"]
        if new := [field for field in fields if field not in known]:
            self.amend(wiring={**self.record.wiring, "fields": [*known, *new]})

    def finish(self, ending: str, elapsed_s: float) -> None:
        self.amend(ended_s=elapsed_s, ended_by=ending, summary=summary_of(self.analysis))
        if self.latest:
            self.end_watch.see(self.latest.elapsed_s, self.latest.estimate)
        doubt = self.end_watch.cut_short() if ending == "schedule" else None
        self.tell(finished_event(ending, elapsed_s, self.samples, doubt))

    def _drop_analysis(self, error: Exception, elapsed_s: float, quietly: bool = False) -> None:
        """Its state can no longer be trusted, so the run goes on with raw values alone."""
        self.analysis = None
        log.error("%s: the analysis failed", self.rig.name, exc_info=error)
        if not quietly:
            message = (
                f"The analysis failed ({type(error).__name__}: {error}). Logging goes on, "
                "with no estimates."
            )
            self.tell(Event("analysis_failed", elapsed_s, elapsed_s, message))


def finished_event(ending: str, elapsed_s: float, samples: int, doubt: str | None = None) -> Event:
    message = f"The run finished with {samples} samples, as {ENDINGS[ending]}."
    details = {"ended_by": ending}
    if doubt:
        message, details["warning"] = f"{message} {doubt}", "still_drying"
    return Event("run_finished", elapsed_s, elapsed_s, message, details)
